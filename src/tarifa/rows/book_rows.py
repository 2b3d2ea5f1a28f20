"""A book together with the way back to its rows, for what its cells cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from ..spec.factors import LevelRule
from ..spec.spec import Spec
from ..spec.values import YEAR
from ..spec.window import Window
from .book import Book
from .engine import Engine
from .merge import build_book
from .plan import OtherTariff, Plan
from .share import ByLevel
from .sums import FittedFrequency, ShareSums, of_perils


def sums_with(engine: Engine, plan: Plan, other: OtherTariff) -> tuple[Plan, list[ShareSums]]:
    """From another pass over the rows, in cells that also keep the levels of another tariff apart."""
    wider = replace(plan, other=other, split=None, folds=None, by_size=False)
    shares = engine.sums(wider)
    engine.release()
    return wider, shares


@dataclass(frozen=True)
class BookRows:
    """`spec` is settled, and of one peril, whose number in the plan is `peril` if there are several."""

    book: Book
    spec: Spec
    window: Window
    plan: Plan
    engine: Engine
    peril: int | None = None

    @property
    def rules(self) -> dict[str, LevelRule]:
        """Those of the book's sources."""
        return self.spec.rules

    def book_with(self, other: OtherTariff) -> Book:
        plan, shares = sums_with(self.engine, self.plan, other)
        if self.peril is not None:
            shares = of_perils(shares, plan, [self.peril])
        return build_book(self.spec, self.window, plan, shares)

    def name_in_plan(self, name: str) -> str:
        """Bands that were chosen after the row stage get a name of their own when it is run again."""
        is_planned = name == YEAR or self.plan.rules.get(name) == self.rules[name]
        return name if is_planned else f"{name} (settled {self.peril})"

    def by_level(self, parts: list[str], by_cell: pl.Series) -> ByLevel:
        """A value for each combination of these factors' levels as read, from one for each of the book's cells."""
        levels, cells = self.book.combinations_as_read(parts)
        return ByLevel({self.name_in_plan(part): labels for part, labels in levels.items()}, by_cell.gather(cells))

    def count_factors(self) -> list[ByLevel]:
        """What turns the row stage's exposure into that modelled, where it does not know."""
        years = {level: 1 / year.count_factor for level, year in self.book.years.items() if level.isdigit()}
        if not (self.plan.adjusts_later and years):
            return []
        return [ByLevel({YEAR: pl.Series(list(years))}, pl.Series(list(years.values())))]


def plan_reading(books: Sequence[BookRows]) -> Plan:
    """The plan under which each row gets its levels in these books."""
    plan = books[0].plan
    rules = {rows.name_in_plan(name): rule for rows in books for name, rule in rows.rules.items()}
    settled = {name: rule for name, rule in rules.items() if name not in plan.rules}
    return (
        replace(plan, other=OtherTariff(settled, plan.policies.missing, plan.shapings["policies"])) if settled else plan
    )


def policy_totals(books: Sequence[BookRows], frequencies: list[FittedFrequency]) -> pl.DataFrame:
    engine = books[0].engine
    totals = engine.policy_totals(plan_reading(books), frequencies)
    engine.release()
    return totals
