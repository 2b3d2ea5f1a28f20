"""The draft's table `[experience]`, and the tariff year that follows from it."""

import datetime as dt

import numpy as np

from ..arrays import Floats
from ..ingest.profile import Column
from .factors import round_number
from .perils import Peril
from .portfolio import Portfolio
from .text import SpecText

_MOST_YEARS = 10
# The files' years lie between these quantiles, so that a few stray dates do not count.
_FIRST_QUANTILE = 0.001
_LAST_QUANTILE = 0.999
_ENOUGH_DATES_FOR_CUTOFF = 200
_ENOUGH_CLAIMS_FOR_CAP = 200
_LARGE_LOSS_QUANTILE = 0.995
_RECOVERIES = (0.005, 0.6)  # of the cost; more would suggest that the sign means something else
_YEARS_FOR_DEVELOPMENT = 3
_YEARS_FOR_TREND = 5
_CLAIMS_FOR_TREND = 3000
_YEARS_TO_SETTLE = 3
_BEFORE_THE_TRICKLE = 0.99
_LONGEST_LAG = 24  # months


def last_year(portfolio: Portfolio) -> int:
    """The last year that both tables cover, and at the latest last year."""
    last_years = [int(column.quantile(_LAST_QUANTILE)) for column in _time_columns(portfolio)]
    return min([dt.date.today().year - 1, *last_years])


def write_experience(text: SpecText, portfolio: Portfolio, may_estimate: bool) -> None:
    text.table("experience")
    if _time_columns(portfolio):
        years = _write_years(text, portfolio)
        _write_valuation_lag(text, portfolio, _write_cutoff(text, portfolio))
        if portfolio.has_years:
            _write_adjustments(text, portfolio, years if may_estimate else 0)
    if len(portfolio.perils) == 1:
        write_large_loss(text, portfolio, portfolio.perils[0])
    _write_recoveries(text, portfolio)


def _time_columns(portfolio: Portfolio) -> list[Column]:
    """The column that dates each table's rows, where it has one whose format is certain."""
    of_policies = portfolio.term.start if portfolio.term else portfolio.year
    of_claims = portfolio.claim_roles.get("date") or portfolio.claim_roles.get("year")
    return [column for column in (of_policies, of_claims) if column and not column.doubt]


def _write_years(text: SpecText, portfolio: Portfolio) -> int:
    first = max(int(column.quantile(_FIRST_QUANTILE)) for column in _time_columns(portfolio))
    last = last_year(portfolio)
    years = min(max(last - first + 1, 1), _MOST_YEARS)
    text.guess("years", years, f"the files cover {first} to {last}")
    return years


def _write_cutoff(text: SpecText, portfolio: Portfolio) -> dt.date:
    """Claims that stop between February and November suggest that the files were drawn within the last year."""
    year = last_year(portfolio)
    if portfolio.term and "date" in portfolio.claim_roles:
        dates = portfolio.claim_roles["date"].values["value"].drop_nulls().sort()
        if len(dates) > _ENOUGH_DATES_FOR_CUTOFF and dt.date(year, 2, 1) <= dates[-1] < dt.date(year, 12, 1):
            text.guess("cutoff", f"{dates[-1]:%m-%d}", "the day of the last claim")
            return dt.date(year, dates[-1].month, dates[-1].day)
    return dt.date(year, 12, 31)


def _write_valuation_lag(text: SpecText, portfolio: Portfolio, cutoff: dt.date) -> None:
    """Up to the last valuation, or to the last whole month before payments thin out."""
    roles = portfolio.claim_roles
    if column := roles.get("valued") or roles.get("booked"):
        days = column.sample.drop_nulls().sort()
        last_day = days[-1] if "valued" in roles else days[int(_BEFORE_THE_TRICKLE * len(days))]
        months = round((last_day - cutoff).days / 30.44 + (0.45 if "valued" in roles else -0.45))
        if 0 < months <= _LONGEST_LAG:
            text.guess("valuation_lag", months, f"months; the file shows claims moving up to {last_day}")


def _write_adjustments(text: SpecText, portfolio: Portfolio, years: int) -> None:
    """A trend needs claims that are developed or long settled, or the last year would bend it."""
    kinds = {"amount": "amount", "count": "frequency"} if portfolio.has_amounts else {"count": "frequency"}
    movements = portfolio.claim_roles.get("valued") or portfolio.claim_roles.get("booked")
    has_triangle = movements and movements.quantile(1) - movements.quantile(0) + 1 >= _YEARS_FOR_DEVELOPMENT
    is_developed = bool(has_triangle) and years >= _YEARS_FOR_DEVELOPMENT
    is_settled = is_developed or last_year(portfolio) <= dt.date.today().year - _YEARS_TO_SETTLE
    fewest_claims = min(map(portfolio.claim_count, portfolio.perils), default=0)
    is_trended = is_settled and years >= _YEARS_FOR_TREND and fewest_claims >= _CLAIMS_FOR_TREND
    for kind in kinds if is_developed else ():
        text.guess(f"{kind}_development", "estimate", "by chain ladder")
    for kind in kinds.values() if is_trended else ():
        text.guess(f"{kind}_trend", "estimate", "net of the change in mix")
    first, first_trend = next(iter(kinds.items()))
    if not is_developed:
        text.set(f"{first}_development", [1.2, 1.05], "to ultimate, last year first", off=True)
    if not is_trended:
        text.set(f"{first_trend}_trend", 0.03, "a year", off=True)
    development = "development is estimated" if is_developed else "claims are taken as final"
    text.conclude("Level", f"{development}; {'trend is estimated' if is_trended else 'there is no trend'}")


def _claim_sizes(peril: Peril) -> Floats:
    is_paid = (peril.amounts > 0) & (peril.counts > 0)
    return peril.amounts[is_paid] / peril.counts[is_paid]


def write_large_loss(text: SpecText, portfolio: Portfolio, peril: Peril) -> None:
    """Not for rows that pool many claims, nor for claims that follow a sum insured."""
    sizes = _claim_sizes(peril)
    is_pooled = peril.in_row and peril.counts.mean() > 1
    if portfolio.has_amounts and len(sizes) >= _ENOUGH_CLAIMS_FOR_CAP and not (is_pooled or peril.sum_insured):
        limit = round_number(float(np.quantile(sizes, _LARGE_LOSS_QUANTILE)))
        text.guess("large_loss", limit, "about one claim in 200 is larger")


def _write_recoveries(text: SpecText, portfolio: Portfolio) -> None:
    """Payments and valuations of one claim are netted anyway."""
    roles = portfolio.claim_roles
    columns = [roles.get("amount"), *(peril.in_row and peril.in_row.amount for peril in portfolio.perils)]
    amounts = np.concatenate([column.numbers for column in columns if column] or [np.zeros(0)])
    recovered = -amounts[amounts < 0].sum() / max(amounts[amounts > 0].sum(), 1e-9)
    if _RECOVERIES[0] < recovered < _RECOVERIES[1] and not {"valued", "booked"} & roles.keys():
        text.guess("recoveries", "net", f"negative amounts are {recovered:.1%} of the cost")
        text.conclude("Recoveries", f"negative amounts, {recovered:.1%} of the cost, are taken off")
