"""What differs between two versions."""

from collections.abc import Iterator

import polars as pl

from ..comparison.on_book import compare_on_book
from ..errors import TarifaError
from ..rows.options import RunOptions
from ..steps.tariff_cells import tariff_cells
from ..store.version import Version
from ..tables import Tables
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
    whole = version.table("experience").row(-1, named=True)
    facts |= {name: f"{whole[name]:,.{places}f}" for name, places in (("exposure", 2), ("claims", 0), ("cost", 2))}
    return facts | dict(_flat(version.manifest["software"], "software"))


def _premium_steps(old: Version, new: Version) -> pl.DataFrame:
    before = old.table("premium").rename({"value": "old"})
    after = new.table("premium").rename({"value": "new"})
    steps = before.join(after, "step", "full", coalesce=True, maintain_order="right_left")
    return steps.with_columns(change=pl.col("new") / pl.col("old") - 1)


def diff(old: Version, new: Version, options: RunOptions) -> Tables:
    """The changes in spec, inputs and relativities, and the new version's book priced under both."""
    if old.rating.in_money != new.rating.in_money:
        raise TarifaError(
            f"Of {old.name} and {new.name}, one is in money and one in claims a year. They do not compare."
        )
    refuse_damaged(new, options)
    with replay(new, options) as results:
        moves = compare_on_book(old.rating, new.rating, results.of(tariff_cells).rows)
    return {
        "spec": _changed("key", _settings(old), _settings(new)),
        "inputs": _changed("input", _inputs(old), _inputs(new)),
        "premium": _premium_steps(old, new),
        "relativities": moves.pop("change_relativities"),
        **{name.removeprefix("change_"): table for name, table in moves.items()},
    }
