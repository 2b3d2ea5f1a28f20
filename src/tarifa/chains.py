"""The long run of a finite Markov chain, in discrete or continuous time."""

import numpy as np

from .arrays import Codes, Flags, Floats

_LEAST_OUTFLOW = 1e-280  # keeps a rate that has underflowed from dividing by 0


def _reachable(moves: Flags) -> Flags:
    """States by states: whether the first can lead to the second in any number of moves, or is the second."""
    reach = moves | np.eye(len(moves), dtype=np.bool_)
    for via in range(len(reach)):
        reach |= np.outer(reach[:, via], reach[via])
    return reach


def reached_from(starts: Flags, moves: Flags) -> Flags:
    return np.asarray(_reachable(moves)[starts].any(axis=0))


def closed_classes(moves: Flags) -> list[Codes]:
    """The sets of states that are never left once entered. `moves[i, j]` says whether i can lead straight to j."""
    reach = _reachable(moves)
    can_always_return = (reach <= reach.T).all(axis=1)
    classes: list[Codes] = []
    for state in np.flatnonzero(can_always_return):
        members = np.flatnonzero(reach[state])
        if state == members[0]:
            classes.append(members)
    return classes


def _eliminate_states(matrices: Floats) -> Floats:
    """Take the states out from the last, passing each one's inflow on to where it leads.

    Above the diagonal, a state's column is left with the flow into it from each earlier state, over its own outflow.
    """
    flows = matrices.copy()
    for last in range(matrices.shape[1] - 1, 0, -1):
        outflow = np.maximum(flows[:, last, :last].sum(axis=1), _LEAST_OUTFLOW)
        flows[:, :last, last] /= outflow[:, None]
        flows[:, :last, :last] += flows[:, :last, last, None] * flows[:, None, last, :last]
    return flows


def irreducible_stationary(matrices: Floats) -> Floats:
    """π of each matrix in a stack, by the elimination of Grassmann, Taksar and Heyman.

    It never subtracts, so the share of a level that is hardly ever reached keeps its relative accuracy. The diagonal
    is not read, so transition and intensity matrices serve alike.
    """
    flows = _eliminate_states(matrices)
    shares = np.zeros(matrices.shape[:2])
    shares[:, 0] = 1
    for state in range(1, matrices.shape[1]):
        shares[:, state] = np.sum(shares[:, :state] * flows[:, :state, state], axis=1)
        shares /= shares.sum(axis=1, keepdims=True)
    return shares
