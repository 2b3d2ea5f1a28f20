"""The strengths of automatic terms by restricted likelihood, and which terms have no signal.

Each round sums the information over the cells once. The strengths are then updated on that quadratic model, by Fellner
and Schall's rule: φ × effective parameters ÷ roughness. A damped step of the solver ends the round.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..arrays import Floats, sum_by
from .curvature import Information
from .families import PowerFamily
from .links import LOG
from .mixed_cells import MixedCells
from .posterior import Posterior
from .sample import Sample
from .solver import Problem, damped
from .terms import Term

LeastEvidence = Callable[[float], float]  # for a term whose effects have this standard deviation

_MOST_ROUNDS = 25
_UPDATES_A_ROUND = 8
_SETTLED_STEP = 0.03
_SETTLED_STRENGTH = 0.03  # in its logarithm
_FARTHEST_UPDATE = 30.0  # times, up or down
_NO_PARAMETERS = 0.02
_RIGID = 1e6  # times the information of the whole book
_WEAKEST = 1e-8  # likewise
_LEAST_DISPERSION = 1e-9  # as a share of that around one flat mean, for data without noise


@dataclass(frozen=True)
class Tuned:
    """A problem at its best strengths, and a point near its optimum. `evidence` has dropped terms too."""

    problem: Problem
    beta: Floats
    mu: Floats
    dispersion: float = 1.0
    evidence: dict[str, float] = field(default_factory=dict)

    def effects(self, term: Term) -> Floats:
        """By level."""
        of_design, *of_wide = self.problem.parts(self.beta)
        if term.is_wide:
            return of_wide[[wide.name for wide in self.problem.wide].index(term.name)]
        return self.problem.design.contrast(term) @ of_design

    def with_terms(self, terms: list[Term]) -> "Tuned":
        """For other terms on the same cells. Those that it had start where they were, and new ones at 0."""
        problem = replace(self.problem, terms=[], wide=[]).with_added(terms)
        span = self.problem.design.span
        kept = [self.beta[span[term.name]] if term.name in span else np.zeros(term.width) for term in problem.terms]
        beta = np.concatenate([self.beta[:1], *kept, *map(self.effects, problem.wide)])
        return replace(self, problem=problem, beta=beta, mu=problem.mean(beta))


def _score_variance_ratio(problem: Problem, sample: Sample, mu: Floats) -> float:
    """The observations' squared scores over their information."""
    if isinstance(problem.family, MixedCells):
        return problem.family.score_variance_ratio(mu)
    slope = problem.link.slope(mu)
    ratio = slope / problem.family.variance(mu)
    listed = sample.cell
    beyond_zeros = sample.w**2 * sample.y * (sample.y - 2 * mu[listed]) @ ratio[listed] ** 2
    return float((sample.squared_weight @ (mu * ratio) ** 2 + beyond_zeros) / (sample.weight @ (slope * ratio)))


def dispersion_at(problem: Problem, sample: Sample, mu: Floats, parameters: float) -> float:
    """How noisy the scores are. Unlike Pearson's φ, it is not swayed by a claim in a few days of cover.

    Counts are never taken as steadier than their law has them.
    """
    ratio = _score_variance_ratio(problem, sample, mu) * sample.observations / max(sample.observations - parameters, 1)
    if not problem.family.estimates_dispersion:
        return max(ratio, 1.0)
    flat = np.full_like(mu, problem.total.sum() / problem.weight.sum())
    return max(ratio, _LEAST_DISPERSION * _score_variance_ratio(problem, sample, flat), 0.0) or 1.0


class _Round:
    """The quadratic model at one point. A strength that leaves no parameters is made rigid, and stays so."""

    def __init__(self, tuned: Tuned) -> None:
        problem = tuned.problem
        score, information = problem.working(tuned.mu)
        self._tuned = tuned
        self._score = problem.summed(score)
        self._information = Information(problem.design, problem.wide, information)
        self._total = float(information.sum())
        self._weights: dict[str, Floats] = {}
        self.posterior = self._at(problem)
        self.parameters = 0.0

    def _at(self, problem: Problem) -> Posterior:
        return Posterior(problem, self._information, self._score, self._tuned.beta)

    def is_rigid(self, term: Term) -> bool:
        return min(term.strengths) > _RIGID * self._total / _FARTHEST_UPDATE

    def _better(self, strength: float, parameters: float, roughness: float) -> float:
        ideal = self._tuned.dispersion * parameters / roughness if roughness > 0 else np.inf
        if (parameters < _NO_PARAMETERS and ideal > strength) or strength > _RIGID * self._total / _FARTHEST_UPDATE:
            return max(strength, _RIGID * self._total)
        return max(
            float(np.clip(ideal, strength / _FARTHEST_UPDATE, strength * _FARTHEST_UPDATE)), _WEAKEST * self._total
        )

    def _update(self) -> float:
        """Returns the largest change."""
        posterior = self.posterior
        terms = []
        changes = [0.0]
        self.parameters = 1.0 + sum(term.width for term in posterior.problem.terms if not term.penalties)
        for term in posterior.problem.automatic:
            parameters = posterior.parameters(term)
            strengths = list(map(self._better, term.strengths, parameters, posterior.roughness(term)))
            terms.append(term.with_strengths(strengths))
            changes += np.abs(np.log(np.divide(strengths, term.strengths))).tolist()
            self.parameters += sum(parameters)
        self.posterior = self._at(posterior.problem.changed(terms))
        return max(changes)

    def settle(self, updates: int) -> bool:
        """Whether the strengths came to rest within so many updates."""
        return any(self._update() < _SETTLED_STRENGTH for _ in range(updates))

    def drop(self, term: Term) -> None:
        rigid = term.with_strengths([_RIGID * self._total] * len(term.penalties))
        self.posterior = self._at(self.posterior.problem.changed([rigid]))

    def _weight_by_level(self, term: Term) -> Floats:
        if term.name not in self._weights:
            self._weights[term.name] = sum_by(term.codes, self.posterior.problem.weight, term.size)
        return self._weights[term.name]

    def unfitted_noise(self, sample: Sample, mu: Floats) -> float:
        """What the dispersion gains if each amount is judged by the mean that it would have had without itself.

        A level of few claims follows a large one. That hides the noise, which then weakens the penalty further.
        """
        problem = self.posterior.problem
        if not (problem.link is LOG and isinstance(problem.family, PowerFamily) and problem.family.power > 1):
            return 0.0
        working = partial(problem.family.working, LOG, sample.w, sample.w * sample.y, observed=False)
        score, information = working(mu[sample.cell])
        own_pull = np.zeros(len(score))
        for term in problem.automatic:
            levels = term.codes[sample.cell]
            effect, variance = np.array(self.posterior.around_the_mean(term, self._weight_by_level(term)))[:, levels]
            variance += 1 / self._total  # the mean's own
            pull = variance * score / np.maximum(1 - variance * information, 1e-9)
            own_pull += np.clip(pull, np.minimum(effect, 0), np.maximum(effect, 0))
        unfitted_score, _ = working(mu[sample.cell] * np.exp(-own_pull))
        return float(unfitted_score @ unfitted_score - score @ score) / self._total

    def _spread(self, term: Term) -> float:
        """The standard deviation of its effects over the book, which says how much they matter on a log scale."""
        if not self.posterior.problem.link.is_logarithmic:
            return np.inf
        return float(np.sqrt(np.cov(self.posterior.effects(term), aweights=self._weight_by_level(term), ddof=0)))

    def weed(self, least_evidence: LeastEvidence) -> dict[str, float]:
        """Drop the terms of too little evidence, the weakest first, since it may share its signal with another."""
        evidence: dict[str, float] = {}
        while True:
            terms = [term for term in self.posterior.problem.automatic if not self.is_rigid(term)]
            evidence |= {term.name: self.posterior.evidence(term, self._tuned.dispersion) for term in terms}
            weak = [term for term in terms if evidence[term.name] < least_evidence(self._spread(term))]
            if not weak:
                return evidence
            self.drop(min(weak, key=lambda term: evidence[term.name]))
            self.settle(_UPDATES_A_ROUND)


def _stepped(tuned: Tuned, taken: _Round, sample: Sample) -> Tuned:
    """At the round's optimum, without the terms that have become rigid."""
    problem = taken.posterior.problem
    beta, mu = damped(problem, tuned.beta, taken.posterior.step)
    dispersion = dispersion_at(problem, sample, mu, taken.parameters)
    if unfitted := taken.unfitted_noise(sample, mu):
        dispersion = max(dispersion, dispersion_at(problem, sample, mu, 1) + unfitted)
    tuned = replace(tuned, problem=problem, beta=beta, mu=mu, dispersion=dispersion)
    rigid = {term.name for term in problem.automatic if taken.is_rigid(term)}
    if not rigid:
        return tuned
    return tuned.with_terms([term for term in (*problem.terms, *problem.wide) if term.name not in rigid])


def tune(tuned: Tuned, sample: Sample, least_evidence: LeastEvidence, is_rough: bool = False) -> Tuned:
    """From a start that `is_rough`, the first round only takes a step."""
    if is_rough:
        tuned = _stepped(tuned, _Round(tuned), sample)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        taken = _Round(tuned)
        is_settled = taken.settle(_UPDATES_A_ROUND) and np.abs(taken.posterior.step).max() < _SETTLED_STEP
        if is_settled or not rounds_left:
            break
        tuned = _stepped(tuned, taken, sample)
    rigid = {term.name: 0.0 for term in tuned.problem.automatic}
    evidence = tuned.evidence | rigid | taken.weed(least_evidence)
    return _stepped(replace(tuned, evidence=evidence), taken, sample)
