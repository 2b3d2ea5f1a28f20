"""The linear system of a Newton step on a GLM and its credibility factors together.

The unknowns are the GLM's free coefficients, followed by each factor's ln U. A factor's own block is diagonal, so the
GLM and the largest factor are solved exactly, and any other factors by GMRES around that.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats

_GMRES_TOLERANCE = 1e-7
_GMRES_RESTART_AFTER = 100
_GMRES_MOST_CYCLES = 4


@dataclass(frozen=True)
class Curvature:
    """How the GLM's equations and the levels' respond to the coefficients and to each factor's ln U."""

    glm: Floats  # coefficients by coefficients
    levels_on_glm: list[Floats]  # for each factor, its levels by coefficients
    between_factors: dict[tuple[int, int], sparse.csr_array]  # for each two factors, levels by levels


class NewtonSystem:
    """The curvature, completed by the diagonal of each factor's own block."""

    def __init__(self, curvature: Curvature, diagonals: list[Floats]) -> None:
        self._curvature = curvature
        self._diagonals = diagonals
        sizes = [len(diagonal) for diagonal in diagonals]
        self._edges = np.cumsum([len(curvature.glm), *sizes])[:-1]
        self._largest = int(np.argmax(sizes))
        cross = curvature.levels_on_glm[self._largest]
        schur_complement = curvature.glm - cross.T @ (cross / diagonals[self._largest][:, None])
        self._schur_inverse = np.linalg.inv(schur_complement)

    def solve(self, glm_score: Floats, level_scores: list[Floats]) -> Floats:
        """The step that brings these scores to 0."""
        step = self._solve_roughly(glm_score, level_scores)
        if len(self._diagonals) == 1:
            return step
        from scipy.sparse.linalg import LinearOperator, gmres

        operator = LinearOperator((len(step), len(step)), self._preconditioned_times, dtype=np.float64)
        step, _ = gmres(operator, step, rtol=_GMRES_TOLERANCE, restart=_GMRES_RESTART_AFTER, maxiter=_GMRES_MOST_CYCLES)
        return step

    def _solve_roughly(self, glm_score: Floats, level_scores: list[Floats]) -> Floats:
        """The step if every factor but the largest stood apart from the rest."""
        largest = self._largest
        cross = self._curvature.levels_on_glm[largest]
        level_steps = [score / diagonal for score, diagonal in zip(level_scores, self._diagonals, strict=True)]
        glm_step = self._schur_inverse @ (glm_score - level_steps[largest] @ cross)
        level_steps[largest] -= cross @ glm_step / self._diagonals[largest]
        return np.concatenate([glm_step, *level_steps])

    def _times(self, step: Floats) -> tuple[Floats, list[Floats]]:
        """The system's matrix times a step: the scores, of the GLM and of each factor, that the step answers."""
        curvature = self._curvature
        glm_step, *level_steps = np.split(step, self._edges)
        level_scores = [
            diagonal * level_step + cross @ glm_step
            for diagonal, level_step, cross in zip(self._diagonals, level_steps, curvature.levels_on_glm, strict=True)
        ]
        for (first, second), table in curvature.between_factors.items():
            level_scores[first] += table @ level_steps[second]
            level_scores[second] += table.T @ level_steps[first]
        from_levels = sum(
            level_step @ cross for level_step, cross in zip(level_steps, curvature.levels_on_glm, strict=True)
        )
        return curvature.glm @ glm_step + from_levels, level_scores

    def _preconditioned_times(self, step: Floats) -> Floats:
        return self._solve_roughly(*self._times(step))
