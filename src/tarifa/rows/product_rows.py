"""Several perils' books as one, for what they share: a scale, the loadings, and the comparison with last year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from ..arrays import Codes, Flags
from ..coded import Coded
from ..spec.factors import LevelRule
from ..spec.values import cover_of
from .book import Book
from .book_rows import BookRows, sums_with
from .merge import merged, with_costs
from .plan import OtherTariff, Plan
from .sources import rebanded
from .sums import ShareSums, buys_any, of_perils


def _number(rows: BookRows) -> int:
    assert rows.peril is not None
    return rows.peril


@dataclass(frozen=True)
class ProductRows:
    """The book's cells are those of the row stage that buy any of these `perils`, and its factors are for segments.

    Each claim costs what it does in its own peril, after any recoveries. Exposure is modelled as in the first peril.
    """

    perils: dict[str, BookRows]
    plan: Plan
    shares: list[ShareSums]

    @property
    def rules(self) -> dict[str, LevelRule]:
        return self.plan.rules

    @property
    def _numbers(self) -> list[int]:
        return [_number(rows) for rows in self.perils.values()]

    def _costed(self, claims: pl.DataFrame) -> pl.DataFrame:
        parts = []
        for rows in self.perils.values():
            experience = rows.spec.experience
            load = 1 + rows.book.recoveries / rows.book.claims.cost.sum() if experience.recoveries == "net" else 1.0
            costed = with_costs(claims.filter(peril=rows.peril), rows.window, experience.large_loss)
            parts.append(costed.with_columns(pl.col("cost") * load))
        return pl.concat(parts)

    def _book(self, plan: Plan, shares: list[ShareSums]) -> Book:
        shares = [replace(share, claims=self._costed(share.claims)) for share in of_perils(shares, plan, self._numbers)]
        book = merged(plan, next(iter(self.perils.values())).window, shares, plan.rules, plan.marks)
        factors: dict[str, Coded] = {}
        for rows in self.perils.values():
            for name, rule in rows.rules.items():
                if name in rows.book.own_factors and name not in factors:
                    factors[name] = rebanded(book.sources, name, rule)
        covers = {cover_of(peril.name): book.marks[peril.cover] for peril in plan.perils if peril.covered}
        return replace(book, sources=book.sources | covers, factors=factors | covers)

    @cached_property
    def book(self) -> Book:
        return self._book(self.plan, self.shares)

    def book_with(self, other: OtherTariff) -> Book:
        return self._book(*sums_with(next(iter(self.perils.values())).engine, self.plan, other))

    def cells_in(self, peril: str) -> tuple[Flags, Codes]:
        """Which of the book's cells buy the peril, and the cell of its own book that each of those is in."""
        rows = self.perils[peril]
        buys_it = pl.concat(
            share.cells.filter(buys_any(self.plan, self._numbers)).select(buys_any(self.plan, [_number(rows)]))
            for share in self.shares
        )
        own_cell = np.full(self.book.size, -1)
        own_cell[self.book.cell_of_entry[buys_it.to_series().to_numpy()]] = rows.book.cell_of_entry
        return own_cell >= 0, own_cell[own_cell >= 0]
