"""What holds the levels of an automatic factor together."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..places import neighbouring_pairs

_PULL_TO_THE_MEAN = 0.003  # of a place, beside 1 to each neighbour; it settles the level of an island


@dataclass(frozen=True)
class Penalty:
    """`strength` × eᵀ·`matrix`·e is added to the deviance, for the levels' effects e. It holds `rank` directions."""

    matrix: sparse.csr_array
    rank: int
    strength: float = 1.0


def _of_contrasts(contrasts: Floats, rank: int) -> Penalty:
    return Penalty(sparse.csr_array(contrasts.T @ contrasts), rank)


def between_neighbours(size: int, ordered: list[int], gaps: Floats) -> Penalty:
    """Each squared difference over its gap, so that a steady rise costs the same in few bands as in many."""
    differences = np.diff(np.eye(size)[ordered], axis=0)
    return _of_contrasts(differences / np.sqrt(gaps)[:, None], len(gaps))


def toward_the_curve(outside: list[int], weight_on_curve: Floats) -> Penalty:
    """For levels that stand outside an order, such as (missing): their squared distances from the curve's mean."""
    shares = weight_on_curve / weight_on_curve.sum()
    return _of_contrasts(np.eye(len(shares))[outside] - shares, len(outside))


def toward_the_mean(size: int) -> Penalty:
    return _of_contrasts(np.eye(size) - 1 / size, size - 1)


def toward_zero(size: int) -> Penalty:
    """The same, for a factor that has no base level: the model's own base is then the mean."""
    return Penalty(sparse.eye_array(size, format="csr"), size)


def between_places(places: Floats) -> Penalty:
    """The squared differences of neighbours. A place without coordinates is drawn toward the mean."""
    size = len(places)
    first, second = neighbouring_pairs(places).T
    links = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(size, size))
    links = links + links.T
    neighbours = links.sum(axis=1)
    diagonal = np.where(neighbours > 0, neighbours + _PULL_TO_THE_MEAN, 1.0)
    return Penalty(sparse.csr_array(sparse.diags_array(diagonal) - links), size)
