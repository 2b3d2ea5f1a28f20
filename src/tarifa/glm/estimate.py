"""Fitting a model together with its shape, its power or the strength of its smoothing."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .families import NegativeBinomial
from .fitted import DispersionMethod, Fit, effective_parameters
from .likelihood import LARGEST_SHAPE, likeliest_shape, maximise
from .sample import Sample
from .solver import Problem, refuse_aliased, solve

POWER_RANGE = (1.02, 1.98)
SMOOTH = "smooth:"


def _with_shape(fit: Fit) -> Fit:
    """Alternate between the coefficients and the shape, which are orthogonal, so that a few rounds do."""
    sample = fit.sample
    for _ in range(50):
        family, mu = fit.problem.family, fit.solution.mu
        assert isinstance(family, NegativeBinomial)
        claims, claims_mean = sample.y * sample.w, mu[sample.cell] * sample.w
        shape = likeliest_shape(claims, claims_mean, np.ones(len(claims)), mu * family.exposure, sample.count)
        shape = min(shape, LARGEST_SHAPE)
        if abs(1 / shape - 1 / family.shape) < 1e-9 * max(1, 1 / shape) or not fit.solution.converged:
            return fit
        fit = refit(fit, replace(fit.problem, family=replace(family, shape=shape)))
    return replace(fit, solution=replace(fit.solution, converged=False))


def _with_power(fit: Fit) -> Fit:
    """The Tweedie power of highest profile likelihood."""

    def at(power: float) -> Fit:
        return refit(fit, replace(fit.problem, family=replace(fit.problem.family, power=power)))

    return at(maximise(lambda power: at(power).log_likelihood or -math.inf, *POWER_RANGE))


def _with_strength(fit: Fit, name: str) -> Fit:
    """The strength, among half powers of ten, of least deviance / φ + 2 · effective parameters."""
    problem, solution = fit.problem, fit.solution
    term = next(term for term in problem.terms if term.name == name)
    information = problem.family.working(problem.link, problem.weight, problem.total, solution.mu, False)[1]
    unit = 10 ** round(math.log10(information.sum() / term.size))
    phi = fit.dispersion if fit.dispersion > 0 else 1.0
    best, trial = (math.inf, fit), fit
    for strength in unit * 10 ** np.arange(-3, 5.5, 0.5):
        terms = [replace(other, smooth=float(strength)) if other is term else other for other in problem.terms]
        trial = refit(trial, replace(problem, terms=terms))
        criterion = 2 * trial.solution.loss / phi + 2 * effective_parameters(trial.problem, trial.solution)
        if trial.solution.converged and criterion < best[0]:
            best = criterion, trial
    return best[1]


def refit(fit: Fit, problem: Problem, start: Floats | None = None) -> Fit:
    """A problem on the same cells and columns, started from this fit unless `start` is given."""
    return replace(fit, problem=problem, solution=solve(problem, fit.solution.beta if start is None else start))


def reshaped(fit: Fit) -> Fit:
    """The fit with its shape estimated afresh, where it is estimated at all."""
    return _with_shape(fit) if "shape" in fit.estimated else fit


def estimate(
    problem: Problem, sample: Sample, dispersion: DispersionMethod = "pearson", estimated: tuple[str, ...] = ()
) -> Fit:
    """Fit the model. `estimated` may hold "shape", "power" and "smooth:<factor>"."""
    refuse_aliased(problem.design)
    fit = Fit(problem, sample, solve(problem), dispersion, estimated)
    if not fit.solution.converged:
        return fit
    fit = _with_power(fit) if "power" in estimated else reshaped(fit)
    smoothed = [term.name for term in problem.terms if SMOOTH + term.name in estimated]
    for name in smoothed:
        fit = _with_strength(fit, name)
    return reshaped(fit) if smoothed else fit
