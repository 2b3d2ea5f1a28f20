"""What a tariff's mean premium was made of. Next year's run keeps it, to say why the premium moved."""

import datetime as dt
import json
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import polars as pl

from ..spec.spec import Spec
from ..spec.window import DAYS_A_YEAR
from ..tables import Tables, of_peril, to_json

TABLES = ("experience", "adjustments", "trends")


@dataclass(frozen=True)
class PerilLevel:
    """The capped cost for each year of the whole book: as `observed`, `developed`, then `trended`; and its `premium`.

    It was trended over `trend_years` on average, at these rates.
    """

    observed: float
    developed: float
    trended: float
    premium: float
    trend_years: float
    frequency_trend: float
    amount_trend: float
    large_loss: float | None

    @property
    def yearly_rise(self) -> float:
        return (1 + self.frequency_trend) * (1 + self.amount_trend)


def _rates(spec: Spec, tables: Tables) -> tuple[float, float]:
    """Of frequency and of amounts, as given or as estimated."""
    estimated: dict[str, float] = dict(tables["trends"]["model", "rate"].rows()) if "trends" in tables else {}
    of_amounts = estimated.get("severity", estimated.get("pure_premium", spec.experience.trend("amount_trend")))
    return estimated.get("frequency", spec.experience.trend("frequency_trend")), of_amounts


def _peril_level(spec: Spec, tables: Tables, premium: float, book_exposure: float | None) -> PerilLevel:
    experience = tables["experience"].with_columns(pl.col("amount").fill_null(pl.col("claims")))
    whole = experience.row(-1, named=True)
    frequency_trend, amount_trend = _rates(spec, tables)
    t_by_year = dict(tables["adjustments"]["year", "trend_years"].rows()) if "adjustments" in tables else {}
    years = experience.head(-1) if len(experience) > 1 else experience
    # Where only the claims have years, they are taken as lying evenly in the window.
    t = np.array(
        [t_by_year[int(year)] if year.isdigit() else np.mean([*t_by_year.values()] or [0]) for year in years["year"]]
    )
    untrended_cost = years["cost"].to_numpy() @ (1 + amount_trend) ** -t
    untrended_exposure = years["modelled_exposure"].to_numpy() @ (1 + frequency_trend) ** t
    scale = whole["capped_cost"] / whole["cost"] * whole["exposure"] / (book_exposure or whole["exposure"])
    return PerilLevel(
        observed=scale * whole["amount"] / whole["exposure"],
        developed=float(scale * untrended_cost / untrended_exposure),
        trended=scale * whole["cost"] / whole["modelled_exposure"],
        premium=premium,
        trend_years=float(np.average(t, weights=years["exposure"])),
        frequency_trend=frequency_trend,
        amount_trend=amount_trend,
        large_loss=spec.experience.large_loss,
    )


@dataclass(frozen=True)
class RateLevel:
    """`perils` has one, named "", for a tariff without any. The experience ended in `last_year`.

    `scale_effect` is what the scale made of the mean risk premium, at the levels that the book held.
    """

    effective: str
    last_year: int
    gross_premium: float
    perils: dict[str, PerilLevel]
    scale_effect: float = 1.0

    @classmethod
    def of(cls, spec: Spec, tables: Tables, headline: dict[str, float], effective: dt.date, last_year: int) -> Self:
        premiums = (
            dict(tables["perils"]["peril", "part_of_mean_premium"].rows())
            if spec.perils
            else {"": headline["mean_risk_premium"]}
        )
        perils = {}
        for (name, premium), alone in zip(premiums.items(), spec.each_peril, strict=True):
            peril_tables = {table: of_peril(tables[table], name) for table in TABLES if table in tables}
            perils[name] = _peril_level(alone, peril_tables, premium, headline.get("exposure"))
        return cls(str(effective), last_year, headline["mean_gross_premium"], perils, headline.get("scale_effect", 1.0))

    def years_since(self, earlier: "RateLevel") -> float:
        return (dt.date.fromisoformat(self.effective) - dt.date.fromisoformat(earlier.effective)).days / DAYS_A_YEAR

    def to_json(self) -> str:
        return to_json(asdict(self))

    @classmethod
    def from_json(cls, content: bytes) -> Self:
        data = json.loads(content)
        return cls(**data | {"perils": {name: PerilLevel(**peril) for name, peril in data["perils"].items()}})
