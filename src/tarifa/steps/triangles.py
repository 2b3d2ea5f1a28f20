"""For the step `development`: the claims' movements laid out by accident year and age."""

from dataclasses import dataclass
from typing import Self, cast

import numpy as np
import polars as pl

from ..arrays import Floats
from ..errors import TarifaError
from ..rows.plan import Plan
from ..rows.sums import ShareSums

TO_CUTOFF = "_to_cutoff"
_MOST_YEARS = 60  # a date before them is a slip


@dataclass(frozen=True)
class Triangle:
    """`values` are totals so far, for each of the `years` at each age; NaN where the file has no such valuation."""

    kind: str
    years: list[int]
    values: Floats


def movements_of(shares: list[ShareSums]) -> pl.DataFrame:
    return pl.concat(share.movements for share in shares if share.movements is not None)


def _refuse_stale(movements: pl.DataFrame, plan: Plan) -> None:
    """Links would take a file that ends early for claims that have stopped moving."""
    assert plan.valuation_day and plan.claims
    if movements["valuation_year"].max() != plan.valuation_day.year:
        raise TarifaError(
            f"Development cannot be estimated: no claim was valued or booked in the year up to {plan.valuation_day}. "
            "Check --year and experience.valuation_lag, or give the factors."
        )
    if not plan.claims.date and f"{plan.last_day:%m-%d}" != "12-31":
        raise TarifaError(
            "Development cannot be estimated with experience.cutoff inside the year, since the claims have no dates "
            "to tell those before it. Give claims.date, or the factors."
        )


@dataclass(frozen=True)
class Valuations:
    """The file shows the valuation day's anniversary in the years `seen`. It falls `lag` years after `last_year`."""

    movements: pl.DataFrame
    seen: list[int]
    last_year: int
    lag: int
    is_cut: bool

    @classmethod
    def of(cls, plan: Plan, shares: list[ShareSums], peril: int | None) -> Self:
        movements = movements_of(shares)
        _refuse_stale(movements, plan)
        assert plan.valuation_day and plan.claims
        last_year = plan.last_day.year
        seen = sorted(movements["valuation_year"].unique())
        peril_movements = movements.filter(pl.col("accident_year") > last_year - _MOST_YEARS, peril=peril or 0)
        lag = plan.valuation_day.year - last_year
        if plan.claims.booked:  # a year from before the first booking lacks what was paid until then
            seen = list(range(seen[0], seen[-1] + 1))
            peril_movements = peril_movements.filter(pl.col("accident_year") + lag >= seen[0])
        return cls(peril_movements, seen, last_year, lag, f"{plan.last_day:%m-%d}" != "12-31")

    def _triangle(self, kind: str, column: str, movements: pl.DataFrame, years: list[int]) -> Triangle:
        age = (pl.col("valuation_year") - pl.col("accident_year") - self.lag).clip(0)
        sums = movements.group_by("accident_year", age=age).agg(pl.sum(column).cast(pl.Float64))
        moves = np.zeros((len(years), len(years)))
        moves[sums["accident_year"].to_numpy() - years[0], sums["age"].to_numpy()] = sums[column].to_numpy()
        valued_in = np.add.outer(years, np.arange(len(years))) + self.lag
        return Triangle(kind, years, np.where(np.isin(valued_in, self.seen), moves.cumsum(axis=1), np.nan))

    def triangles(self, has_amounts: bool) -> list[Triangle]:
        """From the first year with a claim. With a cutoff inside the year, also of each year's claims up to it."""
        with_claims = self.movements.filter(pl.col("count") > 0)["accident_year"]
        years = list(range(cast(int, with_claims.min() or self.last_year), self.last_year + 1))
        movements = self.movements.filter(pl.col("accident_year") >= years[0])
        parts = {"": movements} | ({TO_CUTOFF: movements.filter("is_by_cutoff")} if self.is_cut else {})
        columns = ["amount", "count"] if has_amounts else ["count"]
        return [
            self._triangle(column + part, column, rows, years) for column in columns for part, rows in parts.items()
        ]
