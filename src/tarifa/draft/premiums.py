"""Guessing which of the policies' columns hold premiums, which must not be rated on."""

import numpy as np

from ..arrays import Floats
from ..ingest.profile import Column
from .names import first_named
from .shapes import growth

_ROWS_TRIED = 3000
_LEAST_PARTS = 3


def total_and_parts(numbers: list[Column]) -> list[Column]:
    """A column that is exactly the sum of several others, as a premium is of its covers', and then those."""
    varied = [column for column in numbers if column.distinct > 2]
    if len(varied) <= _LEAST_PARTS or len(varied[0].numbers) < 5 * len(varied):
        return []
    step = max(len(varied[0].numbers) // _ROWS_TRIED, 1)
    rows = np.nan_to_num(np.column_stack([column.numbers[::step] for column in varied]), posinf=0, neginf=0)
    for place, total in enumerate(varied):
        others = np.delete(rows, place, axis=1)
        is_part = np.linalg.lstsq(others, rows[:, place])[0] > 0.5
        if is_part.sum() >= _LEAST_PARTS and np.allclose(others @ is_part, rows[:, place], atol=0.1):
            return [total, *(varied[at] for at in np.delete(np.arange(len(varied)), place)[is_part])]
    return []


def guess_premium(numbers: list[Column], years: Floats) -> Column | None:
    """By its name, or as money in proportion to the time on cover."""
    money = [column for column in numbers if column.distinct > 100 and column.quantile(0.5) > 10]
    in_proportion = [column for column in money if growth(np.abs(column.numbers), years).is_above(0.7)]
    totals = total_and_parts(numbers)[:1]
    return first_named("premium", numbers) or next(iter([*totals, *in_proportion]), None)
