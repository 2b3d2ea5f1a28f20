"""What a fit with automatic factors would lose without a term, or with one held monotone.

A refit for each would cost more than the model did. So the other coefficients take one Newton step, and the deviance
is worked out exactly where they land.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .design import Design
from .fitted import Fit
from .quadratic import best_step
from .terms import Term


def _extra_deviance(fit: Fit, step: Floats) -> float:
    problem = fit.problem
    loss = problem.family.loss(problem.weight, problem.total, problem.mean(fit.solution.beta + step))
    return max(2 * (loss - fit.solution.loss), 0.0)


def deviance_without(fit: Fit, term: Term) -> float:
    """By how much it is higher. Levels that a constraint ties stay tied."""
    columns = fit.problem.design.span[term.name]
    covariance = fit.unit_covariance[:, columns]
    pulled = np.linalg.lstsq(covariance[columns], fit.solution.beta[columns], rcond=None)[0]
    return _extra_deviance(fit, -covariance @ pulled)


def deviance_if_monotone(fit: Fit, term: Term, direction: int) -> float:
    """By how much it is higher."""
    problem = fit.problem
    design: Design = problem.changed([replace(term, monotone=direction)]).design
    beta = fit.solution.beta
    gradient = problem.summed(problem.working(fit.solution.mu)[0]) - problem.pull(beta)
    step, _ = best_step(fit.information + design.penalty, gradient, design.constraints, beta)
    return _extra_deviance(fit, step)
