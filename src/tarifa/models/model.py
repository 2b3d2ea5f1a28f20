"""One of the spec's models, as fitted to the book."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from ..arrays import Codes, Flags, Floats
from ..coded import Coded
from ..credibility.fixed_point import Experience
from ..glm.automatic import Choices, Settled, joined_in_runs
from ..glm.fitted import Fit
from ..glm.terms import Term
from ..rows.book import Book
from ..spec.methods import ModelSpec
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS
from .cells import Cells, model_cells
from .terms import PricedTerm


@dataclass(frozen=True)
class Chosen:
    """A model's automatic choices. Of each factor with automatic bands it tells apart only those at its own `edges`."""

    choices: Choices | None = None
    edges: dict[str, list[float]] = field(default_factory=dict)

    @property
    def settled(self) -> dict[str, Settled]:
        return self.choices.settled if self.choices else {}

    @property
    def pairs(self) -> dict[str, tuple[str, str]]:
        return self.choices.pairs if self.choices else {}


@dataclass(frozen=True)
class Task:
    """Which model to fit, on which of the book's cells, and around which bonus-malus relativities, if any."""

    spec: Spec
    book: Book
    name: str
    within: Flags | None = None
    level_offset: Floats | None = None
    chosen: Chosen = field(default_factory=Chosen)

    @property
    def options(self) -> ModelSpec:
        return self.spec.models[self.name]

    @property
    def units(self) -> dict[str, Floats]:
        """The values, by code, of the column that the mean is in proportion to."""
        return {name: values for name in self.options.units if (values := self.book.factors[name].values) is not None}

    def cells(self, names: list[str]) -> Cells:
        by_size = self.options.family == "negative_binomial"
        keys = [*names, *self.options.units, *([] if self.level_offset is None else [BONUS_MALUS])]
        cells = model_cells(self.book, self.name, keys, by_size, self.within)
        return replace(cells, factors={name: self._in_own_bands(name, coded) for name, coded in cells.factors.items()})

    def _in_own_bands(self, name: str, coded: Coded) -> Coded:
        if name not in self.chosen.edges or len(coded.spans) < 2:
            return coded
        edges = self.spec.factor(name).edges
        return joined_in_runs(coded, [edges.index(edge) + 1 for edge in self.chosen.edges[name]])

    def offset(self, cells: Cells, terms: list[PricedTerm]) -> Floats | None:
        """The logarithm of each cell's relativities that are not estimated."""
        given = {priced.term.name: priced.fixed for priced in terms if (priced.fixed != 1).any()}
        if self.level_offset is not None:
            given[BONUS_MALUS] = self.level_offset
        given |= self.units
        parts = [np.log(relativities)[cells.factors[name].codes] for name, relativities in given.items()]
        return np.sum(parts, axis=0) if parts else None


@dataclass(frozen=True, eq=False)
class Model:
    """`terms` are those of the design, without the wide ones. `steps` are those of the selection.

    The credibility fixed point took `rounds`, and was reached if `settled`.
    """

    task: Task
    cells: Cells
    terms: list[PricedTerm]
    fit: Fit
    steps: pl.DataFrame | None = None
    experience: dict[str, Experience] = field(default_factory=dict)
    rounds: int = 0
    settled: bool = True
    before_credibility: "Model | None" = None

    @property
    def name(self) -> str:
        return self.task.name

    @property
    def control(self) -> list[str]:
        return self.task.options.control

    @property
    def rated(self) -> list[Term]:
        """The GLM's terms that go into the tariff."""
        return [term for term in self.fit.problem.terms if term.name not in self.control]

    @property
    def rated_names(self) -> list[str]:
        """The factors that go into the tariff, through the GLM or credibility."""
        return [name for name in self.multipliers if name not in self.control]

    @cached_property
    def relativities(self) -> dict[str, Floats]:
        """The GLM's by level, or per unit, with those fixed by hand."""
        pairs = zip(self.fit.problem.terms, self.terms, strict=True)
        of_design = {term.name: np.exp(self.fit.effects(term)) * priced.fixed for term, priced in pairs}
        return of_design | {held.term.name: np.exp(held.effects) for held in self.fit.held}

    @cached_property
    def multipliers(self) -> dict[str, Floats]:
        """Every factor's, by the book's codes: control and credibility factors included."""
        by_code = {
            name: experience.relativity[self.cells.factors[name].hosts] for name, experience in self.experience.items()
        }
        for term in self.fit.all_terms:
            relativities = self.relativities[term.name]
            by_code[term.name] = relativities if term.values is None else relativities[0] ** term.values
        return by_code | self.task.units

    @cached_property
    def rated_mean(self) -> Floats:
        """Each of the model's cells without its control factors, scaled so that the weighted total is unchanged."""
        mu = self.fit.solution.mu
        if self._left_out is None:
            return mu
        weight = self.cells.sample.weight
        without = mu / self._left_out
        return np.asarray(without * (weight @ mu / (weight @ without)))

    @cached_property
    def _left_out(self) -> Floats | None:
        """Each of the model's cells' product of the relativities that are fitted but not rated."""
        parts = [self.multipliers[name][self.cells.factors[name].codes] for name in self.control]
        if self.task.level_offset is not None:
            parts.append(self.task.level_offset[self.cells.factors[BONUS_MALUS].codes])
        return np.prod(parts, axis=0) if parts else None

    @property
    def fitted_base(self) -> float:
        return float(np.exp(self.fit.intercept))

    @property
    def rated_base(self) -> float:
        left_out = 1.0 if self._left_out is None else self._left_out[0]
        return float(self.fitted_base * (self.rated_mean[0] * left_out / self.fit.solution.mu[0]))

    def predict(self, rated: bool, cells: Codes | None = None) -> Floats:
        """The mean in the book's cells: as fitted, or as `rated`, without the control factors."""
        book = self.task.book
        chosen = slice(None) if cells is None else cells
        mean = np.full(book.size if cells is None else len(cells), self.rated_base if rated else self.fitted_base)
        for name in self.rated_names if rated else self.multipliers:
            mean *= self.multipliers[name][book.coded(name).codes[chosen]]
        if self.task.level_offset is not None and not rated:
            mean *= self.task.level_offset[book.factors[BONUS_MALUS].codes[chosen]]
        return mean
