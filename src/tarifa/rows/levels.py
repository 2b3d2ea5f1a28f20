"""Values to levels, by the SQL that pricing, quoting and export share."""

import datetime as dt

import polars as pl

from ..database import Connection, fetch, query, upload
from ..spec.factors import LevelRule
from ..spec.values import MISSING

AGE_RANGE = (-1, 199)  # a car may be insured just before it is registered


def levels_of(connection: Connection, values: pl.Series, rule: LevelRule) -> pl.Series:
    """The level of each value: its text, number or age. A numeric term's level is its number written out."""
    upload(connection, "factor_values", values.to_frame("value"))
    return fetch(connection, query("levels", rule=rule, missing_level=MISSING))["level"]


def ages_on(connection: Connection, births: pl.Series, day: dt.date) -> pl.Series:
    upload(connection, "births", births.to_frame("born"))
    return fetch(connection, query("ages", day=day))["age"]
