"""The inverse of a large, sparse, positive definite matrix, which is never formed.

A map's places are put in layers, such that each has neighbours only in the layers beside its own. The matrix is then
block tridiagonal, and only blocks the size of a layer are ever dense: some √n places across, for a map of n.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from ..arrays import Floats

_THINNEST_LAYER = 64


def dense_inverse(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite matrix, with the logarithm of its determinant."""
    from scipy.linalg import lapack

    scale = 1 / np.sqrt(np.diag(matrix))
    scaling = np.outer(scale, scale)
    root, failed = lapack.dpotrf(matrix * scaling, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    lower, _ = lapack.dpotri(root, lower=True)
    inverse = (lower + np.tril(lower, -1).T) * scaling
    return inverse, 2 * float(np.log(np.diag(root) / scale).sum())


def _layers(matrix: sparse.csr_array) -> list[slice]:
    """Each reaches as far as the rows before it do."""
    size = matrix.shape[0]
    reach = np.maximum.accumulate(np.maximum.reduceat(matrix.indices, matrix.indptr[:-1])) + 1
    ends = [0, min(_THINNEST_LAYER, size)]
    while ends[-1] < size:
        ends.append(min(max(int(reach[ends[-1] - 1]), ends[-1] + _THINNEST_LAYER), size))
    return [slice(start, end) for start, end in pairwise(ends)]


class DiagonalInverse:
    def __init__(self, diagonal: Floats) -> None:
        self._inverse = 1 / diagonal
        self.log_determinant = float(np.log(diagonal).sum())

    def times(self, columns: Floats) -> Floats:
        return np.asarray((columns.T * self._inverse).T)

    def diagonal(self) -> Floats:
        return self._inverse


class LayeredInverse:
    """`log_determinant` is that of the matrix itself."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        self._order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        matrix = matrix[self._order][:, self._order]
        self._layers = _layers(matrix)
        self._links = [matrix[layer, following] for layer, following in pairwise(self._layers)]
        self._inverses: list[Floats] = []  # of each layer's block, once those before it are eliminated
        self.log_determinant = 0.0
        for place, layer in enumerate(self._layers):
            block = matrix[layer, layer].toarray()
            if place:
                link = self._links[place - 1]
                block -= link.T @ (link.T @ self._inverses[-1]).T
            inverse, log_determinant = dense_inverse(block)
            self._inverses.append(inverse)
            self.log_determinant += log_determinant

    def times(self, columns: Floats) -> Floats:
        parts = [columns[self._order[layer]] for layer in self._layers]
        parts[0] = self._inverses[0] @ parts[0]
        for place, link in enumerate(self._links):
            parts[place + 1] = self._inverses[place + 1] @ (parts[place + 1] - link.T @ parts[place])
        for place, link in reversed(list(enumerate(self._links))):
            parts[place] -= self._inverses[place] @ (link @ parts[place + 1])
        return self._in_given_order(parts)

    def diagonal(self) -> Floats:
        block = self._inverses[-1]
        parts = [np.diag(block)]
        for inverse, link in zip(self._inverses[-2::-1], self._links[::-1], strict=True):
            carried = link.T @ inverse
            block = inverse + carried.T @ block @ carried
            parts.append(np.diag(block).copy())
        return self._in_given_order(parts[::-1])

    def _in_given_order(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts)[np.argsort(self._order)]


def sparse_inverse(matrix: sparse.csr_array) -> DiagonalInverse | LayeredInverse:
    return DiagonalInverse(matrix.diagonal()) if matrix.nnz <= matrix.shape[0] else LayeredInverse(matrix)
