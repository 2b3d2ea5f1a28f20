"""A version as one file, in the format that its suffix names."""

import json
from pathlib import Path
from typing import IO

import polars as pl

from ..durable import replacing
from ..errors import TarifaError
from ..store.store import Store
from ..store.version import Version
from ..tables import records, to_json
from ..tariff.rating import BASES
from .sql_query import pricing_query

SUFFIXES = (".xlsx", ".csv", ".json", ".sql", ".html")
# Text that starts with = or @, or that starts with a sign and is neither a number nor a band.
_LIKE_A_FORMULA = r"^(?:[=@]|[-+].*[^0-9.<-])"


def export(store: Store, version: Version, target: Path) -> list[str]:
    """Write the file whole or not at all. Returns any warnings."""
    suffix = target.suffix.lower()
    if suffix not in SUFFIXES:
        raise TarifaError(f"Cannot tell a format from {target.name!r}. End the name in one of {', '.join(SUFFIXES)}.")
    if _inside_a_version(store, target):
        raise TarifaError(f"{target} lies inside a version, which never changes. Export it elsewhere.")
    try:
        with replacing(target) as draft, draft.open("wb") as file:
            _write(file, suffix, store, version)
    except OSError as error:
        raise TarifaError(
            f"Cannot write {target}: {error.strerror}. Check its folder, and close it if it is open."
        ) from None
    return _formula_warnings(version) if suffix == ".csv" else []


def _inside_a_version(store: Store, target: Path) -> bool:
    return any(
        folder.parent == store.path.resolve() and folder.name in store.version_names()
        for folder in target.resolve().parents
    )


def _write(file: IO[bytes], suffix: str, store: Store, version: Version) -> None:
    if suffix == ".xlsx":
        from .workbook import write_workbook

        write_workbook(file, version.rating, version.name)
    elif suffix == ".csv":
        file.write(_as_csv(version).encode())
    elif suffix == ".json":
        file.write(_as_json(version).encode())
    elif suffix == ".sql":
        file.write(pricing_query(version.rating, version.name).encode())
    else:
        from ..report.page import pricing_report

        file.write(pricing_report(version, store.approval_of(version)).encode())


def _as_csv(version: Version) -> str:
    """The table `tariff` under a first row of the bases, so that one file gives a risk premium."""
    rating = version.rating
    first_rows = [
        {**({"peril": name} if name else {}), "factor": "(base)", "level": "(base)"}
        | {kind: alone.premium.get(step) for kind, step in BASES.items()}
        for name, alone in (rating.by_peril or {"": rating}).items()
    ]
    return pl.concat([pl.DataFrame(first_rows), version.table("tariff")], how="diagonal_relaxed").write_csv()


def _as_json(version: Version) -> str:
    rating = json.loads(version.rating.to_json())
    tariff = records(version.table("tariff"))
    return to_json({"version": version.name, "digest": version.digest, **rating, "tariff": tariff})


def _formula_warnings(version: Version) -> list[str]:
    levels = version.table("tariff")["level"]
    risky = levels.filter(levels.str.contains(_LIKE_A_FORMULA))
    if risky.is_empty():
        return []
    return [f"A spreadsheet would take the level {risky[0]!r} in this CSV for a formula. For one, export .xlsx."]
