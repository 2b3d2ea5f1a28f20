"""The one solver: Fisher scoring, then Newton steps, halved when the deviance rises."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, group, sum_by
from .curvature import Curvature, Information
from .design import Design
from .families import Family, PowerFamily
from .links import LOG, Link
from .quadratic import free_directions
from .terms import Term

TOLERANCE = 1e-10
MOST_ITERATIONS = 100
NEWTON_BELOW = 0.1  # Newton steps take over once no coefficient moves this far,
NEWTON_AFTER = 10  # or after this many iterations
LONGEST_STEP = 3.0  # in a log relativity
MOST_HALVINGS = 40
RUNAWAY = 25.0  # a log relativity this large is on its way to infinity

# Near the optimum the fall in loss is lost in rounding, and a step that small is safe.
_LOSS_ROUNDING = 1e-12
_SAFE_STEP = 1e-5

_KEEP_CURVATURE_BELOW = 0.03  # while steps are shorter and fall fast, that of an automatic model serves again


@dataclass(frozen=True)
class Problem:
    """All that the estimates depend on: each cell's terms, Σw and Σwy.

    A β has the design's coefficients, and after them the levels' effects of each `wide` term.
    """

    terms: list[Term]
    weight: Floats
    total: Floats
    family: Family
    link: Link = LOG
    offset: Floats | None = None
    wide: list[Term] = field(default_factory=list)

    @cached_property
    def design(self) -> Design:
        return Design(self.terms, len(self.weight))

    @property
    def automatic(self) -> list[Term]:
        return [term for term in (*self.terms, *self.wide) if term.penalties]

    def parts(self, beta: Floats) -> list[Floats]:
        """The design's coefficients, and each wide term's."""
        return np.split(beta, np.cumsum([self.design.width, *(term.size for term in self.wide)])[:-1])

    def pull(self, beta: Floats) -> Floats:
        """Sβ: half the gradient of the penalties."""
        of_design, *of_wide = self.parts(beta)
        pulls = [term.penalty @ effects for term, effects in zip(self.wide, of_wide, strict=True)]
        return np.concatenate([self.design.penalty @ of_design, *pulls])

    def summed(self, by_cell: Floats) -> Floats:
        """Xᵀv, for the design and the wide terms."""
        of_wide = [sum_by(term.codes, by_cell, term.size) for term in self.wide]
        return np.concatenate([self.design.transposed_times(by_cell), *of_wide])

    def mean(self, beta: Floats) -> Floats:
        eta = self.design.times(beta)
        for term, effects in zip(self.wide, self.parts(beta)[1:], strict=True):
            eta += effects[term.codes]
        if self.offset is not None:
            eta += self.offset
        return self.link.mean(eta)

    def working(self, mu: Floats, observed: bool = False) -> tuple[Floats, Floats]:
        """Each cell's score and information with respect to η: the observed information, or else Fisher's."""
        return self.family.working(self.link, self.weight, self.total, mu, observed)

    def with_offset(self, offset: Floats) -> "Problem":
        """The problem with another offset. It shares this one's design, which is costly to build."""
        problem = replace(self, offset=offset)
        vars(problem)["design"] = self.design
        return problem

    def with_added(self, terms: Iterable[Term]) -> "Problem":
        everything = [*self.terms, *self.wide, *terms]
        wide = [term for term in everything if term.is_wide]
        return replace(self, terms=[term for term in everything if not term.is_wide], wide=wide)

    def changed(self, terms: Iterable[Term] = (), family: Family | None = None) -> "Problem":
        """The problem with some terms under other penalties or constraints, or with another family."""
        changed = {term.name: term for term in terms}
        problem = replace(
            self,
            terms=[changed.get(term.name, term) for term in self.terms],
            wide=[changed.get(term.name, term) for term in self.wide],
            family=family or self.family,
        )
        vars(problem)["design"] = self.design.with_terms(problem.terms)
        return problem

    def keeping(self, names: list[str]) -> "Problem":
        """The problem with these terms only, on as few cells as give the same estimates and differences in loss."""
        terms = [term for term in self.terms if term.name in names]
        if self.link is not LOG or not isinstance(self.family, PowerFamily):
            return replace(self, terms=terms)
        weight, total = self._sums_absorbing_offset()
        cells = group([(term.codes, term.size) for term in terms], len(weight))
        return Problem([term.take(cells.member) for term in terms], cells.sum(weight), cells.sum(total), self.family)

    def _sums_absorbing_offset(self) -> tuple[Floats, Floats]:
        """The weights and totals that give the same estimates without the offset, for a power family and log link."""
        if self.offset is None:
            return self.weight, self.total
        scale = np.exp((1 - self.family.power) * self.offset)
        return self.weight * scale * np.exp(self.offset), self.total * scale


@dataclass(frozen=True)
class Solution:
    """`free` spans the directions that no monotone constraint holds; `moving` is the coefficient that moved most."""

    beta: Floats
    mu: Floats
    loss: float
    free: Floats
    iterations: int
    converged: bool
    moving: int


@dataclass(frozen=True)
class _Point:
    """Coefficients on the way to the solution, with their means and their loss, the penalty included."""

    beta: Floats
    mu: Floats
    loss: float


def _penalty_at(problem: Problem, beta: Floats) -> float:
    if problem.wide:
        return float(beta @ problem.pull(beta)) / 2
    return float(beta @ problem.design.penalty @ beta) / 2


def _evaluate(problem: Problem, beta: Floats) -> _Point:
    mu = problem.mean(beta)
    loss = problem.family.loss(problem.weight, problem.total, mu)
    return _Point(beta, mu, loss + _penalty_at(problem, beta))


def flat_start(problem: Problem) -> Floats:
    """The overall mean as the intercept, and no other effect."""
    weight = problem.weight
    if problem.link is LOG and problem.offset is not None:
        weight = weight * np.exp(problem.offset)
    overall_mean = problem.total.sum() / weight.sum()
    beta = np.zeros(problem.design.width + sum(term.size for term in problem.wide))
    beta[:1] = problem.link.predictor(np.array([overall_mean]))
    if problem.offset is not None and problem.link is not LOG:
        # Where η must stay positive, it is so in every cell.
        is_bounded = not problem.link.is_logarithmic and problem.family.power > 0
        beta[0] -= problem.offset.min() if is_bounded else np.average(problem.offset, weights=weight)
    return beta


class _Steps:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._curvature: Curvature | None = None

    def from_point(self, point: _Point, newton: bool, is_near: bool) -> tuple[Floats, Floats]:
        """The step and the constraints that bind. Where Newton's fails it is Fisher's, and where that fails, NaN."""
        problem = self._problem
        design = problem.design
        score, information = problem.working(point.mu, observed=newton)
        gradient = problem.summed(score) - problem.pull(point.beta)
        try:
            if not (self._curvature and is_near and problem.automatic):
                self._curvature = Curvature(Information(design, problem.wide, information), design, problem.wide)
            step, binding = self._curvature.step(gradient, design.constraints, point.beta)
        except (np.linalg.LinAlgError, ValueError, RuntimeError):
            step, binding = np.full_like(point.beta, np.nan), design.constraints[:0]
        if newton and not np.isfinite(step).all():  # a negative curvature gives NaN as well as errors
            return self.from_point(point, newton=False, is_near=False)
        return step, binding


def _movement(link: Link, beta: Floats, step: Floats) -> Floats:
    """How far a step moves each coefficient. Those that have the response's units are measured by the largest."""
    if link.is_logarithmic:
        return np.abs(step)
    return np.asarray(np.abs(step) / np.abs(beta + step).max())


def _descend(problem: Problem, point: _Point, step: Floats, length: float) -> _Point | None:
    """Where the step leads, once it is capped and then halved until the loss does not rise; none if it always does."""
    if problem.link.is_logarithmic and length > LONGEST_STEP:
        step = step * (LONGEST_STEP / length)
    highest_loss = point.loss + _LOSS_ROUNDING * abs(point.loss)
    for _ in range(MOST_HALVINGS):
        trial = _evaluate(problem, point.beta + step)
        if np.isfinite(trial.loss) and (trial.loss <= highest_loss or length < _SAFE_STEP):
            return trial
        step = step / 2
    return None


@np.errstate(all="ignore")
def damped(problem: Problem, beta: Floats, step: Floats) -> tuple[Floats, Floats]:
    """The coefficients and the means after as much of a step as does no harm."""
    point = _evaluate(problem, beta)
    point = _descend(problem, point, step, float(_movement(problem.link, beta, step).max())) or point
    return point.beta, point.mu


def _runs_away(link: Link, beta: Floats) -> bool:
    return link.is_logarithmic and bool(np.abs(beta[1:]).max(initial=0) > RUNAWAY)


def _solution(
    problem: Problem, point: _Point, binding: Floats, moved: Floats, iterations: int, converged: bool
) -> Solution:
    """The last point, with tied levels made exactly equal and the penalty taken out of the loss."""
    free = free_directions(binding, problem.design.width)
    beta = point.beta
    if len(binding):
        of_design, *of_wide = problem.parts(beta)
        mean_of_tied = of_design @ free / free.sum(axis=0)
        beta = np.concatenate([free @ mean_of_tied, *of_wide])
    loss = point.loss - _penalty_at(problem, beta)
    return Solution(beta, point.mu, loss, free, iterations, converged, moving=int(np.argmax(moved)))


@np.errstate(all="ignore")
def solve(problem: Problem, start: Floats | None = None, tolerance: float = TOLERANCE) -> Solution:
    """Iterate until no coefficient moves by `tolerance`. A fit that does not get there is returned, marked so."""
    point = _evaluate(problem, flat_start(problem) if start is None else start)
    moved = np.full_like(point.beta, np.inf)
    converged = False
    steps = _Steps(problem)
    is_near = False
    for iteration in range(1, MOST_ITERATIONS + 1):
        newton = iteration > NEWTON_AFTER or moved.max() < NEWTON_BELOW
        step, binding = steps.from_point(point, newton, is_near)
        if not np.isfinite(step).all():
            break
        longest_near = min(_KEEP_CURVATURE_BELOW, moved.max() / 3)
        moved = _movement(problem.link, point.beta, step)
        is_near = moved.max() < longest_near
        lower_point = _descend(problem, point, step, moved.max())
        if lower_point is None:
            break
        point = lower_point
        if _runs_away(problem.link, point.beta):
            moved = np.append(0, np.abs(point.beta[1:]))  # so that the largest effect is the one blamed
            break
        if moved.max() < tolerance:
            converged = True
            break
    return _solution(problem, point, binding, moved, iteration, converged)
