"""Automatic factors: their terms, and the choices that the book makes for them. docs/automatic.md has the method."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ..arrays import Codes, Floats, sum_by
from ..coded import Coded, crossed
from . import penalties
from .aliasing import refuse_aliased
from .estimate import family_given_means
from .families import Family
from .pairs import best_pairs
from .sample import Sample
from .solver import Problem, flat_start, solve
from .strengths import Tuned, dispersion_at, tune
from .terms import Term

WIDE_FROM = 200  # levels without an order
# Evidence is what a term adds to the log of the restricted likelihood.
FACTOR_EVIDENCE = 0.5
CLEAR_EVIDENCE = 3.0  # is asked of a factor whose effects are slight,
SLIGHT = 0.02  # which is a standard deviation below this
PAIR_EVIDENCE = 2.0  # plus the log of the number of pairs tried
HARDLY_DIFFER = 0.03  # in log relativity, from the lowest to the highest of bands that are joined
_STARTING_STRENGTH = 0.3  # times a level's mean information
_STRONGEST = 100.0  # times the book's information; under a stronger penalty, rounding keeps a fit from converging
_ROUGH_TOLERANCE = 1e-3
_DIGITS = 4  # of a strength


@dataclass(frozen=True)
class Settled:
    """An automatic factor as chosen. Its ordered levels are joined in runs of `lengths`; with none, they stay apart."""

    strengths: list[float]
    lengths: list[int] = field(default_factory=list)

    @property
    def starts(self) -> list[int]:
        """The place in the order of each run but the first."""
        return [int(start) for start in np.cumsum(self.lengths)[:-1]]


@dataclass(frozen=True)
class Choices:
    """`settled` has the factors and pairs that stay, and `evidence` also those that do not.

    `pairs` has the two factors of each pair, by its name. `family` is at the shape or power that was chosen with them.
    """

    settled: dict[str, Settled]
    pairs: dict[str, tuple[str, str]]
    evidence: dict[str, float]
    family: Family


def _penalties(coded: Coded, leaders: list[int], weight: Floats, lengths: list[int]) -> list[penalties.Penalty]:
    if not leaders:
        return [penalties.toward_the_mean(coded.size)]
    runs = np.array(lengths or [1] * len(leaders))
    along = penalties.between_neighbours(coded.size, leaders, (runs[1:] + runs[:-1]) / 2)
    outside = [level for level in range(coded.size) if level not in coded.spans]
    on_curve = np.zeros(coded.size)
    on_curve[leaders] = weight[leaders] if weight[leaders].any() else 1.0
    return [penalty for penalty in (along, penalties.toward_the_curve(outside, on_curve)) if penalty.rank]


def automatic_term(
    name: str, coded: Coded, weight: Floats, base: int, monotone: int = 0, settled: Settled | None = None
) -> Term:
    """`weight` is that of each cell. Levels that have joined another share its coefficient."""
    if coded.places is not None or (coded.size >= WIDE_FROM and not coded.spans):
        penalty = penalties.toward_zero(coded.size) if coded.places is None else penalties.between_places(coded.places)
        term = Term(name, coded.levels, coded.codes, np.arange(coded.size), penalties=(penalty,), is_wide=True)
    else:
        hosts = coded.hosts
        leaders = [level for level in coded.spans if hosts[level] == level]
        estimated = [level for level in range(coded.size) if hosts[level] == level != base]
        term = Term.factor(name, coded.levels, coded.codes, estimated)
        held_by = _penalties(
            coded, leaders, sum_by(hosts, coded.sum(weight), coded.size), settled.lengths if settled else []
        )
        term = replace(term, column=term.column[hosts], ordered=leaders, monotone=monotone, penalties=tuple(held_by))
    return term.with_strengths(settled.strengths) if settled else term


def heaviest(weight: Floats) -> int:
    """The first of the levels of most weight. Sums that differ only by rounding count as equal."""
    return int(np.argmax(weight >= weight.max() * (1 - 1e-12)))


def run_lengths(effects: Floats, tolerance: float = HARDLY_DIFFER) -> list[int]:
    """Neighbours are joined, the closest first, for as long as no run spans more than the tolerance."""
    runs = [[place] for place in range(len(effects))]
    while len(runs) > 1:
        spreads = [round(float(np.ptp(effects[runs[at] + runs[at + 1]])), 9) for at in range(len(runs) - 1)]
        closest = int(np.argmin(spreads))
        if spreads[closest] > tolerance:
            break
        runs[closest] += runs.pop(closest + 1)
    return [len(run) for run in runs]


def joined_in_runs(coded: Coded, starts: list[int]) -> Coded:
    """The factor with each of its ordered levels joined to the first of its run."""
    ordered: Codes = np.array(list(coded.spans), np.intp)
    runs = [run.tolist() for run in np.split(ordered, starts)]
    return replace(coded, joined={level: run[0] for run in runs for level in run[1:]})


def _start(problem: Problem, sample: Sample) -> Tuned:
    """One flat mean, and strengths that leave each level most of its own experience."""
    problem = replace(problem, terms=[term for term in problem.terms if term.width or not term.penalties])
    beta = flat_start(problem)
    mu = problem.mean(beta)
    information = float(problem.working(mu)[1].sum())
    strengths = [[_STARTING_STRENGTH * information / term.size] * len(term.penalties) for term in problem.automatic]
    problem = problem.changed(map(Term.with_strengths, problem.automatic, strengths))
    return Tuned(problem, beta, mu, dispersion_at(problem, sample, mu, 1))


def _least_evidence(spread: float) -> float:
    return CLEAR_EVIDENCE if spread < SLIGHT else FACTOR_EVIDENCE


def _with_family(tuned: Tuned, sample: Sample, estimated: Collection[str]) -> Tuned:
    """At the shape or the power that suits the means so far. The strengths follow the dispersion's unit."""
    problem = tuned.problem.changed(family=family_given_means(tuned.problem.family, sample, tuned.mu, estimated))
    dispersion = dispersion_at(problem, sample, tuned.mu, 1)
    ratio = dispersion / tuned.dispersion
    terms = [term.with_strengths([ratio * strength for strength in term.strengths]) for term in problem.automatic]
    return replace(tuned, problem=problem.changed(terms), dispersion=dispersion)


def pair_name(first: str, second: str) -> str:
    return f"{first}:{second}"


def _pair_terms(
    tuned: Tuned, coarse: dict[str, Coded], most: int, taken: Collection[str]
) -> dict[tuple[str, str], Term]:
    problem = tuned.problem
    varied = [name for name, factor in coarse.items() if factor.size > 1]
    candidates = [names for names in combinations(varied, 2) if pair_name(*names) not in taken]
    least_evidence = PAIR_EVIDENCE + math.log(max(len(candidates), 1))
    terms = {}
    for pair in best_pairs(problem, tuned.mu, coarse, candidates, tuned.dispersion, most, least_evidence):
        table = crossed([coarse[pair.first], coarse[pair.second]])
        name = pair_name(pair.first, pair.second)
        base = heaviest(table.sum(problem.weight))
        terms[pair.first, pair.second] = automatic_term(name, table, problem.weight, base, 0, Settled([pair.strength]))
    return terms


def _settled(tuned: Tuned, term: Term, is_joined: bool) -> Settled | None:
    """None for a factor whose levels all hardly differ."""
    strongest = _STRONGEST * tuned.problem.working(tuned.mu)[1].sum()
    strengths = [float(f"{min(strength, strongest):.{_DIGITS}g}") for strength in term.strengths]
    if not is_joined:
        return Settled(strengths)
    effects = tuned.effects(term)
    scale = 1.0 if tuned.problem.link.is_logarithmic else float(np.ptp(effects))
    tolerance = min(HARDLY_DIFFER * scale, np.ptp(effects) / 3)
    lengths = run_lengths(effects[term.ordered], tolerance)
    if len(lengths) > 1:
        return Settled(strengths, lengths)
    if len(term.ordered) == term.size:
        return None
    half = len(term.ordered) // 2  # a flat curve beside a level outside it still needs an edge
    return Settled(strengths, [half, len(term.ordered) - half] if half else [])


def choose(
    problem: Problem,
    sample: Sample,
    joinable: Collection[str] = (),
    coarse: Mapping[str, Coded] | None = None,
    most_pairs: int = 0,
    estimated: Collection[str] = (),
    taken: Collection[str] = (),
) -> Choices:
    """The bands of `joinable` factors may be joined. Pairs are made of the `coarse` ones, but under no name `taken`.

    Monotone constraints come in once the strengths are known.
    """
    refuse_aliased(problem)
    tuned = tune(_start(problem, sample), sample, _least_evidence, is_rough=True)
    if {"shape", "power"} & set(estimated):
        tuned = tune(_with_family(tuned, sample, estimated), sample, _least_evidence)
    pairs = _pair_terms(tuned, dict(coarse), most_pairs, taken) if coarse and most_pairs else {}
    if pairs:
        tuned = tune(
            tuned.with_terms([*tuned.problem.terms, *pairs.values(), *tuned.problem.wide]), sample, _least_evidence
        )
    if len(tuned.problem.design.constraints):
        start = flat_start(tuned.problem)  # which, unlike the free optimum, meets the constraints
        tuned = replace(tuned, beta=solve(tuned.problem, start, _ROUGH_TOLERANCE).beta)
    settled = {term.name: _settled(tuned, term, term.name in joinable) for term in tuned.problem.automatic}
    return Choices(
        settled={name: choice for name, choice in settled.items() if choice},
        pairs={term.name: names for names, term in pairs.items() if settled.get(term.name)},
        evidence=tuned.evidence,
        family=tuned.problem.family,
    )
