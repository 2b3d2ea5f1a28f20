"""The long run of a finite Markov chain, in discrete or continuous time."""

import numpy as np

from .arrays import Codes, Flags, Floats


def closed_classes(moves: Flags) -> list[Codes]:
    """The sets of states that are never left once entered. `moves[i, j]` says whether i can lead straight to j."""
    reach = moves | np.eye(len(moves), dtype=np.bool_)
    for via in range(len(reach)):
        reach |= np.outer(reach[:, via], reach[via])
    recurrent = np.flatnonzero((reach <= reach.T).all(axis=1))
    return [np.flatnonzero(reach[state]) for state in recurrent if reach[state].argmax() == state]


def irreducible_stationary(matrices: Floats) -> Floats:
    """π of each matrix in a stack, by the elimination of Grassmann, Taksar and Heyman.

    It never subtracts, so the share of a level that is hardly ever reached keeps its relative accuracy. The diagonal
    is not read, so transition and intensity matrices serve alike.
    """
    work, size = matrices.copy(), matrices.shape[1]
    for last in range(size - 1, 0, -1):
        work[:, :last, last] /= np.maximum(work[:, last, :last].sum(axis=1), 1e-280)[:, None]
        work[:, :last, :last] += work[:, :last, last, None] * work[:, None, last, :last]
    shares = np.zeros(matrices.shape[:2])
    shares[:, 0] = 1
    for state in range(1, size):
        shares[:, state] = np.sum(shares[:, :state] * work[:, :state, state], axis=1)
        shares /= shares.sum(axis=1, keepdims=True)
    return shares
