"""For the step `tariff`: last year's tariff against the year that has since happened."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from ..arrays import Floats, sum_by
from ..coded import Coded
from ..comparison.joint import JointBook
from ..comparison.premiums import old_premiums
from ..comparison.rate_level import RateLevel
from ..errors import listing
from ..findings import Faults, warns
from ..glm.fitted import Z_95
from ..rows.book_rows import BookRows
from ..spec.window import DAYS_A_YEAR
from ..tables import Tables
from .setting import Setting

BY_CHANCE = 0.01
_WHOLE_BY_CHANCE = 0.001  # the old tariff's level had about as much sampling error as the year has
_MATTERS = 0.02
_LEAST_CLAIMS = 10  # expected, for a level to be judged
_LEAST_SHARE = 0.005
_ALL = "(all)"


@dataclass(frozen=True)
class _Measure:
    """Claims or cost in the last year, by cell: developed but not trended. Its variance is `unit` times its mean."""

    actual: Floats
    expected: Floats
    unit: float


def _old_frequency(joint: JointBook) -> Floats:
    """Where the old tariff cannot price a cell, the mean of the others stands in."""
    old = joint.old
    frequency = np.full(joint.book.size, old.premium["base_frequency"])
    for factor in old.factors:
        if factor.name not in joint.incomparable:
            multiplier = factor.multiplier(joint.old_sources, "frequency")
            is_known = ~np.isnan(multiplier)
            mean = np.average(multiplier[is_known], weights=joint.book.exposure[is_known]) if is_known.any() else 1.0
            frequency *= np.where(is_known, multiplier, mean)
    return frequency


def _measures(joint: JointBook, rows: BookRows, old: RateLevel, peril: str) -> dict[str, _Measure]:
    """The old tariff is brought back, at its own trend, from the date that it priced to the middle of the year."""
    book = joint.book
    experience = rows.spec.experience
    year = rows.window.years[-1]
    then = old.perils[peril]
    years_back = year.trend_years - (rows.window.effective - joint.old.effective).days / DAYS_A_YEAR
    late_claims = year.count_factor / (1 + experience.trend("frequency_trend")) ** year.trend_years
    in_year = book.claims_in(year.year)
    exposure = book.exposure_in(year.year)
    measures = {}
    if "base_frequency" in joint.old.premium:
        expected = exposure * _old_frequency(joint) / (1 + then.frequency_trend) ** years_back
        counts = late_claims * book.claims.count * in_year
        measures["claims"] = _Measure(sum_by(book.claims.cell, counts, book.size), expected, late_claims)
    if joint.old.in_money:
        gross_of_recoveries = old_premiums(joint).risk / joint.old.premium.get("recovery_load", 1.0)
        costs = late_claims * book.claims.cost / (1 + experience.trend("amount_trend")) ** year.trend_years
        expected = exposure * gross_of_recoveries / then.yearly_rise**years_back
        unit = float(costs @ (costs / book.claims.count) / costs.sum())
        measures["cost"] = _Measure(sum_by(book.claims.cell, costs * in_year, book.size), expected, unit)
    return measures


@np.errstate(all="ignore")
def _by_level(
    name: str, factor: Coded, measures: dict[str, _Measure], exposure: Floats, earlier: Floats
) -> pl.DataFrame:
    shares = {"share_now": factor.sum(exposure) / exposure.sum(), "share_before": factor.sum(earlier) / earlier.sum()}
    parts = []
    for label, measure in measures.items():
        actual = factor.sum(measure.actual)
        expected = factor.sum(measure.expected)
        # A level of few claims is judged on the roots, which are nearer to normal.
        spread = np.sqrt(measure.unit / expected) / 2
        root = np.sqrt(actual / expected)
        columns = {
            "actual": actual,
            "expected": expected,
            "ratio": root**2,
            "lower": np.maximum(root - Z_95 * spread, 0) ** 2,
            "upper": (root + Z_95 * spread) ** 2,
            "p_value": np.where(
                expected > _LEAST_CLAIMS * measure.unit, 2 * special.ndtr(-abs(root - 1) / spread), np.nan
            ),
        }
        parts.append(pl.DataFrame({"measure": label, "factor": name, "level": factor.levels, **columns, **shares}))
    return pl.concat(parts).filter(pl.col("share_now") >= _LEAST_SHARE).fill_nan(None)


def hindsight_tables(setting: Setting, rows: BookRows, joint: JointBook | None) -> Tables:
    """There are none unless the window ends in a year that last year's tariff of this peril had not seen."""
    old = setting.previous_level
    year = rows.window.last_day.year
    if not (joint and old and (setting.peril or "") in old.perils and year > old.last_year):
        return {}
    book = joint.book
    exposure = book.exposure_in(year)
    if not exposure.any():
        return {}
    earlier = np.maximum(book.exposure - exposure, 0)
    measures = _measures(joint, rows, old, setting.peril or "")
    rated = {factor.name: joint.old_levels.get(factor.name) for factor in joint.old.factors if not factor.is_pair}
    factors = {_ALL: Coded([_ALL], np.zeros(book.size, np.int8))} | {
        name: levels for name, levels in rated.items() if levels
    }
    table = pl.concat(
        _by_level(name, factor.banded(exposure), measures, exposure, earlier) for name, factor in factors.items()
    )
    risk = old_premiums(joint).risk
    drift = np.average(risk, weights=exposure) / np.average(risk, weights=earlier) - 1 if len(book.years) > 1 else None
    return {
        "hindsight": table.with_columns(mix_change=pl.when(pl.col("factor") == _ALL).then(pl.lit(drift, pl.Float64)))
    }


@warns
def last_years_tariff_held(tables: Tables, year: int) -> Faults:
    """Last year's approved tariff was off by no more than chance in the year since."""
    if "hindsight" not in tables:
        return
    is_all = pl.col("factor") == _ALL
    table = tables["hindsight"].drop_nulls("p_value")
    whole = table.filter(is_all)
    for measure, ratio, lower, upper, p_value in whole["measure", "ratio", "lower", "upper", "p_value"].rows():
        if p_value < _WHOLE_BY_CHANCE and abs(ratio - 1) > _MATTERS:
            yield (
                f"In {year}, the {measure} came to {ratio:.0%} of what last year's tariff expected ({lower:.0%} to "
                f"{upper:.0%}). Check the trend and the development; see the table hindsight."
            )
    # A level is off only where it also lies apart from the whole book. Many are tried, so each must be clearer.
    overall = pl.col("measure").replace_strict(
        dict(whole["measure", "ratio"].rows()), default=1.0, return_dtype=pl.Float64
    )
    is_apart = ~overall.is_between(pl.col("lower") * (1 - _MATTERS), pl.col("upper") * (1 + _MATTERS))
    off = table.filter(~is_all, is_apart, pl.col("p_value") < BY_CHANCE / max(len(table), 1)).sort("p_value")
    yield off
    if named := [
        f"{factor} {level}: {measure} {ratio:.0%}"
        for measure, factor, level, ratio in off["measure", "factor", "level", "ratio"].rows()
    ]:
        yield (
            f"In {year}, last year's tariff was off by more than chance at {listing(named, 4)}. "
            "See the table hindsight."
        )
