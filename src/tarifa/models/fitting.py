"""Fitting one of the spec's models: selection, the GLM, then credibility around it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..coded import Coded
from ..credibility.fixed_point import Levels, solve_credibility
from ..errors import TarifaError
from ..glm.estimate import SMOOTH, estimate
from ..glm.families import Family, family_named
from ..glm.mixed_cells import on_sample
from ..glm.sample import Sample
from ..glm.selection import select
from ..glm.solver import Problem, solve
from ..spec.methods import PurePremium
from .cells import Cells
from .model import Model, Task
from .terms import FactorInModel, PricedTerm, automatic_priced_term, priced_term

_STARTING_POWER = 1.5
_ROUGH_TOLERANCE = 1e-3  # enough for a start


def _family(task: Task, sample: Sample) -> Family:
    options = task.options
    if task.chosen.choices:
        return on_sample(task.chosen.choices.family, sample)
    power = options.power if isinstance(options, PurePremium) and options.power != "estimate" else _STARTING_POWER
    return on_sample(family_named(options.family, sample.weight, power), sample)


def also_estimated(task: Task, terms: list[PricedTerm]) -> tuple[str, ...]:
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

    return [*filter(stays, task.options.factors), *task.options.automatic, *task.options.control]


def _in_model(task: Task, name: str, cells: Cells) -> FactorInModel:
    exposure = task.book.exposure_by_level.get(name, np.ones(cells.factors[name].size))
    return FactorInModel(name, task.spec.factor(name), cells.factors[name], exposure, task.name)


def _credibility_levels(name: str, factor: Coded) -> Levels:
    """A thin level's experience counts with that of the level it has joined."""
    return Levels(name, factor.hosts[factor.codes] if factor.joined else factor.codes, factor.size)


def _term(task: Task, name: str, cells: Cells, chosen: list[str]) -> PricedTerm:
    given = _in_model(task, name, cells)
    if name in task.options.automatic:
        return automatic_priced_term(given, cells.sample, task.chosen.settled.get(name))
    return priced_term(given, cells.sample, name in (*chosen, *task.options.control))


def problem_of(task: Task, chosen: list[str]) -> tuple[Cells, list[PricedTerm], Problem]:
    """With those of the model's `factors` that are `chosen`. The terms given back are those of the design."""
    names = _names_in_fit(task, chosen)
    cells = task.cells(names)
    sample = cells.sample
    terms = [_term(task, name, cells, chosen) for name in names]
    problem = Problem([], sample.weight, sample.total, _family(task, sample), offset=task.offset(cells, terms))
    in_design = [priced for priced in terms if not priced.term.is_wide]
    return cells, in_design, problem.with_added(priced.term for priced in terms)


@contextmanager
def naming_the_model(task: Task) -> Iterator[None]:
    try:
        yield
    except TarifaError as error:
        error.args = (f"In the {task.name} model: {error}",)
        raise


def _fit(task: Task, chosen: list[str]) -> Model:
    cells, terms, problem = problem_of(task, chosen)
    with naming_the_model(task):
        fit = estimate(problem, cells.sample, task.options.dispersion, also_estimated(task, terms))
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
    cells = task.cells([*(term.name for term in glm.all_terms), *names])
    sample = cells.sample
    terms = [replace(term, codes=cells.factors[term.name].codes) for term in glm.problem.terms]
    family = on_sample(glm.problem.family, sample)
    held = tuple(replace(wide, term=replace(wide.term, codes=cells.factors[wide.term.name].codes)) for wide in glm.held)
    held_terms = [PricedTerm(wide.term, np.exp(wide.effects), {}) for wide in held]
    problem = Problem(terms, sample.weight, sample.total, family, offset=task.offset(cells, model.terms + held_terms))
    solution = solve(problem, glm.start_for(problem), _ROUGH_TOLERANCE)
    levels = [_credibility_levels(name, cells.factors[name]) for name in names]
    fixed_point = solve_credibility(replace(glm, problem=problem, sample=sample, solution=solution, held=held), levels)
    return replace(
        model,
        cells=cells,
        fit=fixed_point.fit,
        experience=dict(zip(names, fixed_point.experience, strict=True)),
        rounds=fixed_point.rounds,
        settled=fixed_point.converged,
        before_credibility=model if held else None,
    )
