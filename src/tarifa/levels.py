"""Values to levels, by the SQL that a run, a quote and the exported query share."""

import datetime as dt
import math

import polars as pl

from .banding import rounded_down
from .database import Connection, fetch, query, upload
from .frames import natural_order
from .spec.factors import LevelRule
from .spec.values import MISSING

AGE_RANGE = (-1, 199)  # a car may be insured just before it is registered
UNREADABLE = "(unreadable)"


def levels_of(connection: Connection, values: pl.Series, rule: LevelRule) -> pl.Series:
    """The level of each value: its text, number or age. A numeric term's level is its number written out."""
    if rule.digits:
        rounded = pl.Series(rounded_down(values.cast(pl.Float64).to_numpy(), rule.digits), nan_to_null=True)
        return rounded.cast(pl.String).fill_null(MISSING)
    if values.dtype == pl.String and not (rule.bands or rule.groups):
        return values.fill_null(MISSING)
    upload(connection, "factor_values", values.to_frame("value"))
    return fetch(connection, query("values/levels", rule=rule, missing_level=MISSING))["level"]


def number_of(level: str) -> float:
    """The value of a numeric factor's level; NaN for one in brackets."""
    return math.nan if level.startswith("(") else float(level)


def in_order(levels: set[str], rule: LevelRule) -> list[str]:
    """Bands from low to high, else naturally. Those in brackets come last."""
    if rule.numeric or rule.digits:
        return sorted(levels, key=lambda level: (math.inf if level.startswith("(") else float(level), level))
    bands = [rule.groups.get(level, level) for level in rule.band_levels()]
    placed = [level for level in dict.fromkeys(bands) if level in levels]
    return placed + sorted(levels - set(placed), key=natural_order)


def ages_on(connection: Connection, births: pl.Series, day: dt.date) -> pl.Series:
    upload(connection, "births", births.to_frame("born"))
    return fetch(connection, query("values/ages", day=day))["age"]
