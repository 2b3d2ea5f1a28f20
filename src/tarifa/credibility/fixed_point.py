"""Credibility factors inside a GLM: the fixed point of the GLM given U and Bühlmann–Straub given the GLM.

Alternating the two creeps where z is near 1, because a change in the base is then all but undone by U. So Newton's
method is applied to the coefficients and ln U together, and Anderson mixing takes up what is left, which is the drift
of k = s²/a.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, sum_by
from ..glm.estimate import refit, reshaped
from ..glm.fitted import Fit
from .equations import JointEquations
from .experience import Experience, Levels
from .structure import refuse_degenerate

__all__ = ["MOST_ROUNDS", "TOLERANCE", "Experience", "FixedPoint", "Levels", "solve_credibility"]

MOST_ROUNDS = 200
TOLERANCE = 1e-9

_VERIFIED_WITHIN = 10 * TOLERANCE
_LONGEST_STEP = 1.0
_KEEP_CURVATURE_UP_TO = 0.03  # after a longer step it is worked out afresh

_MIXING_MEMORY = 5
_MIXING_SINGULAR_BELOW = 1e-10
_LONGEST_CORRECTION = 0.1


@dataclass(frozen=True)
class FixedPoint:
    """The GLM with U held fixed, and each factor's experience against it."""

    fit: Fit
    experience: list[Experience]
    rounds: int
    converged: bool


@dataclass(frozen=True)
class _Progress:
    state: Floats
    rounds: int
    settled: bool


def _capped(change: Floats, longest: float) -> Floats:
    """The change, scaled down if any entry is beyond `longest`."""
    return change / max(float(np.abs(change).max()) / longest, 1)


class _AndersonMixing:
    """Corrects a state by the blend of the last few steps that best cancels the newest."""

    def __init__(self) -> None:
        self._states: list[Floats] = []
        self._steps: list[Floats] = []

    def corrected(self, state: Floats, step: Floats) -> Floats:
        """`state` is where `step` has just led."""
        self._states = [*self._states[-_MIXING_MEMORY:], state]
        self._steps = [*self._steps[-_MIXING_MEMORY:], step]
        if len(self._steps) == 1:
            return state
        blend, *_ = np.linalg.lstsq(np.diff(self._steps, axis=0).T, step, rcond=_MIXING_SINGULAR_BELOW)
        correction = blend @ np.diff(self._states, axis=0)
        return state - _capped(correction, _LONGEST_CORRECTION)


def _iterate(equations: JointEquations, state: Floats, most_rounds: int) -> _Progress:
    """Take Newton steps until they settle, fail, or use up the rounds."""
    step_length = np.inf
    for rounds in range(1, most_rounds + 1):
        mu = equations.mean(state)
        if step_length > _KEEP_CURVATURE_UP_TO:
            curvature = equations.curvature(mu)
            mixing = _AndersonMixing()
        try:
            step = equations.newton_step(state, mu, curvature)
        except np.linalg.LinAlgError:
            return _Progress(state, rounds, settled=False)
        step_length = float(np.abs(step).max())
        if not np.isfinite(step_length):
            return _Progress(state, rounds, settled=False)
        state = state + _capped(step, _LONGEST_STEP)
        if step_length < TOLERANCE:
            return _Progress(state, rounds, settled=True)
        state = mixing.corrected(state, step)
    return _Progress(state, most_rounds, settled=False)


def _glm_given_u(equations: JointEquations, state: Floats) -> Fit:
    """The plain GLM step. The shape and the ties of a monotone factor are held while iterating, and may move here."""
    problem = equations.fit.problem.with_offset(equations.offset(state))
    return reshaped(refit(equations.fit, problem, equations.beta(state)))


def _largest_move(equations: JointEquations, state: Floats, fit: Fit, experience: list[Experience]) -> float:
    """How far the plain steps, which gave `fit` and `experience`, moved any coefficient or ln U from the state."""
    log_relativities = np.log(np.concatenate([of_factor.relativity for of_factor in experience]))
    log_u_move = np.abs(log_relativities - equations.log_u(state)).max()
    beta_move = np.abs(fit.solution.beta - equations.beta(state)).max()
    return float(max(log_u_move, beta_move))


def _refuse_degenerate_factors(fit: Fit, factors: list[Levels]) -> None:
    for factor in factors:
        levels_seen = int(np.count_nonzero(sum_by(factor.codes, None, factor.size)))
        refuse_degenerate(levels_seen, fit.sample.observations, f"the credibility factor {factor.name!r}")


@np.errstate(all="ignore")
def solve_credibility(fit: Fit, factors: list[Levels]) -> FixedPoint:
    """Solve from a log-link `fit` without the factors. The result is verified by one plain round of both steps."""
    _refuse_degenerate_factors(fit, factors)
    equations = JointEquations(fit, factors)
    log_u = np.zeros(sum(factor.size for factor in factors))
    state = np.concatenate([fit.solution.beta, log_u])
    rounds = 0
    while True:
        progress = _iterate(equations, state, MOST_ROUNDS - rounds)
        rounds += progress.rounds

        fit = _glm_given_u(equations, progress.state)
        equations.fit = fit
        state = np.concatenate([fit.solution.beta, equations.log_u(progress.state)])
        experience = equations.experience(state, fit.solution.mu)

        converged = progress.settled and _largest_move(equations, progress.state, fit, experience) < _VERIFIED_WITHIN
        if converged or not progress.settled or rounds >= MOST_ROUNDS:
            return FixedPoint(fit, experience, rounds, converged)
