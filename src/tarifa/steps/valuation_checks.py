"""For the step `development`: whether the claims file shows each year at the same ages."""

import datetime as dt

import polars as pl

from ..findings import Faults, warns
from ..rows.plan import Plan

_APART_DAYS = 31
_ENTRIES_DUE = 20
_LATE_START_DAYS = 60


def _uneven_valuations(movements: pl.DataFrame, day: dt.date) -> Faults:
    """Each anniversary is known up to the last entry before it. Links compare ages only if those lie a year apart."""
    by_year = movements.group_by("valuation_year").agg(pl.sum("entries"), pl.max("last_entry")).sort("valuation_year")
    anniversary = pl.date(pl.col("valuation_year"), day.month, min(day.day, 28) if day.month == 2 else day.day)
    by_year = by_year.with_columns(quiet=(anniversary - pl.col("last_entry")).dt.total_days())
    if len(by_year) < 2:
        return
    before, last = by_year.tail(2).iter_rows(named=True)
    apart = abs(last["quiet"] - before["quiet"])
    if apart > _APART_DAYS and min(last["entries"], before["entries"]) * apart / 365 >= _ENTRIES_DUE:
        yield (
            f"The claims are known up to {last['last_entry']}, and a valuation earlier up to {before['last_entry']}. "
            f"Those are not a year apart, so the factors are for another age, and the premium may be far off. The "
            f"valuation day is {day}: set experience.valuation_lag or cutoff to a day that every year has."
        )


def _late_start(movements: pl.DataFrame) -> Faults:
    """The oldest year's first booking comes much longer after its first loss than later years' do."""
    first = movements.group_by("accident_year").agg(pl.sum("entries"), pl.min("first_entry", "first_loss"))
    wait = (pl.col("first_entry") - pl.col("first_loss")).dt.total_days()
    full = first.filter(pl.col("entries") >= 5 * _ENTRIES_DUE).sort("accident_year")
    late = full.filter(wait > wait.last() + _LATE_START_DAYS)
    if len(late):
        year, day = late["accident_year", "first_entry"].row(-1)
        yield (
            f"The bookings of {year} start on {day}, long after its first losses. If earlier payments are lacking, "
            f"that year and any before it cost too little, and bend the development and the trend. Give all their "
            "payments, or leave them out with claims.where and experience.years."
        )


@warns
def valuations_are_even(movements: pl.DataFrame, plan: Plan) -> Faults:
    """The last two valuations are a year apart, and no year lacks its early payments."""
    assert plan.valuation_day and plan.claims
    yield from _uneven_valuations(movements, plan.valuation_day)
    if plan.claims.booked:
        yield from _late_start(movements)
