"""For the steps `tariff` and `whole_tariff`: why the mean premium has moved since last year."""

from typing import Any

from ..comparison.joint import JointBook
from ..comparison.premiums import old_premiums, own_premiums
from ..comparison.rate_level import RateLevel
from ..comparison.waterfall import waterfall
from ..tables import Tables
from ..tariff.rating import Rating
from .setting import Setting


def waterfall_table(
    setting: Setting, rating: Rating, last_year: JointBook | None, tables: Tables, headline: dict[str, Any]
) -> Tables:
    """The book is weighted as in the headline's means."""
    if not (last_year and setting.previous_level) or setting.peril:
        return {}
    book = last_year.book
    level = RateLevel.of(setting.spec, tables, headline, rating.effective, setting.window.last_day.year)
    exposure = book.exposure if rating.perils else book.modelled_exposure
    return {
        "waterfall": waterfall(
            setting.previous_level, level, old_premiums(last_year), own_premiums(rating, book), exposure
        )
    }
