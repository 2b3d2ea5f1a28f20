"""Result tables: building them from parts, and writing them out."""

import json
import math
from collections.abc import Iterable, Mapping

import polars as pl

Tables = dict[str, pl.DataFrame]
# Columns whose rows differ in kind, such as a base beside relativities or one model beside another.
_MIXED = (
    "relativity",
    "lower",
    "upper",
    "actual",
    "expected",
    "fitted",
    "mean",
    "value",
    "deviance",
    "residual_deviance",
)
_COUNTS = ("observations", "cells", "parameters", "levels", "years_to_stationary")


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


def readable(value: object, column: str = "", size: float | None = None, places: int = 4) -> str:
    """A value rounded for a person to read, to the places that suit `size`, which is by default its own."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, int):
        return str(value) if column in ("year", "line") else f"{value:,}"
    if not isinstance(value, float) or not math.isfinite(value):
        return str(value)
    if column.endswith("p_value"):
        return "<0.0001" if value < 1e-4 else f"{value:.4f}"
    if column == "change" or column.endswith(("_change", "loss_ratio")) or column.startswith("share_"):
        return f"{value:+.1%}" if column.endswith("change") else f"{value:.1%}"
    whole = value == int(value) and (column in ("value", "df", "residual_df") or column in _COUNTS)
    size = abs(value) if size is None else size
    if 10 <= size < 1e15 and column.endswith(("premium", "expense")):
        return f"{value:,.2f}"
    if size >= 1e15:
        return f"{value:.3e}"
    if whole or size >= (1e3 if column.endswith(("exposure", "weight")) else 1e4):
        return f"{value:,.0f}"
    return f"{value:,.{2 if size >= 100 else places}f}" if size >= 1e-3 or size < 1e-12 else f"{value:.2e}"


def readable_rows(table: pl.DataFrame, places: int = 4) -> list[list[str]]:
    """A column of one kind of number is rounded alike. In a table of named values, each goes by its name."""
    names = next((table[key].to_list() for key in ("statistic", "step") if table.schema.get(key) == pl.String), None)
    columns = []
    for column in table.get_columns():
        if names and column.dtype.is_float() and column.name != "change":
            columns.append([readable(value, name) for value, name in zip(column, names, strict=True)])
            continue
        alike = column.dtype.is_float() and column.name not in _MIXED
        size = max((abs(value) for value in column.drop_nulls() if math.isfinite(value)), default=0) if alike else None
        columns.append([readable(value, column.name, size, places) for value in column])
    rows = [list(row) for row in zip(*columns, strict=True)]
    if table.schema.get("level") == pl.String:
        for row in (table["level"] == "(per unit)").arg_true():  # whose effect may lie in the sixth place
            for place, (name, value) in enumerate(table.row(row, named=True).items()):
                if (
                    isinstance(value, float)
                    and name != "p_value"
                    and (0 < abs(value - 1) < 0.01 or 0 < abs(value) < 0.01)
                ):
                    rows[row][place] = f"{value:.{2 - math.floor(math.log10(abs(value - round(value))))}f}"
    return rows
