"""The second derivatives of a problem at one point, and the step that they give.

A *wide* term has too many levels for a dense matrix. Its own block is sparse, so it is eliminated first, and the
step of the other coefficients is found from what is left.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy import sparse

from ..arrays import Floats
from .design import Design
from .quadratic import best_step
from .sparse_inverse import sparse_inverse
from .terms import Term

_MOST_SWEEPS = 40
_SWEEP_TOLERANCE = 1e-3  # as a share of the step


class Information:
    """The cells' information summed: over the design, by each wide term's levels, and across those."""

    def __init__(self, design: Design, wide: Sequence[Term], by_cell: Floats) -> None:
        self.gram = design.gram(by_cell)
        self.crosses = [design.cross(term.codes, term.size, by_cell) for term in wide]
        self.between_wide = {
            (one, other): sparse.csr_array(
                (by_cell, (wide[one].codes, wide[other].codes)), shape=(wide[one].size, wide[other].size)
            )
            for one, other in permutations(range(len(wide)), 2)
        }


class Eliminated:
    """A wide term taken out of the system. `reduced` is then the Hessian of the design's coefficients.

    `response` says how far each level gives way when one of those moves.
    """

    def __init__(self, term: Term, cross: Floats, hessian: Floats) -> None:
        self.cross = cross
        self.information = cross[:, 0]  # the intercept's column
        self.inverse = sparse_inverse(sparse.csr_array(term.penalty + sparse.diags_array(self.information)))
        self.response = self.inverse.times(cross)
        self.reduced = hessian - cross.T @ self.response


class Curvature:
    """The information with the penalties added."""

    def __init__(self, information: Information, design: Design, wide: Sequence[Term]) -> None:
        self._between_wide = information.between_wide
        self._edges = np.cumsum([design.width, *(term.size for term in wide)])[:-1]
        self.hessian = information.gram + design.penalty
        self.wide = [
            Eliminated(term, cross, self.hessian) for term, cross in zip(wide, information.crosses, strict=True)
        ]

    def step(self, gradient: Floats, constraints: Floats, beta: Floats) -> tuple[Floats, Floats]:
        """The step to the optimum within the constraints, and those that bind. Several wide terms take turns."""
        if not self.wide:
            return best_step(self.hessian, gradient, constraints, beta)
        gradients = np.split(gradient, self._edges)
        steps = [np.zeros_like(part) for part in gradients]
        for _ in range(_MOST_SWEEPS if len(self.wide) > 1 else 1):
            before = np.concatenate(steps)
            for place in range(len(self.wide)):
                binding = self._take_turn(place, gradients, steps, constraints, beta[: self._edges[0]])
            step = np.concatenate(steps)
            if np.abs(step - before).max() <= _SWEEP_TOLERANCE * np.abs(step).max():
                break
        return step, binding

    def _take_turn(
        self, place: int, gradients: list[Floats], steps: list[Floats], constraints: Floats, beta: Floats
    ) -> Floats:
        """Renew the steps of the design and of one wide term, with the other wide terms' as they are."""
        block = self.wide[place]
        of_design = gradients[0]
        of_levels = gradients[place + 1]
        for other, other_block in enumerate(self.wide):
            if other != place:
                of_design = of_design - steps[other + 1] @ other_block.cross
                of_levels = of_levels - self._between_wide[place, other] @ steps[other + 1]
        steps[0], binding = best_step(block.reduced, of_design - of_levels @ block.response, constraints, beta)
        steps[place + 1] = block.inverse.times(of_levels) - block.response @ steps[0]
        return binding
