"""A book together with the way back to its rows, for what its cells cannot tell."""

from dataclasses import dataclass, replace

import polars as pl

from ..spec.spec import Spec
from ..spec.window import Window
from .book import Book
from .engine import Engine
from .merge import build_book
from .plan import OtherTariff, Plan
from .sums import FittedFrequency


@dataclass(frozen=True)
class BookRows:
    book: Book
    spec: Spec
    window: Window
    plan: Plan
    engine: Engine

    def book_with(self, other: OtherTariff) -> Book:
        """The same book, in cells that also keep the levels of another tariff apart."""
        wider = replace(self.plan, other=other, split=None, folds=None)
        shares = self.engine.sums(wider)
        self.engine.release()
        return build_book(self.spec, self.window, wider, shares)

    def policy_totals(self, frequency: FittedFrequency) -> pl.DataFrame:
        totals = self.engine.policy_totals(self.plan, frequency)
        self.engine.release()
        return totals
