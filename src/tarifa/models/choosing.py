"""A spec's automatic choices: fine bands, then each model's strengths, pairs and joins, then the spec that they make.

In that *settled* spec all bands have edges, a pair is an interaction, and a factor with no signal is a diagnostic.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ..arrays import Flags
from ..banding import bands_each, round_edges, with_more_edges
from ..coarse import Coarse, coarse_levels
from ..glm.automatic import Choices, choose
from ..rows.book import Book
from ..rows.merge import build_book
from ..rows.plan import Plan
from ..rows.sources import values_as_read
from ..rows.sums import ShareSums
from ..spec.factors import Factor
from ..spec.spec import Spec
from ..spec.values import OTHER, in_pairs
from ..spec.window import Window
from .fitting import also_estimated, naming_the_model, problem_of
from .model import Chosen, Task


@dataclass(frozen=True)
class Settlement:
    """`chosen` is by model. The `book` has the settled spec's levels."""

    spec: Spec
    chosen: dict[str, Chosen]
    book: Book

    def task(self, model: str, within: Flags | None = None) -> Task:
        return Task(self.spec, self.book, model, within, chosen=self.chosen.get(model, Chosen()))


def _with_bands(spec: Spec, edges: dict[str, list[float]]) -> Spec:
    banded = {name: spec.factor(name).model_copy(update={"bands": bands}) for name, bands in edges.items()}
    return spec.model_copy(update={"factors": spec.factors | banded})


def _coarse_factor(name: str, factor: Factor, coarse: Coarse, book: Book) -> Factor:
    """It reads the same column, and so needs nothing but a row."""
    source = {"age_from": factor.age_from} if factor.age_from else {"column": factor.column or name}
    if coarse.edges:
        return Factor.model_construct(None, **source, bands=coarse.edges)
    pooled = dict.fromkeys(book.factors[name].pooled, OTHER)
    names = pooled | coarse.names
    groups: dict[str, list[str]] = {}
    for level in book.sources[name].levels:
        if level in names or level in factor.groups:
            groups.setdefault(names.get(level, level), []).extend([level, *factor.groups.get(level, [])])
    order = [
        names.get(book.factors[name].levels[code], book.factors[name].levels[code]) for code in book.factors[name].spans
    ]
    return Factor.model_construct(None, **source, bands=factor.bands, groups=groups, order=list(dict.fromkeys(order)))


@dataclass(frozen=True)
class Chooser:
    """It makes the choices on the whole book, or again on a part of it for validation.

    Under a cap, the tariff also has last year's `edges_before`, by column, so that each band has one old relativity.
    """

    spec: Spec
    window: Window
    plan: Plan
    shares: list[ShareSums]
    edges_before: dict[str, list[float]] = field(default_factory=dict)

    @cached_property
    def _fine_spec(self) -> Spec:
        """A factor that has no room for two bands gets one edge, and so one band with exposure."""
        names = self.spec.banded_automatically
        values = {name: values_as_read(self.plan, name, self.shares) for name in names}
        claims = round(sum(share.claims["claim_count"].sum() for share in self.shares))
        edges = {name: round_edges(*values[name], bands_each(len(names)), claims) for name in names}
        return _with_bands(self.spec, {name: edges[name] or values[name][0][:1].tolist() or [0.0] for name in names})

    @cached_property
    def fine_book(self) -> Book:
        return build_book(self._fine_spec, self.window, self.plan, self.shares)

    def _automatic_edges(self, name: str) -> list[float]:
        has_bands = name in self.spec.banded_automatically and len(self.fine_book.factors[name].spans) > 1
        return self._fine_spec.factor(name).edges if has_bands else []

    def _coarse(self, name: str) -> Coarse:
        book = self.fine_book
        return coarse_levels(book.factors[name], book.exposure_by_level[name], self._automatic_edges(name))

    def _plain_edges(self, name: str) -> list[float]:
        """Those of a factor whose bands are automatic, but whose relativities are not."""
        return self._coarse(name).edges or self._fine_spec.factor(name).edges

    def _choose(self, model: str, within: Flags | None) -> Chosen:
        spec = self._fine_spec
        options = spec.models[model]
        banded = [name for name in self.spec.banded_automatically if name in options.names]
        plain = Chosen(edges={name: self._plain_edges(name) for name in banded if name not in options.automatic})
        if not options.automatic:
            return plain
        task = Task(spec, self.fine_book, model, within, chosen=plain)
        cells, terms, problem = problem_of(task, options.factors)
        in_a_pair = [name for name in options.automatic if options.interactions and spec.factor(name).may_be_in_a_pair]
        with naming_the_model(task):
            choices = choose(
                problem,
                cells.sample,
                joinable=[name for name in options.automatic if self._automatic_edges(name)],
                coarse={name: cells.factors[name].renamed(self._coarse(name).names) for name in in_a_pair},
                most_pairs=options.interactions,
                estimated=also_estimated(task, terms),
                taken=spec.factor_names,
            )
        return replace(plain, choices=choices, edges=plain.edges | self._edges_kept(choices, banded))

    def _edges_kept(self, choices: Choices, banded: list[str]) -> dict[str, list[float]]:
        kept = {}
        for name in banded:
            if settled := choices.settled.get(name):
                edges = self._fine_spec.factor(name).edges
                kept[name] = [edges[start - 1] for start in settled.starts] or edges
        return kept

    def _pair_factors(self, chosen: dict[str, Chosen]) -> dict[str, Factor]:
        factors = {}
        for name, parts in (pair for choice in chosen.values() for pair in choice.pairs.items()):
            for part in parts:
                factor = self._fine_spec.factor(part)
                factors[in_pairs(part)] = _coarse_factor(part, factor, self._coarse(part), self.fine_book)
            factors[name] = Factor(interaction=[in_pairs(part) for part in parts])
        return factors

    def _tariff_edges(self, name: str, chosen: dict[str, Chosen]) -> list[float]:
        chosen_edges = sorted({edge for choice in chosen.values() for edge in choice.edges.get(name, [])})
        before = self.edges_before.get(self.spec.rules[name].column)
        if not (chosen_edges and before):
            return chosen_edges or self._plain_edges(name)
        return with_more_edges(chosen_edges, before, values_as_read(self.plan, name, self.shares)[0])

    def _settled_spec(self, chosen: dict[str, Chosen]) -> Spec:
        edges = {name: self._tariff_edges(name, chosen) for name in self.spec.banded_automatically}
        spec = _with_bands(self.spec, edges)
        models = {
            name: model.model_copy(
                update={
                    "automatic": [
                        factor for factor in (*model.automatic, *chosen[name].pairs) if factor in chosen[name].settled
                    ]
                }
            )
            for name, model in spec.models.items()
        }
        diagnostics = spec.diagnostics.model_copy(update={"factors": spec.factor_names})
        return spec.model_copy(
            update={**models, "diagnostics": diagnostics, "factors": spec.factors | self._pair_factors(chosen)}
        )

    def settle(self, within: Flags | None = None) -> Settlement:
        """`within` marks the cells of the fine book to choose on."""
        if not self.spec.makes_choices:
            return Settlement(self.spec, {}, self.fine_book)
        if not len(self.fine_book.claims.cell):
            chosen = dict.fromkeys(self.spec.models, Chosen())
        else:
            chosen = {model: self._choose(model, within) for model in self.spec.models}
        spec = self._settled_spec(chosen)
        return Settlement(spec, chosen, build_book(spec, self.window, self.plan, self.shares))
