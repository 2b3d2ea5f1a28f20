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


@dataclass(frozen=True)
class _Panel:
    labels: list[tuple[str, ...]]
    weight: Floats
    mean: Floats
    within: float


def _code(labels: list[tuple[str, ...]]) -> tuple[list[tuple[str, ...]], Codes]:
    distinct = sorted(set(labels), key=lambda label: [natural_order(part) for part in label])
    place = {label: code for code, label in enumerate(distinct)}
    return distinct, np.array([place[label] for label in labels], np.intp)


def _panel(frame: Any, keys: list[str], ratio: str | None, total: str | None, weight: str | None) -> _Panel:
    if (ratio is None) == (total is None):
        raise TarifaError("Give either ratio (a mean for each unit of weight) or total (its sum), and not both.")
    data = as_polars(frame)
    w = numbers_of(data, weight) if weight else np.ones(len(data))
    if (w < 0).any():
        raise TarifaError(f"Row {int(w.argmin())} of {weight!r} is negative. A weight is 0 or more.")
    data, w = data.filter(w > 0), w[w > 0]
    x = numbers_of(data, ratio) if ratio else numbers_of(data, str(total)) / w
    names = pl.DataFrame({f"{i}": text_of(column_of(data, key)).fill_null("(missing)") for i, key in enumerate(keys)})
    labels, codes = _code(names.rows())
    refuse_degenerate(len(labels), len(data), repr(keys[-1]))
    group_weight = sum_by(codes, w, len(labels))
    mean = sum_by(codes, w * x, len(labels)) / group_weight
    return _Panel(labels, group_weight, mean, float(w @ (x - mean[codes]) ** 2) / (len(data) - len(labels)))


def _table(
    labels: dict[str, list[str]], weight: Floats, mean: Floats, z: Floats, prior: Floats | float
) -> pl.DataFrame:
    return pl.DataFrame({**labels, "weight": weight, "mean": mean, "z": z, "premium": z * mean + (1 - z) * prior})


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
    panel = _panel(frame, [group], ratio, total, weight)
    estimate = between_variance if estimator == "unbiased" else iterative_between_variance
    between = estimate(panel.weight, panel.mean, panel.within)
    z = credibility_factors(panel.weight, panel.within, between)
    centre = collective_mean(panel.weight, panel.mean, z if collective == "credibility" else panel.weight)
    return Credibility(
        _table({"group": [label[0] for label in panel.labels]}, panel.weight, panel.mean, z, centre),
        {"collective": centre, "within_variance": panel.within, "between_variance": between},
    )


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
    panel = _panel(frame, [cohort, group], ratio, total, weight)
    cohorts, parent = _code([label[:1] for label in panel.labels])
    if len(cohorts) < 2 or len(cohorts) == len(panel.labels):
        raise TarifaError(f"Two levels need two or more cohorts in {cohort!r}, one of them with several groups.")
    members = [np.flatnonzero(parent == code) for code in range(len(cohorts))]
    between = float(
        np.mean([between_variance(panel.weight[own], panel.mean[own], panel.within) for own in members if len(own) > 1])
    )
    z = credibility_factors(panel.weight, panel.within, between)
    # Where groups do not differ, a cohort is one group with all their weight.
    share, noise = (z, between) if between > 0 else (panel.weight, panel.within)
    cohort_weight = sum_by(parent, share, len(cohorts))
    cohort_mean = sum_by(parent, share * panel.mean, len(cohorts)) / cohort_weight
    cohort_variance = between_variance(cohort_weight, cohort_mean, noise)
    cohort_z = credibility_factors(cohort_weight, noise, cohort_variance)
    centre = collective_mean(cohort_weight, cohort_mean, cohort_z)
    upper = _table({"cohort": [label[0] for label in cohorts]}, cohort_weight, cohort_mean, cohort_z, centre)
    labels = {"cohort": [label[0] for label in panel.labels], "group": [label[1] for label in panel.labels]}
    variances = {"within_variance": panel.within, "between_variance": between, "cohort_variance": cohort_variance}
    lower = _table(labels, panel.weight, panel.mean, z, upper["premium"].to_numpy()[parent])
    return Credibility(lower, {"collective": centre, **variances}, upper)
