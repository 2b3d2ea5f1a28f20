"""Values to levels, by the SQL that pricing, quoting and export share."""

import datetime as dt
import math

import polars as pl

from ..database import Connection, fetch, query, upload
from ..frames import natural_order
from ..spec.factors import LevelRule
from ..spec.values import MISSING

AGE_RANGE = (-1, 199)  # a car may be insured just before it is registered


def levels_of(connection: Connection, values: pl.Series, rule: LevelRule) -> pl.Series:
    """The level of each value: its text, number or age. A numeric term's level is its number written out."""
    upload(connection, "factor_values", values.to_frame("value"))
    return fetch(connection, query("levels", rule=rule, missing_level=MISSING))["level"]


def in_order(levels: set[str], rule: LevelRule, order: list[str]) -> list[str]:
    """By `order`, else bands from low to high, else naturally. Those in brackets come last."""
    if rule.numeric:
        return sorted(levels, key=lambda level: (math.inf if level[0] == "(" else float(level), level))
    first = dict.fromkeys([*order, *(rule.groups.get(level, level) for level in rule.band_levels())])
    return [level for level in first if level in levels] + sorted(levels - set(first), key=natural_order)


def ages_on(connection: Connection, births: pl.Series, day: dt.date) -> pl.Series:
    upload(connection, "births", births.to_frame("born"))
    return fetch(connection, query("ages", day=day))["age"]
