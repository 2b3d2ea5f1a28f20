"""Finding the combinations of levels whose mean a fit drives to 0, so that it never converges."""

import numpy as np

from ..arrays import Flags, Floats, group
from .solver import Problem
from .terms import Term

_VANISHING = 1e-6  # of the mean over all cells


def _tells_apart(terms: list[Term], vanishing: Flags) -> bool:
    """Whether no combination of these terms' levels has both a cell that vanishes and one that does not."""
    combinations = group([(term.codes, term.size) for term in terms], len(vanishing))
    return not np.intersect1d(combinations.index[vanishing], combinations.index[~vanishing]).size


def _level(term: Term, cell: int) -> str:
    code = term.codes[cell]
    return f"{term.name} = {term.levels[code] if term.values is None else format(term.values[code], 'g')}"


def vanishing_combinations(problem: Problem, mu: Floats) -> list[str]:
    """Each in words, by the fewest factors that tell those cells from the rest."""
    vanishing = (problem.total == 0) & (np.abs(mu) < _VANISHING * problem.total.sum() / problem.weight.sum())
    if not vanishing.any():
        return []
    at_fault = list(problem.terms)
    for term in sorted(problem.terms, key=lambda term: -term.size):
        others = [other for other in at_fault if other is not term]
        if _tells_apart(others, vanishing):
            at_fault = others
    cells = np.flatnonzero(vanishing)
    distinct = cells[group([(term.codes[cells], term.size) for term in at_fault], len(cells)).member]
    return [" with ".join(_level(term, cell) for term in at_fault) for cell in distinct]
