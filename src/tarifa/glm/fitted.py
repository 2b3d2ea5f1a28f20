"""A solved model, with the statistics of a fit on its observations."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from scipy import special

from ..arrays import Floats
from ..errors import listing
from .families import NegativeBinomial
from .held import Held
from .likelihood import likeliest_dispersion, saturated
from .links import LOG
from .sample import Sample
from .separation import vanishing_combinations
from .solver import Problem, Solution, solve
from .sparse_inverse import dense_inverse
from .terms import BASE, Term

Z_95 = 1.959964
DispersionMethod = Literal["pearson", "deviance", "ml"]

_POOLED_TOLERANCE = 1e-7
_SINGULAR_BELOW = 1e-15  # as a share of the largest eigenvalue


@dataclass(frozen=True)
class _Uncertainty:
    unit_covariance: Floats  # of the coefficients, at φ = 1
    parameters: float  # their effective number: the trace of the hat matrix
    information: Floats  # XᵀWX


def _invert_information(problem: Problem, solution: Solution) -> _Uncertainty:
    """Invert Fisher's information, penalty included, in the directions that no constraint holds."""
    design = problem.design
    free = solution.free
    _, cell_information = problem.working(solution.mu)
    information = design.gram(cell_information)
    if problem.automatic and free.shape[1] == design.width:
        covariance, _ = dense_inverse(information + design.penalty)
        return _Uncertainty(covariance, float(np.sum(covariance * information)), information)
    free_information = free.T @ (information + design.penalty) @ free
    scale = 1 / np.sqrt(np.diag(free_information))
    scaling = np.outer(scale, scale)
    free_covariance = np.linalg.pinv(free_information * scaling, rcond=_SINGULAR_BELOW, hermitian=True) * scaling
    covariance = free @ free_covariance @ free.T
    parameters = float(np.sum(covariance * information)) if design.penalty.any() else free.shape[1]
    return _Uncertainty(covariance, parameters, information)


def effective_parameters(problem: Problem, solution: Solution) -> float:
    """The number of free coefficients, or less where smoothing holds them."""
    if problem.design.penalty.any():
        return _invert_information(problem, solution).parameters
    return int(solution.free.shape[1])


@dataclass(frozen=True)
class Fit:
    """`estimated` names what was estimated beside the coefficients: "shape", "power", or a smoothed factor.

    The wide terms are `held`, and are part of the problem's offset.
    """

    problem: Problem
    sample: Sample
    solution: Solution
    dispersion_method: DispersionMethod = "pearson"
    estimated: tuple[str, ...] = ()
    held: tuple[Held, ...] = ()

    @cached_property
    def _uncertainty(self) -> _Uncertainty:
        return _invert_information(self.problem, self.solution)

    @property
    def parameters(self) -> float:
        return self._uncertainty.parameters + sum(held.parameters for held in self.held)

    @property
    def is_automatic(self) -> bool:
        return bool(self.held or self.problem.automatic)

    @property
    def information(self) -> Floats:
        """XᵀWX, at φ = 1."""
        return self._uncertainty.information

    def parameters_of(self, term: Term) -> float:
        """The term's part of the effective parameters."""
        columns = self.problem.design.span[term.name]
        return float(np.sum(self._uncertainty.unit_covariance[columns] * self.information[columns]))

    @property
    def residual_df(self) -> float:
        return self.sample.observations - self.parameters

    @cached_property
    def deviance(self) -> float:
        return self.sample.deviance(self.problem.family, self.solution.mu)

    @cached_property
    def pooled(self) -> tuple[Problem, float]:
        """The problem on its fewest cells, which submodels start from, and this fit's loss on it."""
        if self.problem.offset is None or self.problem.link is not LOG:
            return self.problem, self.solution.loss
        problem = self.problem.keeping([term.name for term in self.problem.terms])
        return problem, solve(problem, self.start_for(problem), _POOLED_TOLERANCE).loss

    def start_for(self, problem: Problem) -> Floats | None:
        """A start for some of the same terms on other cells. There is none with a numeric term, centred on its own."""
        if problem.link is not LOG or any(term.values is not None for term in problem.terms):
            return None
        kept_columns = [self.problem.design.span[term.name] for term in problem.terms]
        beta: Floats = self.solution.beta[np.concatenate([[0], *kept_columns])]
        actual_over_expected = problem.total.sum() / (problem.weight @ problem.mean(beta))
        beta[0] += np.log(actual_over_expected)
        return beta

    @cached_property
    def null_deviance(self) -> float:
        if self.is_automatic:
            offset = self.problem.offset
            given = None if offset is None else offset - sum(held.offset for held in self.held)
            null_loss = solve(replace(self.problem, terms=[], offset=given), tolerance=_POOLED_TOLERANCE).loss
            return max(self.deviance + 2 * (null_loss - self.solution.loss), 0.0)
        problem, loss = self.pooled
        null_loss = solve(problem.keeping([])).loss
        return max(self.deviance + 2 * (null_loss - loss), 0.0)

    def _pearson_dispersion(self) -> float:
        return self.sample.pearson(self.problem.family, self.solution.mu) / self.residual_df

    @cached_property
    def dispersions(self) -> dict[str, float | None]:
        """φ by each method; none where the observations are too few or the family has no such estimate."""
        if self.residual_df <= 0:
            return {"pearson": None, "deviance": None, "ml": None}
        return {
            "pearson": self._pearson_dispersion(),
            "deviance": self.deviance / self.residual_df,
            "ml": likeliest_dispersion(self.problem.family, self.sample, self.deviance),
        }

    @cached_property
    def dispersion(self) -> float:
        """The φ of standard errors and tests; NaN where it cannot be estimated."""
        if not self.problem.family.estimates_dispersion:
            return 1.0
        if self.dispersion_method == "pearson" and self.residual_df > 0:
            return self._pearson_dispersion()
        phi = self.dispersions[self.dispersion_method]
        return math.nan if phi is None else phi

    @cached_property
    def log_likelihood(self) -> float | None:
        family = self.problem.family
        phi = self.dispersions["ml"] if family.estimates_dispersion else 1.0
        if phi is None:
            return None
        return saturated(family, self.sample, phi) - self.deviance / (2 * phi)

    @property
    def unit_covariance(self) -> Floats:
        return self._uncertainty.unit_covariance

    @property
    def covariance(self) -> Floats:
        return self._uncertainty.unit_covariance * self.dispersion

    @cached_property
    def leverage(self) -> Floats:
        _, information = self.problem.working(self.solution.mu)
        return information * self.problem.design.quadratic(self._uncertainty.unit_covariance)

    def failure(self) -> str:
        """Why a fit that did not converge did not, and what to do."""
        stopped = f"The fit did not converge in {self.solution.iterations} iterations"
        if combinations := vanishing_combinations(self.problem, self.solution.mu):
            return (
                f"{stopped}: there are no claims at {listing(combinations, 4)}, and the other levels let the mean "
                "there fall to 0. Group one of these levels with another, or remove one of these factors."
            )
        owner = self.problem.design.owner(self.solution.moving)
        where = f"the coefficient of {' = '.join(owner)}" if owner else "the base"
        return f"{stopped}: {where} keeps moving. Group thin levels, remove a factor, or try another family."

    def effects(self, term: Term) -> Floats:
        """Each level's effect on the linear predictor."""
        return self.problem.design.contrast(term) @ self.solution.beta

    @property
    def intercept(self) -> float:
        return float(self.problem.design.intercept() @ self.solution.beta)

    def p_values(self, statistics: Floats) -> Floats:
        """Two-sided, by Student's t where φ is estimated."""
        if self.problem.family.estimates_dispersion:
            return np.asarray(2 * special.stdtr(float(self.residual_df), -np.abs(statistics)))
        return np.asarray(2 * special.ndtr(-np.abs(statistics)))

    @property
    def all_terms(self) -> list[Term]:
        return [*self.problem.terms, *(held.term for held in self.held)]

    def statistics(self) -> dict[str, float | None]:
        return {
            "observations": self.sample.observations,
            "cells": len(self.sample.weight),
            "parameters": self.parameters,
            "deviance": self.deviance,
            "null_deviance": self.null_deviance,
            "dispersion": None if math.isnan(self.dispersion) else self.dispersion,
            **{f"dispersion_{method}": phi for method, phi in self.dispersions.items() if phi is not None},
            **self._likelihood_statistics(),
            **self._family_parameters(),
            **{f"smooth:{term.name}": term.smooth for term in self.problem.terms if term.smooth},
            **{f"strength:{term.name}": term.strengths[0] for term in self.all_terms if term.penalties},
        }

    def _likelihood_statistics(self) -> dict[str, float]:
        """AIC and BIC count φ, the shape and the power as parameters, where those are estimated."""
        if self.log_likelihood is None:
            return {}
        shape_or_power = len({"shape", "power"} & set(self.estimated))
        parameters = self.parameters + self.problem.family.estimates_dispersion + shape_or_power
        return {
            "log_likelihood": self.log_likelihood,
            "aic": 2 * parameters - 2 * self.log_likelihood,
            "bic": math.log(self.sample.observations) * parameters - 2 * self.log_likelihood,
        }

    def _family_parameters(self) -> dict[str, float]:
        family = self.problem.family
        if isinstance(family, NegativeBinomial):
            return {"shape": family.shape}
        if family.name == "tweedie":
            return {"power": family.power}
        return {}

    @np.errstate(all="ignore")
    def coefficients(self) -> pl.DataFrame:
        """One row a level. With a log or logit link, `relativity` and its 95% interval are exponentials."""
        design = self.problem.design
        contrasts = design.all_contrasts()
        effect = contrasts @ self.solution.beta
        is_free = (contrasts @ self.solution.free).any(axis=1)
        variance = np.sum(contrasts @ self.covariance * contrasts, axis=1)
        for held in self.held:
            effect = np.append(effect, held.effects)
            is_free = np.append(is_free, np.ones(held.term.size, np.bool_))
            variance = np.append(variance, held.unit_variances * self.dispersion)
        error = np.where(is_free, np.sqrt(variance), np.nan)
        to_relativity = np.exp if self.problem.link.is_logarithmic else np.asarray
        return pl.DataFrame(
            {
                "factor": [BASE, *(term.name for term in self.all_terms for _ in term.levels)],
                "level": [BASE, *(level for term in self.all_terms for level in term.levels)],
                "estimate": np.where(is_free, effect, np.nan),
                "std_error": error,
                "relativity": to_relativity(effect),
                "lower": to_relativity(effect - Z_95 * error),
                "upper": to_relativity(effect + Z_95 * error),
                "p_value": self.p_values(effect / error),
            }
        ).fill_nan(None)
