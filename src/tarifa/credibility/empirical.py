"""Bühlmann–Straub and hierarchical credibility on a table with one row for each group and period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .. import calls
from ..arrays import Codes, Floats, sum_by
from ..errors import TarifaError
from .groups import (
    Credibility,
    Label,
    Periods,
    distinct_and_codes,
    in_natural_order,
    label_columns,
    periods_of,
    with_weightless,
)
from .structure import Collective, Estimator, Weighed, between_variance, credibility_factors, refuse_degenerate, weigh


@dataclass(frozen=True)
class _Groups:
    """Each group's weight and weighted mean."""

    labels: list[Label]
    weight: Floats
    mean: Floats


def _groups_of(periods: Periods) -> _Groups:
    return _Groups(periods.labels, periods.sum(periods.w), periods.mean(periods.x))


def _within_variance(periods: Periods, group: str) -> float:
    """s²: the variance about a group's mean at unit weight."""
    refuse_degenerate(len(periods.labels), len(periods.w), repr(group))
    deviation = periods.x - periods.mean(periods.x)[periods.group]
    return float(periods.w @ deviation**2) / (len(periods.w) - len(periods.labels))


def _table(groups: _Groups, names: list[str], z: Floats, prior: Floats | float) -> pl.DataFrame:
    premium = z * groups.mean + (1 - z) * prior
    columns = {"weight": groups.weight, "mean": groups.mean, "z": z, "premium": premium}
    return pl.DataFrame({**label_columns(groups.labels, names), **columns})


def _known_structure(known: Sequence[float]) -> tuple[float, float, float]:
    values = calls.numbers("known", known)
    if values.shape != (3,) or values[1:].min() < 0:
        raise calls.wrong("known", known, "the collective mean, and the within and between variances of 0 or more")
    return float(values[0]), float(values[1]), float(values[2])


def buhlmann_straub(
    frame: Any,
    group: str,
    *,
    ratio: str | None = None,
    total: str | None = None,
    weight: str | None = None,
    estimator: Estimator = "unbiased",
    collective: Collective = "credibility",
    known: Sequence[float] | None = None,
) -> Credibility:
    """Bühlmann–Straub on a pandas or polars frame; without `weight`, Bühlmann's model.

    The `credibility` collective weighs the groups by z, which keeps the book in balance; `weighted` is the plain mean.
    `known` gives the collective, the within and the between variance, and then nothing is estimated. Rows of no weight
    are left out, and a group that has no others gets the collective.
    """
    periods = periods_of(frame, [group], ratio, total, weight)
    groups = _groups_of(periods)
    if known is None:
        within = _within_variance(periods, group)
        weighed = weigh(groups.weight, groups.mean, within, estimator, collective)
    elif (estimator, collective) == ("unbiased", "credibility"):
        mean, within, between = _known_structure(known)
        weighed = Weighed(credibility_factors(groups.weight, within, between), mean, between)
    else:
        raise TarifaError("A known structure is not estimated. Leave out the estimator and the collective.")
    table = _table(groups, ["group"], weighed.z, weighed.collective)
    return Credibility(
        groups=with_weightless(table, periods.weightless, ["group"], premium=weighed.collective),
        structure={"collective": weighed.collective, "within_variance": within, "between_variance": weighed.between},
    )


def _variance_between_groups(groups: _Groups, within: float, cohort_of_group: Codes) -> float:
    """The mean of the estimates of a within each cohort that has several groups."""
    estimates = []
    for cohort in np.unique(cohort_of_group):
        members = np.flatnonzero(cohort_of_group == cohort)
        if len(members) > 1:
            estimates.append(between_variance(groups.weight[members], groups.mean[members], within))
    return float(np.mean(estimates))


def _cohorts_of(groups: _Groups, labels: list[Label], cohort_of_group: Codes, group_weight: Floats) -> _Groups:
    weight = sum_by(cohort_of_group, group_weight, len(labels))
    return _Groups(labels, weight, sum_by(cohort_of_group, group_weight * groups.mean, len(labels)) / weight)


def hierarchical(
    frame: Any,
    cohort: str,
    group: str,
    *,
    ratio: str | None = None,
    total: str | None = None,
    weight: str | None = None,
) -> Credibility:
    """Jewell's model of groups within cohorts, with the estimators of Bühlmann and Gisler.

    A group of no weight gets its cohort's premium.
    """
    periods = periods_of(frame, [cohort, group], ratio, total, weight)
    groups = _groups_of(periods)
    within = _within_variance(periods, group)
    cohort_labels, cohort_of_group = distinct_and_codes([label[:1] for label in groups.labels])
    if len(cohort_labels) < 2 or len(cohort_labels) == len(groups.labels):
        raise TarifaError(f"Two levels need two or more cohorts in {cohort!r}, one of them with several groups.")
    between = _variance_between_groups(groups, within, cohort_of_group)
    z = credibility_factors(groups.weight, within, between)

    # At the upper level z stands for the weight and a for s². Where groups do not differ, a cohort is one group.
    cohorts = _cohorts_of(groups, cohort_labels, cohort_of_group, z if between > 0 else groups.weight)
    upper = weigh(cohorts.weight, cohorts.mean, between if between > 0 else within)
    cohort_table = _table(cohorts, ["cohort"], upper.z, upper.collective)
    group_table = _table(groups, ["cohort", "group"], z, cohort_table["premium"].to_numpy()[cohort_of_group])

    weightless_cohorts = in_natural_order({label[:1] for label in periods.weightless} - set(cohort_labels))
    cohort_table = with_weightless(cohort_table, weightless_cohorts, ["cohort"], premium=upper.collective)
    premium_of = dict(cohort_table["cohort", "premium"].rows())
    premiums = np.array([premium_of[label[0]] for label in periods.weightless])
    structure = {
        "collective": upper.collective,
        "within_variance": within,
        "between_variance": between,
        "cohort_variance": upper.between,
    }
    group_table = with_weightless(group_table, periods.weightless, ["cohort", "group"], premium=premiums)
    return Credibility(group_table, structure, cohort_table)
