"""Fitting a model together with its shape, its power or the strength of its smoothing."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .aliasing import refuse_aliased
from .families import Family, NegativeBinomial
from .fitted import DispersionMethod, Fit, effective_parameters
from .held import held_terms
from .likelihood import LARGEST_SHAPE, likeliest_dispersion, likeliest_shape, maximise, saturated
from .mixed_cells import MixedCells
from .sample import Sample
from .solver import Problem, solve
from .terms import Term

POWER_RANGE = (1.02, 1.98)
SMOOTH = "smooth:"

_MOST_SHAPE_ROUNDS = 50
_SHAPE_TOLERANCE = 1e-9
_STRENGTH_EXPONENTS = np.arange(-3, 5.5, 0.5)  # the strengths tried are a level's information times 10 to these


def _shape_given_means(family: NegativeBinomial, sample: Sample, mu: Floats) -> float:
    if isinstance(family, MixedCells):
        return min(family.likeliest_shape(mu), LARGEST_SHAPE)
    shape = likeliest_shape(
        claims=sample.y * sample.w,
        claims_mean=mu[sample.cell] * sample.w,
        claims_times=np.ones(len(sample.y)),
        mean=mu * family.exposure,
        times=sample.count,
    )
    return min(shape, LARGEST_SHAPE)


def family_given_means(family: Family, sample: Sample, mu: Floats, estimated: Collection[str]) -> Family:
    """At the likeliest shape or power, where that is `estimated`, with the means held."""

    def log_likelihood(power: float) -> float:
        trial = replace(family, power=power)
        deviance = sample.deviance(trial, mu)
        phi = likeliest_dispersion(trial, sample, deviance)
        return saturated(trial, sample, phi) - deviance / (2 * phi) if phi else -math.inf

    if "shape" in estimated and isinstance(family, NegativeBinomial):
        return replace(family, shape=_shape_given_means(family, sample, mu))
    return replace(family, power=round(maximise(log_likelihood, *POWER_RANGE), 3)) if "power" in estimated else family


def _shape_has_settled(shape: float, previous: float) -> bool:
    """Shapes are compared by their inverses, since all large shapes give much the same law."""
    return abs(1 / shape - 1 / previous) < _SHAPE_TOLERANCE * max(1, 1 / shape)


def _with_shape(fit: Fit) -> Fit:
    """Alternate between the coefficients and the shape, which are orthogonal, so that a few rounds do."""
    for _ in range(_MOST_SHAPE_ROUNDS):
        family = fit.problem.family
        assert isinstance(family, NegativeBinomial)
        shape = _shape_given_means(family, fit.sample, fit.solution.mu)
        if _shape_has_settled(shape, family.shape) or not fit.solution.converged:
            return fit
        fit = refit(fit, replace(fit.problem, family=replace(family, shape=shape)))
    return replace(fit, solution=replace(fit.solution, converged=False))


def _with_power(fit: Fit) -> Fit:
    """The Tweedie power of highest profile likelihood."""

    def fit_at(power: float) -> Fit:
        family = replace(fit.problem.family, power=power)
        return refit(fit, replace(fit.problem, family=family))

    def profile_likelihood(power: float) -> float:
        return fit_at(power).log_likelihood or -math.inf

    return fit_at(maximise(profile_likelihood, *POWER_RANGE))


def _strengths_to_try(fit: Fit, term: Term) -> Floats:
    """Half powers of ten, around the information that one level of the term has on average."""
    _, information = fit.problem.working(fit.solution.mu)
    unit = 10 ** round(math.log10(information.sum() / term.size))
    return np.asarray(unit * 10**_STRENGTH_EXPONENTS)


def _with_strength(fit: Fit, name: str) -> Fit:
    """The strength of least deviance / φ + 2 · effective parameters. Each trial starts from the one before."""
    problem = fit.problem
    smoothed = next(term for term in problem.terms if term.name == name)
    phi = fit.dispersion if fit.dispersion > 0 else 1.0
    best = fit
    least_criterion = math.inf
    trial = fit
    for strength in _strengths_to_try(fit, smoothed):
        terms = [replace(term, smooth=float(strength)) if term is smoothed else term for term in problem.terms]
        trial = refit(trial, replace(problem, terms=terms))
        criterion = 2 * trial.solution.loss / phi + 2 * effective_parameters(trial.problem, trial.solution)
        if trial.solution.converged and criterion < least_criterion:
            best = trial
            least_criterion = criterion
    return best


def refit(fit: Fit, problem: Problem, start: Floats | None = None) -> Fit:
    """A problem on the same cells and columns, started from this fit unless `start` is given."""
    if start is None:
        start = fit.solution.beta
    return replace(fit, problem=problem, solution=solve(problem, start))


def reshaped(fit: Fit) -> Fit:
    """The fit with its shape estimated afresh, where it is estimated at all."""
    return _with_shape(fit) if "shape" in fit.estimated else fit


def _holding_wide(fit: Fit) -> Fit:
    problem = fit.problem
    if not problem.wide:
        return fit
    held = held_terms(problem, fit.solution)
    offset = sum(
        (term.offset for term in held), np.zeros(len(problem.weight)) if problem.offset is None else problem.offset
    )
    narrow = replace(problem, offset=offset, wide=[])
    vars(narrow)["design"] = problem.design
    solution = replace(fit.solution, beta=problem.parts(fit.solution.beta)[0])
    return replace(fit, problem=narrow, solution=solution, held=tuple(held))


def estimate(
    problem: Problem, sample: Sample, dispersion: DispersionMethod = "pearson", estimated: tuple[str, ...] = ()
) -> Fit:
    """Fit the model. `estimated` may hold "shape", "power" and "smooth:<factor>".

    With automatic factors the power is that of the problem, since their strengths were chosen at it.
    """
    refuse_aliased(problem)
    fit = Fit(problem, sample, solve(problem), dispersion, estimated)
    if not fit.solution.converged:
        return fit
    fit = _with_power(fit) if "power" in estimated and not problem.automatic else reshaped(fit)
    smoothed = [term.name for term in problem.terms if SMOOTH + term.name in estimated]
    for name in smoothed:
        fit = _with_strength(fit, name)
    return _holding_wide(reshaped(fit) if smoothed else fit)
