"""The equations that a GLM's coefficients and its credibility factors satisfy together, and Newton's step on them.

With m = μγ and k = s²/a, the credibility step is the root of Σ w(y − mU)(mU)^(1−p) + k(1 − U)U^(1−p) for each level:
a penalised score equation, which can stand beside the GLM's own.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..glm.fitted import Fit
from .experience import ActualAndExpected, Experience, Levels
from .newton_system import Curvature, NewtonSystem

_LEAST_K = 1e-12
_VAST_K_PER_WEIGHT = 1e14


def _credibility_constant(experience: Experience) -> float:
    """k = s²/a. Where the levels do not differ it is infinite, and a vast one pins U to 1 as well."""
    if experience.between > 0:
        return max(experience.within / experience.between, _LEAST_K)
    return float(_VAST_K_PER_WEIGHT * experience.weight.sum())


def _uses_observed_information(p: float) -> bool:
    """Between the Poisson and the gamma, the observed information is never negative."""
    return 1 <= p <= 2


def _level_score(experience: Experience, u: Floats, p: float) -> Floats:
    k = _credibility_constant(experience)
    return (experience.weight * (experience.mean - u) + k * (1 - u)) * u ** (1 - p)


def _penalty_information(experience: Experience, u: Floats, p: float) -> Floats:
    """What the pull towards U = 1 adds to each level's information."""
    k = _credibility_constant(experience)
    if _uses_observed_information(p):
        return k * (u ** (1 - p) * ((2 - p) * u + p - 1))
    return k * u ** (2 - p)


class JointEquations:
    """A `state` is the GLM's coefficients followed by each factor's ln U.

    `fit` gives the family and the ties of monotone factors. It is replaced as those move.
    """

    def __init__(self, fit: Fit, factors: list[Levels]) -> None:
        self.fit = fit
        self._fixed_offset = fit.problem.offset
        self._factors = [replace(factor, codes=factor.codes.astype(np.intp)) for factor in factors]
        self._edges = np.cumsum([fit.problem.design.width, *(factor.size for factor in factors)])[:-1]

    def beta(self, state: Floats) -> Floats:
        return state[: self._edges[0]]

    def log_u(self, state: Floats) -> Floats:
        """ln U of every level, one factor after another."""
        return state[self._edges[0] :]

    def _log_u_by_factor(self, state: Floats) -> list[Floats]:
        return np.split(state, self._edges)[1:]

    def _u_by_factor(self, state: Floats) -> list[Floats]:
        return [np.exp(log_u) for log_u in self._log_u_by_factor(state)]

    def offset(self, state: Floats) -> Floats:
        """Each cell's ln U over all the factors, and any offset that the GLM had before."""
        pairs = zip(self._factors, self._log_u_by_factor(state), strict=True)
        offset = np.asarray(sum(log_u[factor.codes] for factor, log_u in pairs))
        return offset if self._fixed_offset is None else offset + self._fixed_offset

    def mean(self, state: Floats) -> Floats:
        return np.exp(self.fit.problem.design.times(self.beta(state)) + self.offset(state))

    def experience(self, state: Floats, mu: Floats) -> list[Experience]:
        claims = ActualAndExpected(self.fit.sample, self.fit.problem.family, mu)
        return [claims.experience(factor, u) for factor, u in zip(self._factors, self._u_by_factor(state), strict=True)]

    def curvature(self, mu: Floats) -> Curvature:
        problem = self.fit.problem
        design = problem.design
        free = self.fit.solution.free
        _, information = problem.working(mu, observed=_uses_observed_information(problem.family.power))
        return Curvature(
            glm=free.T @ (design.gram(information) + design.penalty) @ free,
            levels_on_glm=[design.cross(factor.codes, factor.size, information) @ free for factor in self._factors],
            between_factors=self._between_factors(information),
        )

    def _between_factors(self, information: Floats) -> dict[tuple[int, int], sparse.csr_array]:
        """The cells' information summed by the levels of each factor and of each one before it."""
        tables = {}
        for place, factor in enumerate(self._factors):
            for earlier_place, earlier in enumerate(self._factors[:place]):
                entries = (information, (factor.codes, earlier.codes))
                tables[place, earlier_place] = sparse.csr_array(entries, shape=(factor.size, earlier.size))
        return tables

    def _glm_score(self, state: Floats, mu: Floats) -> Floats:
        design = self.fit.problem.design
        score, _ = self.fit.problem.working(mu)
        return (design.transposed_times(score) - design.penalty @ self.beta(state)) @ self.fit.solution.free

    def newton_step(self, state: Floats, mu: Floats, curvature: Curvature) -> Floats:
        """The change of state that would solve the equations if they were linear, and each k stayed as it is."""
        p = self.fit.problem.family.power
        level_scores = []
        diagonals = []
        by_factor = zip(self.experience(state, mu), self._u_by_factor(state), curvature.levels_on_glm, strict=True)
        for experience, u, levels_on_glm in by_factor:
            level_information = levels_on_glm[:, 0]  # the intercept's column
            level_scores.append(_level_score(experience, u, p))
            diagonals.append(level_information + _penalty_information(experience, u, p))
        step = NewtonSystem(curvature, diagonals).solve(self._glm_score(state, mu), level_scores)

        free = self.fit.solution.free
        free_step, log_u_step = np.split(step, [free.shape[1]])
        return np.concatenate([free @ free_step, log_u_step])
