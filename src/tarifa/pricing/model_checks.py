"""Checks on fitted models."""

import math

import numpy as np
import polars as pl
from scipy import special

from ..errors import listing
from ..findings import Finding
from ..glm.families import NegativeBinomial
from ..glm.inference import overdispersion_test
from ..glm.likelihood import LARGEST_SHAPE
from ..spec.values import YEAR
from .model import Model

SIGNIFICANT = 0.01


def fit_converged(*models: Model) -> Finding:
    failed = [model for model in models if not model.fit.solution.converged]
    return Finding("fit_converged", [f"In the {model.name} model: {model.fit.failure()}" for model in failed])


def fixed_point_reached(*models: Model) -> Finding:
    faults = [
        f"In the {model.name} model, the GLM and the credibility of {listing(model.experience)} did not settle in "
        f"{model.rounds} rounds. Move a factor with few levels from credibility to factors, or drop one of two alike."
        for model in models
        if not model.settled
    ]
    return Finding("fixed_point_reached", faults)


def every_level_has_claims(model: Model) -> Finding:
    rows = [(own.term.name, level, joined) for own in model.terms for level, joined in own.merged.items()]
    faults = [
        f"In the {model.name} model, {own.term.name!r} has no claims at {listing(own.merged)}, which takes the "
        f"relativity of {listing(dict.fromkeys(own.merged.values()))}. To choose otherwise, use groups or min_exposure."
        for own in model.terms
        if own.merged
    ]
    schema = dict.fromkeys(("factor", "level", "merged_into"), pl.String)
    return Finding("every_level_has_claims", faults, pl.DataFrame(rows, schema, orient="row"))


def no_overdispersion(model: Model) -> Finding:
    family, faults = model.fit.problem.family, []
    if family.name == "poisson" and (test := overdispersion_test(model.fit))[1] < SIGNIFICANT:
        faults.append(
            f"Claim counts are overdispersed (z = {test[0]:.1f}): the relativities stand, but their intervals and "
            'tests are too sure. Set frequency.family to "quasi_poisson" or "negative_binomial".'
        )
    if isinstance(family, NegativeBinomial) and family.shape >= LARGEST_SHAPE:
        faults.append(
            'Claim counts show no overdispersion, so the shape is at its limit. Set frequency.family to "poisson".'
        )
    return Finding("no_overdispersion", faults)


def no_frequency_drift(model: Model) -> Finding:
    """The score test of a straight trend in actual over expected claims by year, the year's own factor left out."""
    book, faults, rows = model.task.book, [], None
    if len(book.years) > 1 and "frequency_trend" not in model.task.spec.experience.model_fields_set:
        actual = book.claims.year.sum(book.claims.count)
        expected = book.expected_by_year(model.fit.solution.mu[model.cells.index]) / model.multipliers.get(YEAR, 1.0)
        expected *= actual.sum() / expected.sum()
        time = np.array(list(book.years), np.float64)
        time -= time @ expected / expected.sum()
        information = float(expected @ time**2)
        slope = float(time @ (actual - expected)) / information
        rows = pl.DataFrame({YEAR: list(book.years), "actual": actual, "expected": expected})
        if (
            abs(slope) > 0.005
            and 2 * special.ndtr(-abs(slope) * math.sqrt(information / model.fit.dispersion)) < SIGNIFICANT
        ):
            faults.append(
                f"Frequency drifts by about {math.expm1(slope):+.1%} a year beyond what the factors explain, and no "
                "trend is given. Set experience.frequency_trend, or count_development if recent claims are to come."
            )
    return Finding("no_frequency_drift", faults, rows)
