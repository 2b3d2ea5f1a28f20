"""What differs between two versions."""

from collections.abc import Iterator

import polars as pl

from ..comparison.dislocation import comparison_tables
from ..comparison.joint import joint_book
from ..comparison.relativities import forerunner, relativity_changes
from ..errors import TarifaError
from ..rows.options import RunOptions
from ..steps.results import Results
from ..steps.tariff_cells import tariff_cells
from ..steps.whole_tariff import final_rows
from ..store.version import Version
from ..tables import Tables, labelled, stacked_by_peril
from ..tariff.rating import Rating
from .replay import refuse_damaged, replay


def _flat(data: object, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(data, dict):
        for name, value in data.items():
            yield from _flat(value, f"{key}.{name}" if key else name)
    elif data is not None and data != []:
        yield key, str(data)


def _changed(key: str, old: dict[str, str], new: dict[str, str]) -> pl.DataFrame:
    rows = [(name, old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)]
    return pl.DataFrame(rows, dict.fromkeys((key, "old", "new"), pl.String), orient="row")


def _settings(version: Version) -> dict[str, str]:
    settings = {"tariff year": str(version.manifest["year"]), **dict(_flat(version.spec.model_dump()))}
    if version.has_file("scale.toml"):
        settings["bonus_malus.scale (sha256)"] = version.manifest["files"]["scale.toml"]
    return settings


def _inputs(version: Version) -> dict[str, str]:
    facts = {"window": " to ".join(version.manifest["window"])}
    for row in version.table("sources").iter_rows(named=True):
        facts[f"{row['source']}: {row['file']}"] = f"{row['rows']:,} rows, sha256 {str(row['sha256'])[:12]}"
    for whole in version.table("experience").filter(year="all").iter_rows(named=True):
        for name, places in (("exposure", 2), ("claims", 0), ("cost", 2)):
            facts[f"{whole['peril']}: {name}" if "peril" in whole else name] = f"{whole[name]:,.{places}f}"
    return facts | dict(_flat(version.manifest["software"], "software"))


def _premium_steps(old: Version, new: Version) -> pl.DataFrame:
    tables = [old.table("premium").rename({"value": "old"}), new.table("premium").rename({"value": "new"})]
    keys = ["peril", "step"] if old.rating.perils or new.rating.perils else ["step"]
    before, after = (table if set(keys) <= set(table.columns) else labelled(table, peril="") for table in tables)
    steps = before.join(after, keys, "full", coalesce=True, maintain_order="right_left")
    return steps.with_columns(change=pl.col("new") / pl.col("old") - 1)


def _relativities_by_peril(old: Rating, new: Rating, results: Results) -> pl.DataFrame:
    """A peril that is added has no old relativities, and one that is dropped no new ones."""
    changes = {}
    for name, alone in new.by_peril.items():
        if before := forerunner(old, name, bool(alone.scale)):
            changes[name] = relativity_changes(alone, joint_book(before, results.perils[name].of(tariff_cells).rows))
        else:
            changes[name] = alone.tables()["tariff"].select(
                "factor", "level", old=pl.lit(None, pl.Float64), new="relativity", change=pl.lit(None, pl.Float64)
            )
    for name, alone in old.by_peril.items():
        changes.setdefault(name, alone.tables()["tariff"].select("factor", "level", old="relativity"))
    return stacked_by_peril({name: {"changes": table} for name, table in changes.items()})["changes"]


def diff(old: Version, new: Version, options: RunOptions) -> Tables:
    """The changes in spec, inputs and relativities, and the new version's book priced under both."""
    if old.rating.in_money != new.rating.in_money:
        raise TarifaError(
            f"Of {old.name} and {new.name}, one is in money and one in claims a year. They do not compare."
        )
    refuse_damaged(new, options)
    with replay(new, options) as results:
        rows = final_rows(results)
        moves = comparison_tables(new.rating, rows.book, joint_book(old.rating, rows), results.setting.window)
        if new.rating.perils:
            moves["change_relativities"] = _relativities_by_peril(old.rating, new.rating, results)
    return {
        "spec": _changed("key", _settings(old), _settings(new)),
        "inputs": _changed("input", _inputs(old), _inputs(new)),
        "premium": _premium_steps(old, new),
        "relativities": moves.pop("change_relativities"),
        **{name.removeprefix("change_"): table for name, table in moves.items()},
    }
