"""The experience window of a tariff year, and what brings each of its years to that year's terms."""

import datetime as dt
from dataclasses import dataclass

from ..errors import TarifaError
from .spec import Spec
from .values import day_in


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


def window_for(spec: Spec, tariff_year: int) -> Window:
    if not 1900 <= tariff_year <= 2200:
        raise TarifaError(f"{tariff_year} is not a tariff year. Give all four digits, such as 2026.")
    experience, years = spec.experience, []
    priced_at = day_in(tariff_year + 1, spec.effective)
    for age in reversed(range(experience.years)):
        year = tariff_year - experience.lag - age
        first, last = dt.date(year, 1, 1), day_in(year, experience.cutoff if age == 0 else "12-31")
        trend_years = ((priced_at - first).days - ((last - first).days + 1) / 2) / 365.25
        amounts, counts = (
            factors[age] if age < len(factors) else 1.0
            for factors in (experience.amount_development, experience.count_development)
        )
        # A total's development already holds the late claims, which the count's brings in through the exposure.
        each_claim = amounts / counts if experience.amount_development else 1.0
        cost_factor = each_claim * (1 + experience.amount_trend) ** trend_years
        count_factor = counts * (1 + experience.frequency_trend) ** trend_years
        years.append(ExperienceYear(year, first, last, trend_years, cost_factor, count_factor))
    return Window(tariff_year, day_in(tariff_year, spec.effective), tuple(years))


def newest_closed_year(spec: Spec, today: dt.date) -> int:
    """The latest tariff year whose window ended before today."""
    closed = today.year if day_in(today.year, spec.experience.cutoff) < today else today.year - 1
    return closed + spec.experience.lag
