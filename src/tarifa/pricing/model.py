"""One of the spec's models fitted to the book: selection, the GLM, then credibility around it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from ..arrays import Codes, Flags, Floats, group
from ..credibility.fixed_point import Experience, Levels, solve_credibility
from ..errors import TarifaError
from ..glm.estimate import SMOOTH, estimate
from ..glm.families import NegativeBinomial, family_named
from ..glm.fitted import Fit
from ..glm.selection import select
from ..glm.solver import Problem, solve
from ..glm.terms import Term
from ..rows.book import Book
from ..rows.share import FittedFrequency
from ..spec.methods import PurePremium
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS, YEAR
from .cells import Cells, model_cells
from .terms import PricedTerm, priced_term


@dataclass(frozen=True)
class Task:
    """Which model to fit, on which of the book's cells, and around which bonus-malus relativities, if any."""

    spec: Spec
    book: Book
    name: str
    within: Flags | None = None
    level_offset: Floats | None = None

    def cells(self, names: list[str]) -> Cells:
        by_size = self.spec.models[self.name].family == "negative_binomial"
        keys = names if self.level_offset is None else [*names, BONUS_MALUS]
        return model_cells(self.book, self.name, keys, by_size, self.within)

    def offset(self, cells: Cells, terms: list[PricedTerm]) -> Floats | None:
        parts = [np.log(own.fixed)[cells.factors[own.term.name].codes] for own in terms if (own.fixed != 1).any()]
        if self.level_offset is not None:
            parts.append(np.log(self.level_offset)[cells.factors[BONUS_MALUS].codes])
        return np.sum(parts, axis=0) if parts else None


@dataclass(frozen=True, eq=False)
class Model:
    """`rounds` is how many the credibility fixed point took, and `settled` whether it was reached."""

    task: Task
    cells: Cells
    terms: list[PricedTerm]
    fit: Fit
    steps: pl.DataFrame | None = None
    experience: dict[str, Experience] = field(default_factory=dict)
    rounds: int = 0
    settled: bool = True

    @property
    def name(self) -> str:
        return self.task.name

    @property
    def control(self) -> list[str]:
        return self.task.spec.models[self.name].control

    @property
    def rated(self) -> list[Term]:
        """The GLM's terms that go into the tariff."""
        return [term for term in self.fit.problem.terms if term.name not in self.control]

    @cached_property
    def relativities(self) -> dict[str, Floats]:
        """The GLM's by level, or per unit, with those fixed by hand."""
        pairs = zip(self.fit.problem.terms, self.terms, strict=True)
        return {term.name: np.exp(self.fit.effects(term)) * own.fixed for term, own in pairs}

    @cached_property
    def multipliers(self) -> dict[str, Floats]:
        """Every factor's, by the book's codes: control and credibility factors included."""
        found = {name: own.relativity for name, own in self.experience.items()}
        for term in self.fit.problem.terms:
            own = self.relativities[term.name]
            found[term.name] = own if term.values is None else own[0] ** term.values
        return found

    @cached_property
    def rated_mean(self) -> Floats:
        """Each of the model's cells without its control factors, scaled so that the weighted total is unchanged."""
        mu, weight = self.fit.solution.mu, self.cells.sample.weight
        return (
            mu if (left_out := self._left_out) is None else mu / left_out * (weight @ mu / (weight @ (mu / left_out)))
        )

    @cached_property
    def _left_out(self) -> Floats | None:
        parts = [self.multipliers[name][self.cells.factors[name].codes] for name in self.control]
        if self.task.level_offset is not None:
            parts.append(self.task.level_offset[self.cells.factors[BONUS_MALUS].codes])
        return np.prod(parts, axis=0) if parts else None

    @property
    def rated_base(self) -> float:
        left_out = 1.0 if self._left_out is None else self._left_out[0]
        return float(np.exp(self.fit.intercept) * (self.rated_mean[0] * left_out / self.fit.solution.mu[0]))

    def predict(self, rated: bool, cells: Codes | None = None) -> Floats:
        """The mean in the book's cells: as fitted, or as `rated`, without the control factors."""
        book, chosen = self.task.book, slice(None) if cells is None else cells
        mean = np.full(
            book.size if cells is None else len(cells), self.rated_base if rated else np.exp(self.fit.intercept)
        )
        for name, multipliers in self.multipliers.items():
            if not (rated and name in self.control):
                mean *= multipliers[book.coded(name).codes[chosen]]
        if self.task.level_offset is not None and not rated:
            mean *= self.task.level_offset[book.factors[BONUS_MALUS].codes[chosen]]
        return mean


def _fit(task: Task, chosen: list[str]) -> Model:
    spec, model = task.spec, task.spec.models[task.name]
    keeps_offset = [name for name in model.factors if spec.factor(name).fixed and task.name != "severity"]
    names = [name for name in model.factors if name in chosen + keeps_offset] + model.control
    cells = task.cells(names)
    sample = cells.sample
    terms = [
        priced_term(name, spec.factor(name), cells.factors[name], sample, task.name, name in chosen + model.control)
        for name in names
    ]
    power = model.power if isinstance(model, PurePremium) else 1.5
    estimated = [
        SMOOTH + own.term.name for own in terms if own.term.smooth and spec.factor(own.term.name).smooth == "auto"
    ]
    estimated += ["power"] * (power == "estimate") + ["shape"] * (model.family == "negative_binomial")
    family = family_named(model.family, sample.weight / sample.count, 1.5 if isinstance(power, str) else power)
    problem = Problem(
        [own.term for own in terms], sample.weight, sample.total, family, offset=task.offset(cells, terms)
    )
    try:
        return Model(task, cells, terms, estimate(problem, sample, model.dispersion, tuple(estimated)))
    except TarifaError as error:
        error.args = (f"In the {task.name} model: {error}",)
        raise


def fit_model(task: Task, chosen: list[str] | None = None) -> Model:
    """The GLM without credibility, of the factors `chosen` or else of those that the spec's procedure selects."""
    model, steps = task.spec.models[task.name], None
    if chosen is None:
        chosen, steps = select(lambda names: _fit(task, names).fit, model.factors, model.select, model.alpha)
    return replace(_fit(task, chosen), steps=steps)


def with_credibility(model: Model) -> Model:
    task, before = model.task, model.fit
    if not (names := task.spec.models[task.name].credibility):
        return model
    cells = task.cells([*(term.name for term in before.problem.terms), *names])
    sample, family = cells.sample, before.problem.family
    if isinstance(family, NegativeBinomial):
        family = replace(family, exposure=sample.weight / sample.count)
    terms = [replace(term, codes=cells.factors[term.name].codes) for term in before.problem.terms]
    problem = Problem(terms, sample.weight, sample.total, family, offset=task.offset(cells, model.terms))
    start = replace(before, problem=problem, sample=sample, solution=solve(problem, before.start_for(problem), 1e-3))
    found = solve_credibility(
        start, [Levels(name, cells.factors[name].codes, cells.factors[name].size) for name in names]
    )
    experience = dict(zip(names, found.experience, strict=True))
    return replace(
        model, cells=cells, fit=found.fit, experience=experience, rounds=found.rounds, settled=found.converged
    )


def fitted_frequency(model: Model) -> FittedFrequency:
    book, spec, terms = model.task.book, model.task.spec, []
    for name, multipliers in model.multipliers.items():
        parts = {part: book.coded(part) if part == YEAR else book.sources[part] for part in spec.parts(name)}
        member = group([(own.codes, own.size) for own in parts.values()], book.size).member
        levels = {part: pl.Series(own.levels).gather(own.codes[member]) for part, own in parts.items()}
        terms.append((levels, multipliers[book.coded(name).codes[member]]))
    return FittedFrequency(float(np.exp(model.fit.intercept)), terms)
