"""Fitting one of the spec's models: selection, the GLM, then credibility around it."""

from dataclasses import replace

from ..credibility.fixed_point import Levels, solve_credibility
from ..errors import TarifaError
from ..glm.estimate import SMOOTH, estimate
from ..glm.families import Family, NegativeBinomial, family_named
from ..glm.sample import Sample
from ..glm.selection import select
from ..glm.solver import Problem, solve
from ..spec.methods import PurePremium
from .model import Model, Task
from .terms import PricedTerm, priced_term

_STARTING_POWER = 1.5
_ROUGH_TOLERANCE = 1e-3  # enough for a start


def _family(task: Task, sample: Sample) -> Family:
    options = task.options
    power = options.power if isinstance(options, PurePremium) and options.power != "estimate" else _STARTING_POWER
    return family_named(options.family, sample.weight / sample.count, power)


def on_sample(family: Family, sample: Sample) -> Family:
    """The family for other cells. Only the negative binomial depends on them."""
    return replace(family, exposure=sample.weight / sample.count) if isinstance(family, NegativeBinomial) else family


def _also_estimated(task: Task, terms: list[PricedTerm]) -> tuple[str, ...]:
    """What is estimated beside the coefficients."""
    smoothed = [priced.term.name for priced in terms if priced.term.smooth]
    names = [SMOOTH + name for name in smoothed if task.spec.factor(name).smooth == "auto"]
    if isinstance(task.options, PurePremium) and task.options.power == "estimate":
        names.append("power")
    if task.options.family == "negative_binomial":
        names.append("shape")
    return tuple(names)


def _names_in_fit(task: Task, chosen: list[str]) -> list[str]:
    """A factor that is not chosen stays if it has fixed relativities, as an offset."""

    def stays(name: str) -> bool:
        return name in chosen or (bool(task.spec.factor(name).fixed) and task.name != "severity")

    return [*filter(stays, task.options.factors), *task.options.control]


def _fit(task: Task, chosen: list[str]) -> Model:
    names = _names_in_fit(task, chosen)
    estimated = [*chosen, *task.options.control]
    cells = task.cells(names)
    sample = cells.sample
    terms = [
        priced_term(name, task.spec.factor(name), cells.factors[name], sample, task.name, name in estimated)
        for name in names
    ]
    offset = task.offset(cells, terms)
    problem = Problem(
        [priced.term for priced in terms], sample.weight, sample.total, _family(task, sample), offset=offset
    )
    try:
        fit = estimate(problem, sample, task.options.dispersion, _also_estimated(task, terms))
    except TarifaError as error:
        error.args = (f"In the {task.name} model: {error}",)
        raise
    return Model(task, cells, terms, fit)


def fit_model(task: Task, chosen: list[str] | None = None) -> Model:
    """The GLM without credibility, of the factors `chosen` or else of those that the spec's procedure selects."""
    if chosen is not None:
        return _fit(task, chosen)
    options = task.options
    chosen, steps = select(lambda names: _fit(task, names).fit, options.factors, options.select, options.alpha)
    return replace(_fit(task, chosen), steps=steps)


def with_credibility(model: Model) -> Model:
    task = model.task
    names = task.options.credibility
    if not names:
        return model
    glm = model.fit
    cells = task.cells([*(term.name for term in glm.problem.terms), *names])
    sample = cells.sample
    terms = [replace(term, codes=cells.factors[term.name].codes) for term in glm.problem.terms]
    family = on_sample(glm.problem.family, sample)
    problem = Problem(terms, sample.weight, sample.total, family, offset=task.offset(cells, model.terms))
    solution = solve(problem, glm.start_for(problem), _ROUGH_TOLERANCE)
    levels = [Levels(name, cells.factors[name].codes, cells.factors[name].size) for name in names]
    fixed_point = solve_credibility(replace(glm, problem=problem, sample=sample, solution=solution), levels)
    return replace(
        model,
        cells=cells,
        fit=fixed_point.fit,
        experience=dict(zip(names, fixed_point.experience, strict=True)),
        rounds=fixed_point.rounds,
        settled=fixed_point.converged,
    )
