"""Hachemeister's regression model, with the intercept at the barycentre of time."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from ..errors import TarifaError
from .groups import Credibility, Periods, label_columns, periods_of, with_weightless
from .structure import Collective, Estimator, weigh


def _next_period(times: Floats, column: str) -> float:
    distinct = np.unique(times)
    gaps = np.diff(distinct)
    if gaps.max() > 1.5 * gaps.min():
        warnings.warn(
            f"The values of {column!r} lie from {gaps.min():g} to {gaps.max():g} apart, and the lines take them as "
            "they are. If they are codes such as 202412, number the periods 1, 2, 3 instead.",
            stacklevel=1,
        )
    return float(distinct[-1] + np.median(gaps))


def _own_slopes(periods: Periods) -> tuple[Floats, Flags]:
    """Each group's least-squares slope, and whether it has one: that takes two different times."""
    from_own_centre = periods.time - periods.mean(periods.time)[periods.group]
    spread = periods.mean(from_own_centre**2)
    has_slope = spread > 1e-12 * np.ptp(periods.time) ** 2
    covariance = periods.mean(from_own_centre * periods.x)
    return np.divide(covariance, spread, out=np.zeros(len(spread)), where=has_slope), has_slope


def _within_variance(periods: Periods, slope: Floats, has_slope: Flags, group: str) -> float:
    """The mean of the groups' residual variances, each on n − 2 degrees of freedom."""
    degrees = periods.sum(None) - 2
    counts = has_slope & (degrees > 0)
    if has_slope.sum() < 2 or not counts.any():
        raise TarifaError(f"A regression needs two groups of {group!r} with several times, and one with three periods.")
    off_the_slope = periods.x - slope[periods.group] * periods.time
    residual = off_the_slope - periods.mean(off_the_slope)[periods.group]
    return float(np.mean(periods.sum(periods.w * residual**2)[counts] / degrees[counts]))


def hachemeister(
    frame: Any,
    group: str,
    time: str,
    *,
    ratio: str | None = None,
    total: str | None = None,
    weight: str | None = None,
    estimator: Estimator = "unbiased",
    collective: Collective = "credibility",
) -> Credibility:
    """Each group's line in `time`, with its intercept and its slope weighed by Bühlmann–Straub.

    `premium` is that of the next period. A group seen at one time only takes the collective slope.
    """
    periods = periods_of(frame, [group], ratio, total, weight, time)
    if not len(periods.w):
        raise TarifaError("No row has any weight.")
    centre = float(np.average(periods.time, weights=periods.w))
    own_slope, has_slope = _own_slopes(periods)
    within = _within_variance(periods, own_slope, has_slope, group)

    slope_weight = periods.sum(periods.w * (periods.time - centre) ** 2)
    slopes = weigh(slope_weight[has_slope], own_slope[has_slope], within, estimator, collective)
    own_slope[~has_slope] = slopes.collective
    slope_z = np.zeros(len(own_slope))
    slope_z[has_slope] = slopes.z
    own_intercept = periods.mean(periods.x) - own_slope * (periods.mean(periods.time) - centre)
    intercepts = weigh(periods.sum(periods.w), own_intercept, within, estimator, collective)

    next_period = _next_period(periods.time, time)
    intercept = intercepts.z * own_intercept + (1 - intercepts.z) * intercepts.collective
    slope = slope_z * own_slope + (1 - slope_z) * slopes.collective
    columns = {
        "weight": periods.sum(periods.w),
        "mean": periods.mean(periods.x),
        "z": intercepts.z,
        "slope_z": slope_z,
        "intercept": intercept,
        "slope": slope,
        "premium": intercept + slope * (next_period - centre),
    }
    structure = {
        "collective": intercepts.collective + slopes.collective * (next_period - centre),
        "within_variance": within,
        "between_variance": intercepts.between,
        "slope_variance": slopes.between,
        "intercept": intercepts.collective,
        "slope": slopes.collective,
        "mean_time": centre,
        "next_period": next_period,
    }
    of_collective = {"slope_z": 0.0, "intercept": intercepts.collective, "slope": slopes.collective}
    table = pl.DataFrame({**label_columns(periods.labels, ["group"]), **columns})
    table = with_weightless(table, periods.weightless, ["group"], **of_collective, premium=structure["collective"])
    return Credibility(table, structure)
