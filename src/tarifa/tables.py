"""Result tables: building them from parts, and writing them out."""

import json
import math
from collections.abc import Iterable, Mapping

import polars as pl

Tables = dict[str, pl.DataFrame]

# It goes with the table `layers`, wherever that is shown.
UNSEEN_CLAIMS = (
    "Claims under the book's own deductible were never seen, and those at its limit were cut. So these shares are of "
    "the amounts as paid: they can price a further deductible or a lower limit, and not the reverse."
)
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
_MEANS = ("relativity", "lower", "upper", "frequency", "severity", "collective")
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


def _with_common_levels(tables: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """Columns of levels, each cast to those of all the tables."""
    levels: dict[str, dict[str, None]] = {}
    for table in tables:
        for name, kind in table.schema.items():
            if isinstance(kind, pl.Enum):
                levels.setdefault(name, {}).update(dict.fromkeys(kind.categories))
    return [
        table.cast({name: pl.Enum(list(levels[name])) for name in table.columns if name in levels}) for table in tables
    ]


def stacked_by_peril(by_peril: Mapping[str, Tables]) -> Tables:
    """The perils' tables of each name, one below the other, with the column `peril` in front."""
    names = dict.fromkeys(name for tables in by_peril.values() for name in tables)
    parts = {
        name: [labelled(tables[name], peril=peril) for peril, tables in by_peril.items() if name in tables]
        for name in names
    }
    return {name: pl.concat(_with_common_levels(tables), how="diagonal_relaxed") for name, tables in parts.items()}


def of_peril(table: pl.DataFrame, peril: str | None) -> pl.DataFrame:
    """A peril's rows of a table, as a tariff without perils would have them."""
    return table.filter(peril=peril).drop("peril") if peril else table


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
    # With a numeric factor such as a build year, the base is the mean at its 0, and may be of any size.
    is_a_mean = column.startswith("base_") or column in _MEANS
    if 0 < size < _TINY and (is_a_mean or size >= _ROUNDING_NOISE):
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


def aligned(table: pl.DataFrame) -> str:
    """The table as text, with numbers to the right and everything else to the left."""
    rows = readable_rows(table)
    columns = [
        _aligned_column(column, [_escaped(row[place]) for row in rows])
        for place, column in enumerate(table.get_columns())
    ]
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _escaped(text: str) -> str:
    """Line breaks and control characters are spelt out."""
    return text if text.isprintable() else repr(text)[1:-1]


def _aligned_column(column: pl.Series, texts: list[str]) -> list[str]:
    """The name, a line under it and the texts, all of one width."""
    name = _escaped(column.name)
    width = max(len(text) for text in [name, *texts])
    cells = [name, "-" * width, *texts]
    if column.dtype.is_numeric():
        return [cell.rjust(width) for cell in cells]
    return [cell.ljust(width) for cell in cells]
