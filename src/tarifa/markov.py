"""Markov chains in continuous time on finitely many states.

An intensity matrix Q has the rates of moving between states off its diagonal, and rows that add up to 0.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import calls
from .arrays import Codes, Floats
from .chains import closed_classes, irreducible_stationary
from .errors import TarifaError

__all__ = ["birth_death", "forward", "holding_times", "jump_chain", "poisson_process", "stationary", "transition"]

_ROW_SUM_TOLERANCE = 1e-9  # as a share of the largest rate
_RELATIVE_TOLERANCE = 1e-10
_ABSOLUTE_TOLERANCE = 1e-13


def _intensities(matrix: ArrayLike) -> Floats:
    """The matrix as an array, once it is seen to be an intensity matrix."""
    q = calls.numbers("An intensity matrix", matrix, dimensions=2)
    if q.ndim != 2 or q.shape[0] != q.shape[1] or not q.size:
        raise TarifaError("An intensity matrix is square, and holds finite numbers.")
    off_diagonal = q - np.diag(np.diag(q))
    is_unbalanced = np.abs(q.sum(axis=1)) > _ROW_SUM_TOLERANCE * np.abs(q).max()
    if (off_diagonal < 0).any() or is_unbalanced.any():
        raise TarifaError("An intensity matrix has no negative rate off its diagonal, and each row adds up to 0.")
    return q


def transition(intensities: ArrayLike, time: float) -> Floats:
    """P(t) = exp(Qt)."""
    from scipy.linalg import expm

    return np.asarray(expm(_intensities(intensities) * calls.number("time", time, 0)), np.float64)


def forward(intensities: Callable[[float], ArrayLike] | ArrayLike, start: ArrayLike, times: ArrayLike) -> Floats:
    """Solve p′(t) = p(t) Q(t) from p(0) = `start`. Returns one row for each of the rising `times`."""
    from scipy.integrate import solve_ivp

    def at_time(t: float) -> Floats:
        return _intensities(intensities(t) if callable(intensities) else intensities)

    report_times = np.atleast_1d(calls.numbers("times", times))
    initial = calls.numbers("start", start)
    if initial.shape != (states := len(at_time(0.0)),):
        raise calls.wrong("start", start, f"a number for each of the {states} states")
    if not len(report_times) or report_times[0] < 0 or (np.diff(report_times) <= 0).any():
        raise TarifaError("times must rise, from 0 or later.")
    end = report_times[-1]
    if end == 0:
        return initial[None]

    def slope(t: float, p: Floats) -> Floats:
        return p @ at_time(t)

    solved = solve_ivp(
        slope,
        (0, end),
        initial,
        method="LSODA",
        t_eval=report_times,
        rtol=_RELATIVE_TOLERANCE,
        atol=_ABSOLUTE_TOLERANCE,
    )
    if not solved.success:
        raise TarifaError(f"The forward equations could not be solved: {solved.message}")
    return np.asarray(solved.y.T, np.float64)


def stationary(intensities: ArrayLike) -> Floats:
    """The π with πQ = 0 that adds up to 1."""
    q = _intensities(intensities)
    classes: list[Codes] = closed_classes(q > 0)
    if len(classes) > 1:
        raise TarifaError(f"The chain has {len(classes)} closed classes, and so no single stationary distribution.")
    recurrent = classes[0]
    stack_of_one = q[np.ix_(recurrent, recurrent)][None]
    shares = np.zeros(len(q))
    shares[recurrent] = irreducible_stationary(stack_of_one)[0]
    return shares


def holding_times(intensities: ArrayLike) -> Floats:
    """The mean stay in each state, −1 / q_ii; infinite in a state that is never left."""
    with np.errstate(divide="ignore"):
        return 1 / np.abs(np.diag(_intensities(intensities)))


def jump_chain(intensities: ArrayLike) -> Floats:
    """The probabilities of where each move leads. A state that is never left leads to itself."""
    q = _intensities(intensities)
    leaving = -np.diag(q)
    return np.eye(len(q)) + q / np.where(leaving > 0, leaving, 1)[:, None]


def birth_death(births: ArrayLike, deaths: ArrayLike) -> Floats:
    """Q on 0 … n, where `births[i]` is the rate from i to i + 1 and `deaths[i]` the rate from i + 1 to i."""
    up = calls.numbers("births", births)
    down = calls.numbers("deaths", deaths)
    if up.ndim != 1 or up.shape != down.shape:
        raise TarifaError("Give as many death rates as birth rates.")
    off_diagonal = np.diag(up, 1) + np.diag(down, -1)
    return _intensities(off_diagonal - np.diag(off_diagonal.sum(axis=1)))


def poisson_process(rate: float, most: int) -> Floats:
    """Q of a count of events on 0 … `most`, the last state meaning that many or more."""
    most = calls.whole("most", most)
    return birth_death(np.full(most, calls.number("rate", rate, 0)), np.zeros(most))
