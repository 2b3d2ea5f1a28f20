"""The search for pairs of factors that act together.

A pair is a table over the coarse bands of two factors, shrunk toward no effect. It is judged by what it would add to
the log of the restricted likelihood, beyond what the two factors could do apart.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Codes, Floats, fuse, sum_by
from ..coded import Coded
from .solver import Problem

_STRENGTH_EXPONENTS = np.arange(-4, 3, 0.1)  # the strengths tried are the largest information times 10 to these
_LONGEST_STEP = 0.5  # in a log relativity


@dataclass(frozen=True)
class Pair:
    """`effects` are those of the table's entries at the best `strength`, with the first factor's levels as rows."""

    first: str
    second: str
    evidence: float
    strength: float
    effects: Floats


def _margins(rows: int, columns: int) -> Floats:
    """The table's entries by the levels of the two factors."""
    return np.hstack([np.repeat(np.eye(rows), columns, axis=0), np.tile(np.eye(columns), (rows, 1))])


def _judged(names: tuple[str, str], score: Floats, information: Floats, margins: Floats, dispersion: float) -> Pair:
    weighted = margins * information[:, None]
    to_margins = np.linalg.pinv(margins.T @ weighted, rcond=1e-10, hermitian=True) @ weighted.T
    left_information = np.diag(information) - weighted @ to_margins
    left_score = score - score @ margins @ to_margins
    sizes, directions = np.linalg.eigh(left_information)
    sizes = np.maximum(sizes, 0)
    scores = left_score @ directions
    strengths = information.max() * 10 ** _STRENGTH_EXPONENTS[:, None]
    evidence = np.sum(scores**2 / dispersion / (sizes + strengths) - np.log1p(sizes / strengths), axis=1) / 2
    strength = float(strengths[evidence.argmax(), 0])
    effects = directions @ (scores / (sizes + strength))
    return Pair(*names, float(evidence.max()), strength, effects - margins @ (to_margins @ effects))


class _Search:
    def __init__(self, problem: Problem, mu: Floats, coarse: dict[str, Coded], dispersion: float) -> None:
        self._problem = problem
        self._mu = mu
        self._coarse = coarse
        self._dispersion = dispersion
        self._score, self._information = problem.working(mu)

    def _codes(self, names: tuple[str, str]) -> Codes:
        factors = [self._coarse[name] for name in names]
        return fuse([(factor.codes, factor.size) for factor in factors], len(self._mu)).astype(np.intp)

    def judged(self, names: tuple[str, str]) -> Pair:
        margins = _margins(*(self._coarse[name].size for name in names))
        codes = self._codes(names)
        score, information = (sum_by(codes, by_cell, len(margins)) for by_cell in (self._score, self._information))
        return _judged(names, score, information, margins, self._dispersion)

    def add(self, pair: Pair) -> None:
        """Let it take its signal from the others. The step is damped, since thin entries overshoot."""
        link = self._problem.link
        reach = _LONGEST_STEP if link.is_logarithmic else np.inf
        effects = np.clip(pair.effects, -reach, reach)[self._codes((pair.first, pair.second))]
        self._mu = link.mean(link.predictor(self._mu) + effects)
        self._score, self._information = self._problem.working(self._mu)


def best_pairs(
    problem: Problem,
    mu: Floats,
    coarse: dict[str, Coded],
    candidates: list[tuple[str, str]],
    dispersion: float,
    most: int,
    least_evidence: float,
) -> list[Pair]:
    """One after another. A candidate is judged again only while its last evidence could make it the best."""
    search = _Search(problem, mu, coarse, dispersion)
    waiting = [(search.judged(names), 0) for names in candidates]
    chosen: list[Pair] = []
    while waiting and len(chosen) < most:
        waiting.sort(key=lambda judged: round(judged[0].evidence, 6))
        pair, judged_after = waiting.pop()
        if pair.evidence < least_evidence:
            break
        if judged_after < len(chosen):
            waiting.append((search.judged((pair.first, pair.second)), len(chosen)))
        else:
            chosen.append(pair)
            search.add(pair)
    return chosen
