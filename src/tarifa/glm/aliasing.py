"""Coefficients that the cells cannot tell apart."""

import numpy as np

from ..errors import TarifaError, listing
from .design import Design
from .solver import Problem

_LEAST_DIAGONAL = 1e-300  # keeps an empty column from dividing by 0
_NULL_EIGENVALUE = 1e-11
_LEAST_LOADING = 1e-5  # a coefficient with more than this in a null direction is among the aliased
_ALIASED_LEVELS_SHOWN = 6


class AliasedError(TarifaError):
    """Some coefficients of `factors` cannot be told apart."""

    def __init__(self, message: str, factors: list[str]) -> None:
        super().__init__(message)
        self.factors = factors


def _aliased_columns(design: Design) -> list[int]:
    """The coefficients that can change together and leave every cell's η as it is."""
    gram = design.gram(np.ones(design.cells)) + design.penalty
    scale = np.sqrt(np.maximum(np.diag(gram), _LEAST_DIAGONAL))
    eigenvalues, eigenvectors = np.linalg.eigh(gram / np.outer(scale, scale))
    null_directions = eigenvectors[:, eigenvalues < _NULL_EIGENVALUE]
    loadings = np.abs(null_directions).max(axis=1, initial=0)
    return [int(column) for column in np.flatnonzero(loadings > _LEAST_LOADING)]


def refuse_aliased(problem: Problem) -> None:
    """Raise, naming the factors, where the cells cannot tell some coefficients apart. A penalty tells its own apart."""
    plain = [term for term in problem.terms if not term.penalties]
    design = Design(plain, len(problem.weight)) if problem.automatic else problem.design
    columns = _aliased_columns(design)
    if not columns:
        return
    owners = [owner for owner in map(design.owner, columns) if owner]
    names = list(dict.fromkeys(factor for factor, _ in owners))
    if len(names) == 1:
        raise AliasedError(f"The factor {names[0]!r} does not vary enough to be estimated. Remove it.", names)
    levels = listing((f"{factor} = {level}" for factor, level in owners), _ALIASED_LEVELS_SHOWN)
    raise AliasedError(
        f"The factors {listing(names)} cannot be told apart: some levels of one follow from the others ({levels}). "
        "Remove one of them, or group its levels. An interaction replaces the factors it is made of.",
        names,
    )
