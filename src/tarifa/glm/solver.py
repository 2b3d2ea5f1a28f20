"""The one solver: Fisher scoring, then Newton steps, halved when the deviance rises."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, group
from ..errors import TarifaError, listing
from .design import Design
from .families import Family, PowerFamily
from .links import LOG, Link
from .terms import Term

TOLERANCE = 1e-10
MOST_ITERATIONS = 100
NEWTON_BELOW = 0.1
LONGEST_STEP = 3.0
RUNAWAY = 25.0  # a log relativity this large is on its way to infinity


@dataclass(frozen=True)
class Problem:
    """All that the estimates depend on: each cell's terms, Σw and Σwy."""

    terms: list[Term]
    weight: Floats
    total: Floats
    family: Family
    link: Link = LOG
    offset: Floats | None = None

    @cached_property
    def design(self) -> Design:
        return Design(self.terms, len(self.weight))

    def mean(self, beta: Floats) -> Floats:
        eta = self.design.times(beta)
        if self.offset is not None:
            eta += self.offset
        return self.link.mean(eta)

    def with_offset(self, offset: Floats) -> "Problem":
        problem = replace(self, offset=offset)
        vars(problem)["design"] = self.design
        return problem

    def keeping(self, names: list[str]) -> "Problem":
        """The problem with these terms only, on as few cells as give the same estimates and differences in loss."""
        terms = [term for term in self.terms if term.name in names]
        if self.link is not LOG or not isinstance(self.family, PowerFamily):
            return replace(self, terms=terms)
        weight, total = self.weight, self.total
        if self.offset is not None:
            scale = np.exp((1 - self.family.power) * self.offset)
            weight, total = weight * scale * np.exp(self.offset), total * scale
        cells = group([(term.codes, term.size) for term in terms], len(weight))
        return Problem([term.take(cells.member) for term in terms], cells.sum(weight), cells.sum(total), self.family)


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


class AliasedError(TarifaError):
    """Some coefficients of `factors` cannot be told apart."""

    def __init__(self, message: str, factors: list[str]) -> None:
        super().__init__(message)
        self.factors = factors


def refuse_aliased(design: Design) -> None:
    """Raise, naming the factors, where the cells cannot tell some coefficients apart."""
    gram = design.gram(np.ones(design.cells)) + design.penalty
    scale = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    if not (null := values < 1e-11).any():
        return
    owners = [design.owner(int(i)) for i in np.flatnonzero(np.abs(vectors[:, null]).max(axis=1) > 1e-5)]
    names = list(dict.fromkeys(owner[0] for owner in owners if owner))
    if len(names) == 1:
        raise AliasedError(f"The factor {names[0]!r} does not vary enough to be estimated. Remove it.", names)
    levels = listing((f"{owner[0]} = {owner[1]}" for owner in owners if owner), 6)
    raise AliasedError(
        f"The factors {listing(names)} cannot be told apart: some levels of one follow from the others ({levels}). "
        "Remove one of them, or group its levels. An interaction replaces the factors it is made of.",
        names,
    )


def _step(hessian: Floats, gradient: Floats, constraints: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """The step to the optimum of the quadratic model within the constraints, and the constraints that bind."""
    scale = 1 / np.sqrt(np.diag(hessian))
    root = np.linalg.cholesky(hessian * np.outer(scale, scale))
    pulled = np.linalg.solve(root, gradient * scale)
    binding = constraints[:0]
    if len(constraints):
        from scipy.optimize import nnls

        # The dual of the constrained problem is a non-negative least squares problem in the multipliers.
        columns = np.linalg.solve(root, (constraints * scale).T)
        multipliers, _ = nnls(columns, -(pulled + root.T @ (beta / scale)), maxiter=50 * len(constraints))
        pulled = pulled + columns @ multipliers
        binding = constraints[multipliers > 0]
    return np.asarray(np.linalg.solve(root.T, pulled) * scale), binding


def _free_directions(binding: Floats, width: int) -> Floats:
    """A 0/1 basis in which tied levels share a coefficient, and those tied to the base have none."""
    tie = np.arange(width + 1)  # the last entry stands for the base
    for row in binding:
        a, b = [*np.flatnonzero(row), width][:2]
        tie[np.isin(tie, (tie[a], tie[b]))] = max(tie[a], tie[b])
    return np.asarray(tie[:width, None] == np.unique(tie)[:-1], np.float64)


def _flat_start(problem: Problem) -> Floats:
    weight = problem.weight
    if problem.link is LOG and problem.offset is not None:
        weight = weight * np.exp(problem.offset)
    beta = np.zeros(problem.design.width)
    beta[:1] = problem.link.predictor(np.array([problem.total.sum() / weight.sum()]))
    return beta


@np.errstate(all="ignore")
def solve(problem: Problem, start: Floats | None = None, tolerance: float = TOLERANCE) -> Solution:
    """Iterate until no coefficient moves by `tolerance`. A fit that does not get there is returned, marked so."""
    design, family, weight, total = problem.design, problem.family, problem.weight, problem.total
    penalty, logarithmic = design.penalty, problem.link.name in ("log", "logit")

    def evaluate(beta: Floats) -> tuple[Floats, float]:
        mu = problem.mean(beta)
        return mu, family.loss(weight, total, mu) + float(beta @ penalty @ beta) / 2

    def direction(beta: Floats, mu: Floats, observed: bool) -> tuple[Floats, Floats]:
        score, information = family.working(problem.link, weight, total, mu, observed)
        gradient = design.transposed_times(score) - penalty @ beta
        try:
            return _step(design.gram(information) + penalty, gradient, design.constraints, beta)
        except (np.linalg.LinAlgError, ValueError, RuntimeError):
            if observed:
                return direction(beta, mu, False)
            return np.full_like(beta, np.nan), design.constraints[:0]

    beta = _flat_start(problem) if start is None else start
    mu, loss = evaluate(beta)
    moved, binding, converged, iteration = np.full_like(beta, np.inf), design.constraints[:0], False, 0
    while not converged and iteration < MOST_ITERATIONS:
        iteration += 1
        step, binding = direction(beta, mu, observed=iteration > 10 or moved.max() < NEWTON_BELOW)
        if not np.isfinite(step).all():
            break
        moved = np.abs(step) if logarithmic else np.abs(step) / np.abs(beta + step).max()
        if logarithmic and moved.max() > LONGEST_STEP:
            step *= LONGEST_STEP / moved.max()
        for _ in range(40):
            trial_mu, trial_loss = evaluate(beta + step)
            # Near the optimum the fall in loss is lost in rounding, and a step that small is safe.
            if np.isfinite(trial_loss) and (trial_loss <= loss + 1e-12 * abs(loss) or moved.max() < 1e-5):
                break
            step /= 2
        else:
            break
        beta, mu, loss = beta + step, trial_mu, trial_loss
        converged = bool(moved.max() < tolerance)
        if logarithmic and np.abs(beta[1:]).max(initial=0) > RUNAWAY:
            converged, moved = False, np.append(0, np.abs(beta[1:]))
            break
    free = _free_directions(binding, design.width)
    if len(binding):
        beta = free @ (beta @ free / free.sum(axis=0))
    unpenalised = loss - float(beta @ penalty @ beta) / 2
    return Solution(beta, mu, unpenalised, free, iteration, converged, int(np.argmax(moved)))
