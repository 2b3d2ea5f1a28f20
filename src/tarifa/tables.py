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
# Columns in which a whole number is shown without decimals.
_COUNTS = ("value", "df", "residual_df", "observations", "cells", "parameters", "levels", "years_to_stationary")
_LEAST_P_VALUE = 1e-4
# Sizes from which a number is shown differently.
_ROUNDING_NOISE = 1e-12
_TINY = 1e-3
_MONEY_IN_CENTS = 10
_TWO_PLACES = 100
_WHOLE_WEIGHTS = 1e3
_WHOLE_NUMBERS = 1e4
_HUGE = 1e15
_SLIGHT_EFFECT = 0.01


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
    values = table.filter(**where)["value"]
    return values[0] if len(values) else None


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
        return f"<{_LEAST_P_VALUE}" if value < _LEAST_P_VALUE else f"{value:.4f}"
    if _is_percentage(column):
        return f"{value:+.1%}" if column.endswith("change") else f"{value:.1%}"
    return _rounded(value, column, abs(value) if size is None else size, places)


def _is_percentage(column: str) -> bool:
    return column == "change" or column.endswith(("_change", "loss_ratio")) or column.startswith("share_")


def _rounded(value: float, column: str, size: float, places: int) -> str:
    if size >= _HUGE:
        return f"{value:.3e}"
    if size >= _MONEY_IN_CENTS and column.endswith(("premium", "expense")):
        return f"{value:,.2f}"
    is_count = column in _COUNTS and value == int(value)
    whole_from = _WHOLE_WEIGHTS if column.endswith(("exposure", "weight")) else _WHOLE_NUMBERS
    if is_count or size >= whole_from:
        return f"{value:,.0f}"
    if size >= _TWO_PLACES:
        return f"{value:,.2f}"
    if _ROUNDING_NOISE <= size < _TINY:
        return f"{value:.2e}"
    return f"{value:,.{places}f}"


def readable_rows(table: pl.DataFrame, places: int = 4) -> list[list[str]]:
    """A column of one kind of number is rounded alike. In a table of named values, each goes by its name."""
    row_names = _row_names(table)
    columns = [_readable_column(column, row_names, places) for column in table.get_columns()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    for row in _per_unit_rows(table):
        for place, (column, value) in enumerate(table.row(row, named=True).items()):
            if column != "p_value" and _is_slight_effect(value):
                rows[row][place] = _with_effect_shown(value)
    return rows


def _row_names(table: pl.DataFrame) -> list[str]:
    """The names in a table of named values. Any other table has none."""
    for key in ("statistic", "step"):
        if table.schema.get(key) == pl.String:
            return table[key].to_list()
    return []


def _readable_column(column: pl.Series, row_names: list[str], places: int) -> list[str]:
    if row_names and column.dtype.is_float() and column.name != "change":
        return [readable(value, name) for value, name in zip(column, row_names, strict=True)]
    size = None
    if column.dtype.is_float() and column.name not in _MIXED:
        size = max((abs(value) for value in column.drop_nulls() if math.isfinite(value)), default=0)
    return [readable(value, column.name, size, places) for value in column]


def _per_unit_rows(table: pl.DataFrame) -> list[int]:
    """The rows of numeric factors, whose effect may lie in the sixth place."""
    if table.schema.get("level") != pl.String:
        return []
    return (table["level"] == "(per unit)").arg_true().to_list()


def _is_slight_effect(value: object) -> bool:
    """A relativity very near 1, or an estimate very near 0."""
    return isinstance(value, float) and (0 < abs(value - 1) < _SLIGHT_EFFECT or 0 < abs(value) < _SLIGHT_EFFECT)


def _with_effect_shown(value: float) -> str:
    """To three significant digits of the distance from 0 or 1."""
    effect = abs(value - round(value))
    places = 2 - math.floor(math.log10(effect))
    return f"{value:.{places}f}"
