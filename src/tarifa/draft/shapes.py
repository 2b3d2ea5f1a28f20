"""What a column's values suggest, alone or beside another's."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from ..ingest.profile import Column

NEARLY_ALL = 0.98
_EARLIEST_YEAR = 1950
_MOST_YEARS = 20
_LEAST_IDS = 50
_MOST_ROWS_AN_ID = 12
_LEAST_CODES = 30
_NEWTON_STEPS = 12


def share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else 0.0


def known(numbers: Floats) -> Floats:
    return numbers[~np.isnan(numbers)]


def is_count(column: Column) -> bool:
    """Whole numbers, of which 1 is the commonest above 0."""
    if not column.is_whole or column.quantile(1 - NEARLY_ALL) != 0:
        return False
    above = column.values.filter(pl.col("value") > 0)
    return len(above) > 0 and above["value"][int(np.argmax(above["rows"].to_numpy()))] == 1


def skewness(column: Column) -> float:
    return pl.Series(column.numbers[column.numbers > 0]).skew() or 0.0


def holds_years(column: Column) -> bool:
    return column.is_whole and _EARLIEST_YEAR <= column.quantile(0.01) <= dt.date.today().year + 1


def holds_calendar_years(column: Column) -> bool:
    """A few years in a row, none of them rare, as a year of birth or of make would have."""
    if not holds_years(column) or column.distinct > _MOST_YEARS:
        return False
    in_a_row = column.quantile(1) - column.quantile(0) == column.distinct - 1
    return in_a_row and bool(column.values["rows"].to_numpy().min() > 0.1 * column.rows / column.distinct)


def holds_serial_numbers(column: Column) -> bool:
    """Many whole numbers that follow the file's order, fill their range, or are all long and of one length."""
    if not column.is_whole or column.distinct < max(_LEAST_IDS, column.rows / _MOST_ROWS_AN_ID):
        return False
    is_in_order = share(np.diff(known(column.numbers)) >= 0) > NEARLY_ALL
    is_unique = column.distinct > NEARLY_ALL * column.rows
    is_dense = column.distinct > (column.quantile(1) - column.quantile(0)) / 2
    lengths = column.values["text"].str.len_chars()
    is_long = lengths.n_unique() == 1 and lengths[0] > 6 and share(column.numbers % 10 == 0) < 0.2
    return is_in_order or is_long or (is_unique and is_dense)


def holds_codes(column: Column) -> bool:
    """As of communes: with leading zeros, or of one length, with many first digits, and not round."""
    if not column.is_whole or column.distinct < _LEAST_CODES:
        return False
    texts = column.texts.drop_nulls()
    if texts.str.contains("^0[0-9]").any():
        return True
    lengths = texts.str.len_chars().to_numpy()
    first_digits = texts.str.head(1).value_counts(normalize=True)["proportion"]
    is_of_one_length = np.median(lengths) >= 4 and share(lengths == np.median(lengths)) > 0.995
    return bool(is_of_one_length and (first_digits > 0.03).sum() >= 5 and share(column.numbers % 100 == 0) < 0.5)


@dataclass(frozen=True)
class Growth:
    """The `power` of one quantity that another's mean follows: 1 if in proportion."""

    power: float = 0.0
    std_error: float = np.inf

    def is_above(self, power: float) -> bool:
        return self.power > power and self.power > 3 * self.std_error

    def is_below(self, power: float) -> bool:
        return self.power + 3 * self.std_error < power


@np.errstate(all="ignore")
def growth(outcome: Floats, size: Floats) -> Growth:
    """By a quasi-Poisson fit on the log of the size, with a robust error."""
    is_used = (size > 0) & ~np.isnan(outcome)
    y = outcome[is_used]
    x = np.log(size[is_used])
    if np.count_nonzero(y) < 10 or not np.ptp(x):
        return Growth()
    x -= x.mean()
    power = 0.0
    for _ in range(_NEWTON_STEPS):
        mean = np.exp(power * x)
        mean *= y.sum() / mean.sum()
        centred = x - np.average(x, weights=mean)
        information = mean @ centred**2
        power += float(np.clip(centred @ (y - mean) / information, -0.5, 0.5))
    return Growth(power, float(np.linalg.norm(centred * (y - mean)) / information))


def reveals(column: Column, claims: Floats) -> bool:
    """Whether a row's claims can be told from the column's differing from its commonest value."""
    has_claims = claims > 0
    is_unusual = column.texts.ne_missing(column.texts.mode().sort()[0]).to_numpy()
    if is_unusual.sum() < 10 or not 0 < share(has_claims) < 0.85:
        return False
    overall = share(has_claims)
    when_unusual = share(has_claims[is_unusual])
    of_the_claims = share(is_unusual[has_claims])
    always_has_claims = 1 - when_unusual < 0.1 * (1 - overall) and of_the_claims > 0.05
    return always_has_claims or (of_the_claims > 0.9 and when_unusual > max(0.4, 3 * overall))
