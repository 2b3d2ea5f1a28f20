"""The optimum of a quadratic model within monotone constraints, and the levels that those constraints tie."""

import numpy as np

from ..arrays import Floats

_ITERATIONS_PER_CONSTRAINT = 50


def best_step(hessian: Floats, gradient: Floats, constraints: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """The step from β to the optimum among the points with Cβ ≥ 0, and the rows of C that bind there."""
    scale = 1 / np.sqrt(np.diag(hessian))
    root = np.linalg.cholesky(hessian * np.outer(scale, scale))
    # In the coordinates of the Cholesky root the Hessian is the identity, so the gradient is the step.
    step = np.linalg.solve(root, gradient * scale)
    binding = constraints[:0]
    if len(constraints):
        from scipy.optimize import nnls

        # The dual of the constrained problem is a non-negative least squares problem in the multipliers.
        normals = np.linalg.solve(root, (constraints * scale).T)
        free_optimum = step + root.T @ (beta / scale)
        multipliers, _ = nnls(normals, -free_optimum, maxiter=_ITERATIONS_PER_CONSTRAINT * len(constraints))
        step = step + normals @ multipliers
        binding = constraints[multipliers > 0]
    return np.asarray(np.linalg.solve(root.T, step) * scale), binding


def free_directions(binding: Floats, width: int) -> Floats:
    """A 0/1 basis in which tied levels share a coefficient, and those tied to the base have none."""
    base = width  # the base has no coefficient, and stands after the last one
    tie = np.arange(width + 1)  # tied coefficients all hold the highest place among them
    for constraint in binding:
        # A constraint compares two coefficients, or one with the base.
        first, second = [*np.flatnonzero(constraint), base][:2]
        joined = (tie[first], tie[second])
        tie[np.isin(tie, joined)] = max(joined)
    ties_apart_from_base = np.unique(tie)[:-1]
    return np.asarray(tie[:width, None] == ties_apart_from_base, np.float64)
