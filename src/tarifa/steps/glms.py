"""The steps `frequency_model`, `severity_model` and `pure_premium_model`: each GLM, before any credibility."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from ..errors import listing
from ..findings import Faults, stops_the_run, warns
from ..glm.families import NegativeBinomial
from ..glm.inference import overdispersion_test
from ..glm.likelihood import LARGEST_SHAPE
from ..models.description import estimates
from ..models.fitting import fit_model
from ..models.model import Model
from ..models.terms import PricedTerm
from ..spec.values import YEAR
from .setting import Setting
from .step import Result, step
from .tariff_cells import TariffCells
from .trends import given_trend_fits

SIGNIFICANT = 0.01
_LEAST_DRIFT = 0.005
# A large book has a large z at a mild dispersion, so the dispersion counts too.
_LARGE_Z = 50
_EXTREME_Z = 1000
_LARGE_DISPERSION = 3
_HEADLINE = ("parameters", "deviance", "dispersion", "aic", "shape", "power")


@dataclass(frozen=True)
class Models(Result):
    """The models that a step fitted, or fitted again, by name."""

    models: dict[str, Model]


def latest_models(*results: Models | None) -> list[Model]:
    """Each model as the last of these steps to fit it left it."""
    return list({name: model for result in results if result for name, model in result.models.items()}.values())


@stops_the_run
def fit_converged(*models: Model) -> Faults:
    """The GLM converged."""
    for model in models:
        if not model.fit.solution.converged:
            yield f"In the {model.name} model: {model.fit.failure()}"


def _base_move(model: Model, priced: PricedTerm) -> float:
    """By what share the base's mean is lower for the claim-free levels that have joined it, the other factors held."""
    factor = model.cells.factors[priced.term.name]
    expected = dict(zip(factor.levels, factor.sum(model.cells.sample.weight * model.fit.solution.mu), strict=True))
    has_no_neighbour = {
        level: host for level, host in priced.merged.items() if factor.levels.index(level) not in factor.spans
    }
    added = sum(expected[level] for level in has_no_neighbour)
    return -added / (added + sum(expected[host] for host in set(has_no_neighbour.values()))) if added else 0.0


@warns
def every_level_has_claims(model: Model) -> Faults:
    """No level had to be merged for want of claims."""
    rows = [(priced.term.name, level, joined) for priced in model.terms for level, joined in priced.merged.items()]
    yield pl.DataFrame(rows, dict.fromkeys(("factor", "level", "merged_into"), pl.String), orient="row")
    for priced in model.terms:
        if priced.merged:
            move = _base_move(model, priced)
            moved = f" That moves the base by {move:+.2%}." if move else ""
            yield (
                f"In the {model.name} model, {priced.term.name!r} has no claims at {listing(priced.merged)}, which "
                f"takes the relativity of {listing(dict.fromkeys(priced.merged.values()))}.{moved} To choose "
                "otherwise, use groups or min_exposure."
            )


@warns
def no_overdispersion(model: Model, setting: Setting) -> Faults:
    """Claim counts vary as the family assumes."""
    family = model.fit.problem.family
    key = f"{setting.table_of(model.name)}.family"
    if isinstance(family, NegativeBinomial) and family.shape >= LARGEST_SHAPE:
        yield f'Claim counts show no overdispersion, so the shape is at its limit. Set {key} to "poisson".'
    if family.name != "poisson":
        return
    z, p_value = overdispersion_test(model.fit)
    if p_value >= SIGNIFICANT:
        return
    dispersion = model.fit.dispersions["pearson"] or 1.0
    if z > _EXTREME_Z or (z > _LARGE_Z and dispersion > _LARGE_DISPERSION):
        yield (
            f"Claim counts are far too uneven for chance (z = {z:,.0f}, dispersion {dispersion:,.1f}), and another "
            "family would only hide that. Look for rows that stand for many policies and lack their exposure, for "
            "payments counted as claims (claims.id), and for a strong factor that is left out."
        )
    else:
        yield (
            f"Claim counts are overdispersed (z = {z:.1f}): the relativities stand, but their intervals and "
            f'tests are too sure. Set {key} to "quasi_poisson" or "negative_binomial".'
        )


@warns
def no_frequency_drift(model: Model) -> Faults:
    """Frequency does not drift over the years, or a trend is given.

    This is the score test of a straight trend in actual over expected claims by year, the year's own factor left out.
    """
    book = model.task.book
    if len(book.years) < 2 or "frequency_trend" in model.task.spec.experience.model_fields_set:
        return
    actual = book.claims.year.sum(book.claims.count)
    expected = book.expected_by_year(model.fit.solution.mu[model.cells.index]) / model.multipliers.get(YEAR, 1.0)
    expected *= actual.sum() / expected.sum()
    time = np.array(list(book.years), np.float64)
    time -= time @ expected / expected.sum()
    information = float(expected @ time**2)
    slope = float(time @ (actual - expected)) / information
    p_value = 2 * special.ndtr(-abs(slope) * math.sqrt(information / model.fit.dispersion))
    yield pl.DataFrame({YEAR: list(book.years), "actual": actual, "expected": expected})
    if abs(slope) > _LEAST_DRIFT and p_value < SIGNIFICANT:
        yield (
            f"Frequency drifts by about {math.expm1(slope):+.1%} a year beyond what the factors explain, and no "
            "trend is given. Set experience.frequency_trend, or count_development if recent claims are to come."
        )


def _fit(setting: Setting, cells: TariffCells, name: str) -> Models:
    model = fit_model(cells.settlement.task(name))
    findings = [fit_converged(model), every_level_has_claims(model)]
    if not model.fit.solution.converged:
        return Models({name: model}, findings=findings)
    findings.append(given_trend_fits(model, cells.rows.window, setting.spec))
    if name == "frequency":
        findings.append(no_frequency_drift(model))
    if name == "frequency" and not model.task.options.credibility:  # which may yet remove it
        findings.append(no_overdispersion(model, setting))
    tables = estimates(model)
    statistics = {key: value for key, value in tables["fit"]["statistic", "value"].rows() if key in _HEADLINE}
    return Models({name: model}, tables=tables, findings=findings, headline={"base": model.rated_base, **statistics})


@step(
    "Fitting frequency",
    [fit_converged, every_level_has_claims, no_overdispersion, no_frequency_drift, given_trend_fits],
    applies_to=lambda spec: "frequency" in spec.models,
    by_peril=True,
)
def frequency_model(setting: Setting, tariff_cells: TariffCells) -> Models:
    return _fit(setting, tariff_cells, "frequency")


@step(
    "Fitting severity",
    [fit_converged, every_level_has_claims, given_trend_fits],
    applies_to=lambda spec: "severity" in spec.models,
    by_peril=True,
)
def severity_model(setting: Setting, tariff_cells: TariffCells) -> Models:
    return _fit(setting, tariff_cells, "severity")


@step(
    "Fitting pure premium",
    [fit_converged, every_level_has_claims, given_trend_fits],
    applies_to=lambda spec: spec.pure_premium,
    by_peril=True,
)
def pure_premium_model(setting: Setting, tariff_cells: TariffCells) -> Models:
    return _fit(setting, tariff_cells, "pure_premium")
