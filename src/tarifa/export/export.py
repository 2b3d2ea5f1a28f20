"""A version as one file, in the format that its suffix names."""

import json
from pathlib import Path

import polars as pl

from ..database import query
from ..durable import replacing
from ..errors import TarifaError
from ..spec.values import MISSING, OTHER
from ..store.store import Store
from ..store.version import Version
from ..tables import records, to_json
from ..tariff.rating import BASES, HALF_CENT

SUFFIXES = (".xlsx", ".csv", ".json", ".sql", ".html")


def _rates(version: Version) -> pl.DataFrame:
    """The table `tariff` under a first row of the bases, so that one file gives a risk premium."""
    premium = version.rating.premium
    base = pl.DataFrame(
        {"factor": "(base)", "level": "(base)", **{kind: premium.get(step) for kind, step in BASES.items()}}
    )
    return pl.concat([base, version.table("tariff")], how="diagonal_relaxed")


def _text(store: Store, version: Version, suffix: str) -> str:
    rating = version.rating
    if suffix == ".csv":
        return _rates(version).write_csv()
    if suffix == ".json":
        tables = {"tariff": records(version.table("tariff"))}
        return to_json({"version": version.name, "digest": version.digest, **json.loads(rating.to_json()), **tables})
    if suffix == ".sql":
        names = {"missing_level": MISSING, "other_level": OTHER, "half_cent": HALF_CENT, "bases": BASES}
        return query("price_risks", rating=rating, parts=list(rating.parts.values()), version=version.name, **names)
    from ..report.page import pricing_report

    return pricing_report(version, store.approval_of(version))


def export(store: Store, version: Version, target: Path) -> list[str]:
    """Write the file whole or not at all. Returns any warnings."""
    suffix = target.suffix.lower()
    if suffix not in SUFFIXES:
        raise TarifaError(f"Cannot tell a format from {target.name!r}. End the name in one of {', '.join(SUFFIXES)}.")
    if any(
        folder.parent == store.path.resolve() and folder.name in store.version_names()
        for folder in target.resolve().parents
    ):
        raise TarifaError(f"{target} lies inside a version, which never changes. Export it elsewhere.")
    try:
        with replacing(target) as draft, draft.open("wb") as file:
            if suffix == ".xlsx":
                from .workbook import write_workbook

                write_workbook(file, version.rating, version.name)
            else:
                file.write(_text(store, version, suffix).encode())
    except OSError as error:
        raise TarifaError(
            f"Cannot write {target}: {error.strerror}. Check its folder, and close it if it is open."
        ) from None
    levels = version.table("tariff")["level"]
    if suffix == ".csv" and len(risky := levels.filter(levels.str.contains(r"^(?:[=@]|[-+].*[^0-9.<-])"))):
        return [f"A spreadsheet would take the level {risky[0]!r} in this CSV for a formula. For one, export .xlsx."]
    return []
