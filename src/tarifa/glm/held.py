"""A wide term once it is fitted. From then on it is an offset, so that no later step needs a matrix of its square."""

from dataclasses import dataclass

from ..arrays import Floats
from .curvature import Information
from .posterior import Posterior
from .solver import Problem, Solution
from .terms import Term


@dataclass(frozen=True)
class Held:
    """`effects` and their `unit_variances`, at φ = 1, are by level. Without the term the deviance would be
    `extra_deviance` higher.
    """

    term: Term
    effects: Floats
    unit_variances: Floats
    parameters: float
    extra_deviance: float

    @property
    def offset(self) -> Floats:
        return self.effects[self.term.codes]


def held_terms(problem: Problem, solution: Solution) -> list[Held]:
    _, by_cell = problem.working(solution.mu)
    information = Information(problem.design, problem.wide, by_cell)
    posterior = Posterior(problem, information, problem.pull(solution.beta), solution.beta)
    held = []
    for term, effects in zip(problem.wide, problem.parts(solution.beta)[1:], strict=True):
        distance, _ = posterior.distance_from_zero(term)
        extra_deviance = distance + float(effects @ (term.penalty @ effects))
        held.append(Held(term, effects, posterior.level_variances(term), posterior.parameters(term)[0], extra_deviance))
    return held
