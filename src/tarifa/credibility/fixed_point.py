"""Credibility factors inside a GLM: the fixed point of the GLM given U and Bühlmann–Straub given the GLM.

Alternating the two creeps where z is near 1, because a change in the base is then all but undone by U. With
m = μγ and k = s²/a, the credibility step is the root of Σ w(y − mU)(mU)^(1−p) + k(1 − U)U^(1−p) for each level:
a penalised score equation. So Newton's method is applied to the coefficients and ln U together, and Anderson
mixing takes up what is left, which is the drift of k.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Codes, Floats, sum_by
from ..glm.estimate import refit, reshaped
from ..glm.fitted import Fit
from .structure import between_variance, credibility_factors, refuse_degenerate

MOST_ROUNDS = 200
TOLERANCE = 1e-9
_MEMORY = 5


@dataclass(frozen=True)
class Levels:
    """A credibility factor: each cell's code among `size` levels."""

    name: str
    codes: Codes
    size: int


@dataclass(frozen=True)
class Experience:
    """Bühlmann–Straub on y/m with weights w·m^(2−p), where m is the fitted mean without this factor."""

    weight: Floats
    mean: Floats
    within: float
    between: float

    @property
    def z(self) -> Floats:
        if self.within == 0:
            return np.asarray((self.weight > 0) & (self.between > 0), np.float64)
        return credibility_factors(self.weight, self.within, self.between)

    @property
    def relativity(self) -> Floats:
        return self.z * self.mean + 1 - self.z


@dataclass(frozen=True)
class FixedPoint:
    """The GLM with U held fixed, and each factor's experience against it."""

    fit: Fit
    experience: list[Experience]
    rounds: int
    converged: bool


@dataclass(frozen=True)
class _Curvature:
    """How the GLM's equations and the levels' respond to the coefficients and to each factor's ln U."""

    glm: Floats
    levels_on_glm: list[Floats]
    between_factors: dict[tuple[int, int], sparse.csr_array]


class _System:
    """The joint equations. A state is the GLM's coefficients followed by each factor's ln U."""

    def __init__(self, fit: Fit, factors: list[Levels]) -> None:
        self.fit, self.fixed_offset = fit, fit.problem.offset
        self.factors = [replace(factor, codes=factor.codes.astype(np.intp)) for factor in factors]
        self.edges = np.cumsum([fit.problem.design.width, *(factor.size for factor in factors)])[:-1]
        for factor in factors:
            seen = np.count_nonzero(sum_by(factor.codes, None, factor.size))
            refuse_degenerate(int(seen), fit.sample.observations, f"the credibility factor {factor.name!r}")

    def offset(self, state: Floats) -> Floats:
        logs = np.split(state, self.edges)[1:]
        offset = np.asarray(sum(log_u[factor.codes] for factor, log_u in zip(self.factors, logs, strict=True)))
        return offset if self.fixed_offset is None else offset + self.fixed_offset

    def mean(self, state: Floats) -> Floats:
        return np.exp(self.fit.problem.design.times(state[: self.edges[0]]) + self.offset(state))

    def experience(self, state: Floats, mu: Floats) -> list[Experience]:
        sample, p = self.fit.sample, self.fit.problem.family.power
        # μ/V(μ) is μ^(1−p). The negative binomial has no power, and with the Poisson's would have no fixed point.
        scale, listed_mu = mu / self.fit.problem.family.variance(mu), mu[sample.cell]
        expected, actual = sample.weight * mu * scale, sample.w * sample.y * scale[sample.cell]
        found = []
        for factor, log_u in zip(self.factors, np.split(state, self.edges)[1:], strict=True):
            u, listed = np.exp(log_u), factor.codes[sample.cell]
            weight = sum_by(factor.codes, expected, factor.size) * u ** (p - 2)
            seen = weight > 0
            total = sum_by(listed, actual, factor.size) * u ** (p - 1)
            mean = np.divide(total, weight, out=np.ones(factor.size), where=seen)
            squares = (actual * sample.y / listed_mu) @ u[listed] ** p
            within = max(float(squares - total @ mean), 0.0) / (sample.observations - int(seen.sum()))
            found.append(Experience(weight, mean, within, between_variance(weight[seen], mean[seen], within)))
        return found

    def curvature(self, mu: Floats) -> _Curvature:
        problem, free, p = self.fit.problem, self.fit.solution.free, self.fit.problem.family.power

        weight = problem.family.working(problem.link, problem.weight, problem.total, mu, observed=1 <= p <= 2)[1]
        return _Curvature(
            free.T @ (problem.design.gram(weight) + problem.design.penalty) @ free,
            [problem.design.cross(factor.codes, factor.size, weight) @ free for factor in self.factors],
            {
                (i, j): sparse.csr_array((weight, (a.codes, b.codes)), shape=(a.size, b.size))
                for i, a in enumerate(self.factors)
                for j, b in enumerate(self.factors[:i])
            },
        )


def _solve_linear(curvature: _Curvature, diagonal: list[Floats], right: list[Floats]) -> Floats:
    """The GLM and the largest factor are solved exactly, and any other factors by GMRES around that."""
    edges, big = np.cumsum([len(part) for part in right])[:-1], int(np.argmax([len(each) for each in diagonal]))
    cross = curvature.levels_on_glm
    schur = np.linalg.inv(curvature.glm - cross[big].T @ (cross[big] / diagonal[big][:, None]))

    def nearly_solved(head: Floats, *rest: Floats) -> Floats:
        parts = [part / each for part, each in zip(rest, diagonal, strict=True)]
        head = schur @ (head - parts[big] @ cross[big])
        parts[big] -= cross[big] @ head / diagonal[big]
        return np.concatenate([head, *parts])

    def times(vector: Floats) -> Floats:
        head, *rest = np.split(vector, edges)
        parts = [each * part + table @ head for each, part, table in zip(diagonal, rest, cross, strict=True)]
        for (i, j), table in curvature.between_factors.items():
            parts[i] += table @ rest[j]
            parts[j] += table.T @ rest[i]
        head = curvature.glm @ head + sum(part @ table for part, table in zip(rest, cross, strict=True))
        return nearly_solved(head, *parts)

    step = nearly_solved(*right)
    if len(diagonal) > 1:
        from scipy.sparse.linalg import LinearOperator, gmres

        step = gmres(
            LinearOperator((len(step),) * 2, times, dtype=np.float64), step, rtol=1e-7, restart=100, maxiter=4
        )[0]
    return step


def _newton_step(system: _System, state: Floats, mu: Floats, curvature: _Curvature) -> Floats:
    problem, free, p = system.fit.problem, system.fit.solution.free, system.fit.problem.family.power
    beta, *logs = np.split(state, system.edges)
    score = problem.family.working(problem.link, problem.weight, problem.total, mu, False)[0]
    right = [(problem.design.transposed_times(score) - problem.design.penalty @ beta) @ free]
    diagonal = []
    for own, log_u, table in zip(system.experience(state, mu), logs, curvature.levels_on_glm, strict=True):
        u = np.exp(log_u)
        # Where the levels do not differ, k is infinite; a vast one pins U to 1 as well.
        k = max(own.within / own.between, 1e-12) if own.between > 0 else 1e14 * own.weight.sum()
        right.append((own.weight * (own.mean - u) + k * (1 - u)) * u ** (1 - p))
        diagonal.append(table[:, 0] + k * (u ** (1 - p) * ((2 - p) * u + p - 1) if 1 <= p <= 2 else u ** (2 - p)))
    step = _solve_linear(curvature, diagonal, right)
    return np.concatenate([free @ step[: free.shape[1]], step[free.shape[1] :]])


def _iterate(system: _System, state: Floats, most: int) -> tuple[Floats, int, bool]:
    images: list[Floats] = []
    steps: list[Floats] = []
    size, curvature = np.inf, None
    for round_ in range(1, most + 1):
        mu = system.mean(state)
        if curvature is None or size > 0.03:
            curvature, images, steps = system.curvature(mu), [], []
        try:
            step = _newton_step(system, state, mu, curvature)
        except np.linalg.LinAlgError:
            return state, round_, False
        if not np.isfinite(size := float(np.abs(step).max())):
            return state, round_, False
        state = state + step / max(size, 1)
        if size < TOLERANCE:
            return state, round_, True
        images, steps = [*images[-_MEMORY:], state], [*steps[-_MEMORY:], step]
        if len(steps) > 1:
            mix = np.linalg.lstsq(np.diff(steps, axis=0).T, step, rcond=1e-10)[0]
            correction = mix @ np.diff(images, axis=0)
            state = state - correction / max(np.abs(correction).max() / 0.1, 1)
    return state, most, False


@np.errstate(all="ignore")
def solve_credibility(fit: Fit, factors: list[Levels]) -> FixedPoint:
    """Solve from a log-link `fit` without the factors. The result is verified by one plain round of both steps."""
    system = _System(fit, factors)
    width = system.edges[0]
    state = np.concatenate([fit.solution.beta, np.zeros(sum(factor.size for factor in factors))])
    rounds = 0
    while True:
        state, used, settled = _iterate(system, state, MOST_ROUNDS - rounds)
        rounds += used
        # The shape and the ties of a monotone factor are held while iterating, and may move here.
        fit = system.fit = reshaped(refit(fit, fit.problem.with_offset(system.offset(state)), state[:width]))
        moved = np.abs(fit.solution.beta - state[:width]).max()
        state = np.concatenate([fit.solution.beta, state[width:]])
        experience = system.experience(state, fit.solution.mu)
        gap = np.abs(np.log(np.concatenate([own.relativity for own in experience])) - state[width:]).max()
        converged = bool(settled and max(gap, moved) < 10 * TOLERANCE)
        if converged or not settled or rounds >= MOST_ROUNDS:
            return FixedPoint(fit, experience, rounds, converged)
