"""The mix of levels over which a scale is balanced."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from ..arrays import Codes, Floats, sum_by
from ..bonus_malus import Analysis
from ..bonus_malus.moving_on import Drivers, implied_lapse_rate, moved_on
from ..findings import Faults, warns
from ..rows.book import Book
from ..spec.window import DAYS_A_YEAR, Window
from .setting import Setting

_NEWCOMERS_UNSEEN = 0.03  # of the exposure


@dataclass(frozen=True)
class LevelMix:
    """Each of a book's cells' `weight`, and the mean `relativity` of its drivers' levels."""

    weight: Floats
    relativity: Floats

    def balance(self, risk_premium: Floats) -> float:
        """What keeps the total of these cells' premiums when the scale acts on them."""
        premium = self.weight * risk_premium
        return float(premium.sum() / (premium @ self.relativity))

    def pooled(self, cells: Codes, into: Codes, size: int) -> "LevelMix":
        """Some of the `cells`, added up `into` those of another book. Where they have no weight, all have the mean."""
        weight = sum_by(into, self.weight[cells], size)
        if not weight.any():
            return LevelMix(np.ones(size), np.full(size, np.average(self.relativity, weights=self.weight)))
        scaled = sum_by(into, self.weight[cells] * self.relativity[cells], size)
        return LevelMix(weight, np.divide(scaled, weight, out=np.ones(size), where=weight > 0))


def _last_year(book: Book) -> int | None:
    return max(
        (int(year) for year, earned in book.years.items() if year.isdigit() and earned.exposure.any()), default=None
    )


def _drivers(book: Book, year: int | None, place: Codes, fitted: Floats) -> Drivers:
    """Each level's drivers have the claims that they had in the year, shared among cells by the fitted frequency.

    A tenth of a claim more on both sides keeps a level with hardly any exposure near that frequency.
    """
    size = int(place.max()) + 1
    exposure = book.exposure if year is None else book.exposure_in(year)
    counts = book.claims.count if year is None else book.claims.count * book.claims_in(year)
    claims = sum_by(place[book.claims.cell], counts, size)
    expected = sum_by(place, exposure * fitted, size)
    return Drivers(place, fitted * ((claims + 0.1) / (expected + 0.1))[place], exposure)


def _years_on(window: Window, year: int) -> float:
    """In whole months, from the middle of what the window has of the year to that of the tariff's first year."""
    first_day = dt.date(year, 1, 1)
    days_held = (min(window.last_day, dt.date(year, 12, 31)) - first_day).days + 1
    years = ((window.effective - first_day).days - days_held / 2) / DAYS_A_YEAR + 0.5
    return max(round(12 * years) / 12, 0.0)


def levels_ahead(
    setting: Setting, analysis: Analysis, book: Book, place: Codes, frequency: Floats, lapse_rate: float | None
) -> tuple[LevelMix, Floats]:
    """The last year's drivers, moved on to the tariff year; and the share of each level then.

    Each cell has its `place` on the scale and its fitted `frequency`. A book without years is all of the last.
    """
    year = _last_year(book)
    drivers = _drivers(book, year, place, frequency)
    if lapse_rate is None:
        lapse_rate = implied_lapse_rate(analysis.scale, drivers)
    years_on = _years_on(setting.window, year or setting.window.last_day.year)
    ahead = moved_on(analysis.scale, drivers, analysis.relativities, lapse_rate, years_on)
    return LevelMix(drivers.weight, ahead.relativity), ahead.shares


@warns
def newcomers_fit_the_book(analysis: Analysis, book: Book, place: Codes | None) -> Faults:
    """The last year has as many drivers at the entry levels as the open book's newcomers alone would put there."""
    if place is None or not analysis.lapse_rate:
        return
    scale = analysis.scale
    held = _drivers(book, _last_year(book), place, np.ones(book.size)).shares(scale)
    entering = analysis.lapse_rate * np.array(scale.entry_mix or np.eye(len(held))[scale.entry])
    unseen = np.maximum(entering - held, 0)
    if unseen.sum() > _NEWCOMERS_UNSEEN:
        worst = int(unseen.argmax())
        yield (
            f"The scale's balance takes {entering[worst]:.1%} of the book to be newcomers at level "
            f"{scale.levels[worst]!r}, but only {held[worst]:.1%} stood there in the last year. If newcomers bring "
            "their levels with them, give those in bonus_malus.entry; or else lower bonus_malus.lapse_rate."
        )
