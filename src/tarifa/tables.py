"""Result tables: building them from parts, and writing them out."""

import json
import math
from collections.abc import Iterable, Mapping

import polars as pl

Tables = dict[str, pl.DataFrame]


def named_values(key: str, values: Mapping[str, float | None]) -> pl.DataFrame:
    """A table of two columns: `key`, and `value`."""
    return pl.DataFrame({key: list(values), "value": pl.Series(list(values.values()), dtype=pl.Float64, strict=False)})


def labelled(table: pl.DataFrame, **labels: str) -> pl.DataFrame:
    """The table with constant columns put in front."""
    front = [pl.repeat(value, len(table), dtype=pl.String, eager=True).alias(name) for name, value in labels.items()]
    return pl.DataFrame([*front, *table.get_columns()])


def stacked(parts: Iterable[Tables]) -> Tables:
    """The tables of each name, one below the other."""
    gathered: dict[str, list[pl.DataFrame]] = {}
    for part in parts:
        for name, table in part.items():
            gathered.setdefault(name, []).append(table)
    return {name: pl.concat(tables, how="diagonal_relaxed") for name, tables in gathered.items()}


def value_of(table: pl.DataFrame, **where: str) -> float | None:
    """The `value` in the one row that matches."""
    found = table.filter(**where)["value"]
    return found[0] if len(found) else None


def records(table: pl.DataFrame) -> list[dict[str, object]]:
    """Rows for JSON, which has no infinity: that is null."""
    floats = pl.selectors.float()
    return table.with_columns(pl.when(floats.is_finite()).then(floats).name.keep()).to_dicts()


def to_json(data: object) -> str:
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def readable(value: object, column: str = "") -> str:
    """A value rounded for a person to read."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, int):
        return str(value) if column in ("year", "line") else f"{value:,}"
    if not isinstance(value, float) or not math.isfinite(value):
        return str(value)
    if column == "p_value":
        return "<0.0001" if value < 1e-4 else f"{value:.4f}"
    if column in ("change", "ratio_change"):
        return f"{value:+.1%}"
    if column.endswith("premium") and abs(value) >= 10:
        return f"{value:,.2f}"
    if abs(value) >= 1e4 or (value == int(value) and column in ("value", "claims", "df", "residual_df", "actual")):
        return f"{value:,.0f}"
    if abs(value) >= 100:
        return f"{value:,.2f}"
    return f"{value:.4f}" if abs(value) >= 1e-3 or abs(value) < 1e-12 else f"{value:.2e}"
