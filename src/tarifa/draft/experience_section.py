"""The draft's table `[experience]`, and the tariff year that follows from it."""

import datetime as dt

from ..ingest.profile import Column
from .factors import round_number
from .portfolio import Portfolio
from .text import SpecText

_MOST_YEARS = 10
# The files' years lie between these quantiles, so that a few stray dates do not count.
_FIRST_QUANTILE = 0.001
_LAST_QUANTILE = 0.999
_ENOUGH_DATES_FOR_CUTOFF = 200
_ENOUGH_CLAIMS_FOR_CAP = 200
_LARGE_LOSS_QUANTILE = 0.995


def last_year(portfolio: Portfolio) -> int:
    """The last year that both tables cover, and at the latest last year."""
    last_years = [int(column.quantile(_LAST_QUANTILE)) for column in _time_columns(portfolio)]
    return min([dt.date.today().year - 1, *last_years])


def write_experience(text: SpecText, portfolio: Portfolio) -> None:
    text.table("experience")
    if _time_columns(portfolio):
        _write_years(text, portfolio)
        _write_cutoff(text, portfolio)
        if portfolio.has_years:
            _suggest_adjustments(text, has_amounts=portfolio.amount is not None)
    _write_large_loss(text, portfolio)


def _time_columns(portfolio: Portfolio) -> list[Column]:
    """The column that dates each table's rows, where it has one whose format is certain."""
    of_policies = portfolio.policy_roles.get("start") or portfolio.policy_roles.get("year")
    of_claims = portfolio.claim_roles.get("date") or portfolio.claim_roles.get("year")
    return [column for column in (of_policies, of_claims) if column and not column.doubt]


def _write_years(text: SpecText, portfolio: Portfolio) -> None:
    first = max(int(column.quantile(_FIRST_QUANTILE)) for column in _time_columns(portfolio))
    last = last_year(portfolio)
    years = max(last - first + 1, 1)
    text.guess("years", min(years, _MOST_YEARS), f"the files cover {first} to {last}")


def _write_cutoff(text: SpecText, portfolio: Portfolio) -> None:
    """Claims that stop between February and November suggest that the files were drawn within the last year."""
    if "start" not in portfolio.policy_roles or "date" not in portfolio.claim_roles:
        return
    dates = portfolio.claim_roles["date"].values["value"].drop_nulls()
    if len(dates) <= _ENOUGH_DATES_FOR_CUTOFF:
        return
    last_claim = dates.sort()[-1]
    year = last_year(portfolio)
    if dt.date(year, 2, 1) <= last_claim < dt.date(year, 12, 1):
        text.guess("cutoff", f"{last_claim:%m-%d}", "the day of the last claim")


def _suggest_adjustments(text: SpecText, has_amounts: bool) -> None:
    development = "amount_development" if has_amounts else "count_development"
    trend = "amount_trend" if has_amounts else "frequency_trend"
    text.set(development, [1.2, 1.05], "to ultimate, last year first", off=True)
    text.set(trend, 0.03, "a year", off=True)


def _write_large_loss(text: SpecText, portfolio: Portfolio) -> None:
    if portfolio.amount and portfolio.claim_count >= _ENOUGH_CLAIMS_FOR_CAP:
        limit = round_number(portfolio.amount.quantile(_LARGE_LOSS_QUANTILE, positive=True))
        if limit:
            text.guess("large_loss", limit, "about one claim in 200 is larger")
