"""Empirical credibility on a table with one row for each group and period."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from ..arrays import Codes, Floats, sum_by
from ..errors import TarifaError
from ..frames import as_polars, column_of, natural_order, numbers_of, text_of
from .structure import (
    between_variance,
    collective_mean,
    credibility_factors,
    iterative_between_variance,
    refuse_degenerate,
)


@dataclass(frozen=True)
class Credibility:
    """`groups` has `group`, `weight`, `mean`, `z` and `premium`; `cohorts` the same for the upper of two levels."""

    groups: pl.DataFrame
    structure: dict[str, float]
    cohorts: pl.DataFrame | None = None


_Label = tuple[str, ...]  # a group's value in each of the columns that name it


@dataclass(frozen=True)
class _Groups:
    """Each group's weight and weighted mean, and s²: the variance about a group's mean at unit weight."""

    labels: list[_Label]
    weight: Floats
    mean: Floats
    within: float

    def label_column(self, place: int) -> list[str]:
        return [label[place] for label in self.labels]


def _distinct_and_codes(labels: list[_Label]) -> tuple[list[_Label], Codes]:
    """The different labels in natural order, and the place of each given one among them."""
    distinct = sorted(set(labels), key=lambda label: [natural_order(part) for part in label])
    code_of = {label: code for code, label in enumerate(distinct)}
    return distinct, np.array([code_of[label] for label in labels], np.intp)


def _row_labels(data: pl.DataFrame, keys: list[str]) -> list[_Label]:
    columns = [text_of(column_of(data, key)).fill_null("(missing)").to_list() for key in keys]
    return list(zip(*columns, strict=True))


def _rows_with_weight(data: pl.DataFrame, weight: str | None) -> tuple[pl.DataFrame, Floats]:
    """The rows of positive weight, and those weights."""
    w = numbers_of(data, weight) if weight else np.ones(len(data))
    if (w < 0).any():
        raise TarifaError(f"Row {int(w.argmin())} of {weight!r} is negative. A weight is 0 or more.")
    return data.filter(w > 0), w[w > 0]


def _groups_of(frame: Any, keys: list[str], ratio: str | None, total: str | None, weight: str | None) -> _Groups:
    if (ratio is None) == (total is None):
        raise TarifaError("Give either ratio (a mean for each unit of weight) or total (its sum), and not both.")
    data, w = _rows_with_weight(as_polars(frame), weight)
    x = numbers_of(data, ratio) if ratio else numbers_of(data, str(total)) / w
    labels, codes = _distinct_and_codes(_row_labels(data, keys))
    refuse_degenerate(len(labels), len(data), repr(keys[-1]))
    group_weight = sum_by(codes, w, len(labels))
    mean = sum_by(codes, w * x, len(labels)) / group_weight
    within = float(w @ (x - mean[codes]) ** 2) / (len(data) - len(labels))
    return _Groups(labels, group_weight, mean, within)


def _table(groups: _Groups, label_names: list[str], z: Floats, prior: Floats | float) -> pl.DataFrame:
    labels = {name: groups.label_column(place) for place, name in enumerate(label_names)}
    premium = z * groups.mean + (1 - z) * prior
    return pl.DataFrame({**labels, "weight": groups.weight, "mean": groups.mean, "z": z, "premium": premium})


def buhlmann_straub(
    frame: Any,
    group: str,
    *,
    ratio: str | None = None,
    total: str | None = None,
    weight: str | None = None,
    estimator: Literal["unbiased", "iterative"] = "unbiased",
    collective: Literal["credibility", "weighted"] = "credibility",
) -> Credibility:
    """Bühlmann–Straub on a pandas or polars frame; without `weight`, Bühlmann's model. Rows of no weight are left out.

    The `credibility` collective weighs the groups by z, which keeps the book in balance; `weighted` is the plain mean.
    """
    if estimator not in ("unbiased", "iterative") or collective not in ("credibility", "weighted"):
        raise TarifaError("estimator is 'unbiased' or 'iterative', and collective is 'credibility' or 'weighted'.")
    groups = _groups_of(frame, [group], ratio, total, weight)
    estimate_between = between_variance if estimator == "unbiased" else iterative_between_variance
    between = estimate_between(groups.weight, groups.mean, groups.within)
    z = credibility_factors(groups.weight, groups.within, between)
    centre = collective_mean(groups.weight, groups.mean, z if collective == "credibility" else groups.weight)
    return Credibility(
        groups=_table(groups, ["group"], z, centre),
        structure={"collective": centre, "within_variance": groups.within, "between_variance": between},
    )


def _variance_between_groups(groups: _Groups, cohort_of_group: Codes) -> float:
    """The mean of the estimates of a within each cohort that has several groups."""
    estimates = []
    for cohort in np.unique(cohort_of_group):
        members = np.flatnonzero(cohort_of_group == cohort)
        if len(members) > 1:
            estimates.append(between_variance(groups.weight[members], groups.mean[members], groups.within))
    return float(np.mean(estimates))


def _cohorts_of(groups: _Groups, labels: list[_Label], cohort_of_group: Codes, z: Floats, between: float) -> _Groups:
    """The cohorts as groups of the upper level, in which z stands for the weight and a for s²."""
    if between > 0:
        group_weight = z
        within = between
    else:  # where groups do not differ, a cohort is one group with all their weight
        group_weight = groups.weight
        within = groups.within
    weight = sum_by(cohort_of_group, group_weight, len(labels))
    mean = sum_by(cohort_of_group, group_weight * groups.mean, len(labels)) / weight
    return _Groups(labels, weight, mean, within)


def hierarchical(
    frame: Any,
    cohort: str,
    group: str,
    *,
    ratio: str | None = None,
    total: str | None = None,
    weight: str | None = None,
) -> Credibility:
    """Jewell's model of groups within cohorts, with the estimators of Bühlmann and Gisler."""
    groups = _groups_of(frame, [cohort, group], ratio, total, weight)
    cohort_labels, cohort_of_group = _distinct_and_codes([label[:1] for label in groups.labels])
    if len(cohort_labels) < 2 or len(cohort_labels) == len(groups.labels):
        raise TarifaError(f"Two levels need two or more cohorts in {cohort!r}, one of them with several groups.")
    between = _variance_between_groups(groups, cohort_of_group)
    z = credibility_factors(groups.weight, groups.within, between)

    cohorts = _cohorts_of(groups, cohort_labels, cohort_of_group, z, between)
    cohort_variance = between_variance(cohorts.weight, cohorts.mean, cohorts.within)
    cohort_z = credibility_factors(cohorts.weight, cohorts.within, cohort_variance)
    centre = collective_mean(cohorts.weight, cohorts.mean, cohort_z)

    cohort_table = _table(cohorts, ["cohort"], cohort_z, centre)
    prior_of_group = cohort_table["premium"].to_numpy()[cohort_of_group]
    structure = {
        "collective": centre,
        "within_variance": groups.within,
        "between_variance": between,
        "cohort_variance": cohort_variance,
    }
    return Credibility(_table(groups, ["cohort", "group"], z, prior_of_group), structure, cohort_table)
