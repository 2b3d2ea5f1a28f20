"""What a model says of its automatic terms near one point, where its likelihood is taken as quadratic.

A penalty is read as a normal prior. The restricted likelihood is that of the data with all coefficients integrated out.
"""

from functools import cached_property

import numpy as np

from ..arrays import Floats
from .curvature import Curvature, Eliminated, Information
from .solver import Problem
from .sparse_inverse import dense_inverse, sparse_inverse
from .terms import Term


class Posterior:
    """`score` is Xᵀ(score) at `beta`, without the penalties. Monotone constraints are left aside."""

    def __init__(self, problem: Problem, information: Information, score: Floats, beta: Floats) -> None:
        self.problem = problem
        self._beta = beta
        self._gradient = score - problem.pull(beta)
        self._curvature = Curvature(information, problem.design, problem.wide)
        self._eliminated = {term.name: block for term, block in zip(problem.wide, self._curvature.wide, strict=True)}
        self._inverses = {name: dense_inverse(block.reduced) for name, block in self._eliminated.items()}

    @cached_property
    def _of_design_alone(self) -> tuple[Floats, float]:
        return dense_inverse(self._curvature.hessian)

    @property
    def _covariance(self) -> Floats:
        """Of the design's coefficients, at φ = 1. Of several wide terms, only the widest is allowed for."""
        if not self.problem.wide:
            return self._of_design_alone[0]
        return self._inverses[max(self.problem.wide, key=lambda term: term.size).name][0]

    @cached_property
    def step(self) -> Floats:
        """To the optimum."""
        if not self.problem.wide:
            return np.asarray(self._covariance @ self._gradient)
        step, _ = self._curvature.step(self._gradient, np.zeros((0, self.problem.design.width)), self._beta)
        return step

    def _coefficients(self, term: Term) -> Floats:
        of_design, *of_wide = self.problem.parts(self._beta + self.step)
        if term.is_wide:
            return of_wide[list(self._eliminated).index(term.name)]
        return np.take(of_design, self.problem.design.span[term.name])

    def _own_covariance(self, term: Term) -> Floats:
        columns = self.problem.design.span[term.name]
        return np.asarray(self._covariance[np.ix_(columns, columns)])

    def effects(self, term: Term) -> Floats:
        """By level, at the optimum."""
        return np.take(np.append(self._coefficients(term), 0), term.column)

    def roughness(self, term: Term) -> list[float]:
        """Each of the term's penalties at the optimum, for a strength of 1."""
        effects = self.effects(term)
        return [float(effects @ (penalty.matrix @ effects)) for penalty in term.penalties]

    def parameters(self, term: Term) -> list[float]:
        """The effective number that each of the term's penalties leaves."""
        if term.is_wide:
            return [_wide_parameters(term, self._eliminated[term.name], self._inverses[term.name][0])]
        covariance = self._own_covariance(term)
        return [
            penalty.rank - penalty.strength * float(np.sum(covariance * term.on_coefficients(penalty.matrix)))
            for penalty in term.penalties
        ]

    def level_variances(self, term: Term) -> Floats:
        """Of a wide term, at φ = 1 and with the other coefficients held."""
        return self._eliminated[term.name].inverse.diagonal()

    def around_the_mean(self, term: Term, weight: Floats) -> tuple[Floats, Floats]:
        """Each level's effect, and its variance at φ = 1, from the mean that the levels' weights give."""
        shares = weight / weight.sum()
        effects = self.effects(term)
        if term.is_wide:
            return effects - shares @ effects, self.level_variances(term)
        covariance = np.pad(self._own_covariance(term), (0, 1))[np.ix_(term.column, term.column)]
        with_the_mean = covariance @ shares
        return effects - shares @ effects, covariance.diagonal() - 2 * with_the_mean + shares @ with_the_mean

    def distance_from_zero(self, term: Term) -> tuple[float, float]:
        """eᵀPe and ln|P|, for the term's coefficients e and their precision P with all the others integrated out."""
        coefficients = self._coefficients(term)
        if not term.is_wide:
            precision, log_determinant = dense_inverse(self._own_covariance(term))
            return float(coefficients @ precision @ coefficients), -log_determinant
        block = self._eliminated[term.name]
        inverse, log_determinant = self._of_design_alone
        absorbed = coefficients @ block.cross
        alone = block.information @ coefficients**2 + coefficients @ (term.penalty @ coefficients)
        log_precision = block.inverse.log_determinant + self._inverses[term.name][1] - log_determinant
        return float(alone - absorbed @ inverse @ absorbed), log_precision

    def evidence(self, term: Term, dispersion: float) -> float:
        """By how much the term raises the log of the restricted likelihood: the Savage–Dickey ratio."""
        distance, log_precision = self.distance_from_zero(term)
        if term.is_wide:
            log_prior = sparse_inverse(term.penalty).log_determinant
        else:
            log_prior = float(np.linalg.slogdet(term.on_coefficients(term.penalty))[1])
        return (distance / dispersion - log_precision + log_prior) / 2


def _wide_parameters(term: Term, block: Eliminated, covariance: Floats) -> float:
    """Those that it would have alone, less what the design's coefficients take from it."""
    alone = block.information @ block.inverse.diagonal()
    return float(alone - np.sum(covariance * (block.response.T @ (term.penalty @ block.response))))
