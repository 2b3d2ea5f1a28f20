"""A solved model, with the statistics of a fit on its observations."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from scipy import special

from ..arrays import Floats
from .families import NegativeBinomial
from .likelihood import likeliest_dispersion, saturated
from .links import LOG
from .sample import Sample
from .solver import Problem, Solution, solve
from .terms import BASE, Term

Z_95 = 1.959964
DispersionMethod = Literal["pearson", "deviance", "ml"]


def _inverse_information(problem: Problem, solution: Solution) -> tuple[Floats, float]:
    """The covariance at φ = 1, and the effective number of parameters: the trace of the hat matrix."""
    design, free = problem.design, solution.free
    gram = design.gram(problem.family.working(problem.link, problem.weight, problem.total, solution.mu, False)[1])
    held = free.T @ (gram + design.penalty) @ free
    scale = np.outer(*[1 / np.sqrt(np.diag(held))] * 2)
    inverse = free @ (np.linalg.pinv(held * scale, rcond=1e-15, hermitian=True) * scale) @ free.T
    return inverse, float(np.sum(inverse * gram)) if design.penalty.any() else free.shape[1]


def effective_parameters(problem: Problem, solution: Solution) -> float:
    return _inverse_information(problem, solution)[1] if problem.design.penalty.any() else solution.free.shape[1]


@dataclass(frozen=True)
class Fit:
    """`estimated` names what was estimated beside the coefficients: "shape", "power", or a smoothed factor."""

    problem: Problem
    sample: Sample
    solution: Solution
    dispersion_method: DispersionMethod = "pearson"
    estimated: tuple[str, ...] = ()

    @cached_property
    def _information(self) -> tuple[Floats, float]:
        return _inverse_information(self.problem, self.solution)

    @property
    def parameters(self) -> float:
        return self._information[1]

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
        return problem, solve(problem, self.start_for(problem), 1e-7).loss

    def start_for(self, problem: Problem) -> Floats | None:
        """A start for some of the same terms on other cells. There is none with a numeric term, centred on its own."""
        if problem.link is not LOG or any(term.values is not None for term in problem.terms):
            return None
        beta: Floats = self.solution.beta[
            np.concatenate([[0], *(self.problem.design.span[term.name] for term in problem.terms)])
        ]
        beta[0] += np.log(problem.total.sum() / (problem.weight @ problem.mean(beta)))
        return beta

    @cached_property
    def null_deviance(self) -> float:
        problem, loss = self.pooled
        return max(self.deviance + 2 * (solve(problem.keeping([])).loss - loss), 0.0)

    @cached_property
    def dispersions(self) -> dict[str, float | None]:
        """φ by each method; none where the observations are too few or the family has no such estimate."""
        if (df := self.residual_df) <= 0:
            return {"pearson": None, "deviance": None, "ml": None}
        return {
            "pearson": self.sample.pearson(self.problem.family, self.solution.mu) / df,
            "deviance": self.deviance / df,
            "ml": likeliest_dispersion(self.problem.family, self.sample, self.deviance),
        }

    @cached_property
    def dispersion(self) -> float:
        """The φ of standard errors and tests; NaN where it cannot be estimated."""
        if not self.problem.family.estimates_dispersion:
            return 1.0
        if self.dispersion_method == "pearson" and self.residual_df > 0:
            return self.sample.pearson(self.problem.family, self.solution.mu) / self.residual_df
        found = self.dispersions[self.dispersion_method]
        return math.nan if found is None else found

    @cached_property
    def log_likelihood(self) -> float | None:
        family = self.problem.family
        phi = self.dispersions["ml"] if family.estimates_dispersion else 1.0
        return None if phi is None else saturated(family, self.sample, phi) - self.deviance / (2 * phi)

    @property
    def covariance(self) -> Floats:
        return self._information[0] * self.dispersion

    @cached_property
    def leverage(self) -> Floats:
        problem = self.problem
        information = problem.family.working(problem.link, problem.weight, problem.total, self.solution.mu, False)[1]
        return information * problem.design.quadratic(self._information[0])

    def failure(self) -> str:
        """Why a fit that did not converge did not, and what to do."""
        owner = self.problem.design.owner(self.solution.moving)
        where = f"the coefficient of {owner[0]} = {owner[1]}" if owner else "the base"
        return (
            f"The fit did not converge in {self.solution.iterations} iterations: {where} keeps moving. Some "
            "combination of levels may have no claims. Group thin levels, or remove a factor."
        )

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

    def statistics(self) -> dict[str, float | None]:
        family = self.problem.family
        found: dict[str, float | None] = {
            "observations": self.sample.observations,
            "cells": len(self.sample.weight),
            "parameters": self.parameters,
            "deviance": self.deviance,
            "null_deviance": self.null_deviance,
            "dispersion": None if math.isnan(self.dispersion) else self.dispersion,
            **{f"dispersion_{method}": value for method, value in self.dispersions.items() if value is not None},
        }
        if self.log_likelihood is not None:
            count = self.parameters + family.estimates_dispersion + len({"shape", "power"} & set(self.estimated))
            found["log_likelihood"] = self.log_likelihood
            found["aic"] = 2 * count - 2 * self.log_likelihood
            found["bic"] = math.log(self.sample.observations) * count - 2 * self.log_likelihood
        if isinstance(family, NegativeBinomial):
            found["shape"] = family.shape
        if family.name == "tweedie":
            found["power"] = family.power
        return found | {f"smooth:{term.name}": term.smooth for term in self.problem.terms if term.smooth}

    @np.errstate(all="ignore")
    def coefficients(self) -> pl.DataFrame:
        """One row a level. With a log or logit link, `relativity` and its 95% interval are exponentials."""
        design = self.problem.design
        labels = [(BASE, BASE), *((term.name, level) for term in design.terms for level in term.levels)]
        rows = np.vstack([design.intercept(), *(design.contrast(term) for term in design.terms)])
        effect = rows @ self.solution.beta
        is_free = (rows @ self.solution.free).any(axis=1)
        error = np.where(is_free, np.sqrt(np.sum(rows @ self.covariance * rows, axis=1)), np.nan)
        scale = np.exp if self.problem.link.name in ("log", "logit") else np.asarray
        return pl.DataFrame(
            {
                "factor": [factor for factor, _ in labels],
                "level": [level for _, level in labels],
                "estimate": np.where(is_free, effect, np.nan),
                "std_error": error,
                "relativity": scale(effect),
                "lower": scale(effect - Z_95 * error),
                "upper": scale(effect + Z_95 * error),
                "p_value": self.p_values(effect / error),
            }
        ).fill_nan(None)
