"""The experience window of a tariff year, and what brings each of its years to that year's terms."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import TarifaError
from .spec import Spec
from .values import day_in

DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class ExperienceYear:
    """`cost_factor` multiplies the year's claims; `count_factor` divides its exposure."""

    year: int
    first_day: dt.date
    last_day: dt.date
    trend_years: float
    cost_factor: float
    count_factor: float


@dataclass(frozen=True)
class Window:
    tariff_year: int
    effective: dt.date
    years: tuple[ExperienceYear, ...]

    @property
    def first_day(self) -> dt.date:
        return self.years[0].first_day

    @property
    def last_day(self) -> dt.date:
        return self.years[-1].last_day

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"

    def refuse_unfinished(self, today: dt.date) -> None:
        if self.last_day > today:
            raise TarifaError(
                f"The window for tariff year {self.tariff_year} ends on {self.last_day}, after today, so its claims "
                "are not all in. Price an earlier year, or set experience.cutoff or experience.lag."
            )


def _development(factors: list[float], age: int) -> float:
    """The factor to ultimate of the year that lies `age` years before the window's last."""
    return factors[age] if age < len(factors) else 1.0


def _experience_year(spec: Spec, tariff_year: int, age: int, middles: Mapping[int, float]) -> ExperienceYear:
    experience = spec.experience
    year = tariff_year - experience.lag - age
    first_day = dt.date(year, 1, 1)
    last_day = day_in(year, experience.cutoff if age == 0 else "12-31")
    priced_at = day_in(tariff_year + 1, spec.effective)
    days_to_middle = middles.get(year, ((last_day - first_day).days + 1) / 2)
    trend_years = ((priced_at - first_day).days - days_to_middle) / DAYS_A_YEAR
    counts = _development(experience.development("count_development"), age)
    amounts = experience.development("amount_development")
    # A total's development already holds the late claims, which the count's brings in through the exposure.
    each_claim = _development(amounts, age) / counts if amounts else 1.0
    cost_factor = each_claim * experience.tail * (1 + experience.trend("amount_trend")) ** trend_years
    count_factor = counts * (1 + experience.trend("frequency_trend")) ** trend_years
    return ExperienceYear(year, first_day, last_day, trend_years, cost_factor, count_factor)


def window_for(spec: Spec, tariff_year: int, middles: Mapping[int, float] | None = None) -> Window:
    """`middles` has the days from 1 January to the middle of a year's cover, where that is not the year's own."""
    if not 1900 <= tariff_year <= 2200:
        raise TarifaError(f"{tariff_year} is not a tariff year. Give all four digits, such as 2026.")
    years = tuple(
        _experience_year(spec, tariff_year, age, middles or {}) for age in reversed(range(spec.experience.years))
    )
    return Window(tariff_year, day_in(tariff_year, spec.effective), years)


def valuation_day(spec: Spec, window: Window) -> dt.date:
    """`valuation_lag` months after the cutoff. A month's end stays a month's end."""
    cutoff = window.last_day
    years, month = divmod(cutoff.month - 1 + spec.experience.valuation_lag, 12)
    is_months_end = (cutoff + dt.timedelta(1)).day == 1
    return day_in(cutoff.year + years, f"{month + 1}-{31 if is_months_end else cutoff.day}")


def newest_closed_year(spec: Spec, today: dt.date) -> int:
    """The latest tariff year whose window ended before today."""
    closed = today.year if day_in(today.year, spec.experience.cutoff) < today else today.year - 1
    return closed + spec.experience.lag
