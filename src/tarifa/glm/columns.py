"""A frame's columns as the terms of a model."""

import numpy as np
import polars as pl

from ..arrays import Codes, Floats, code_type, sum_by
from ..errors import TarifaError, suggestion
from ..frames import column_of, natural_order, numbers_of, text_of
from ..spec.values import MISSING
from .terms import Term

_WIDEST_KEY_RANGE = 1 << 24  # integers further apart than this are replaced by their ranks


def _stored_as_integers(column: pl.Series) -> pl.Series:
    if column.dtype.is_integer() or isinstance(column.dtype, pl.Enum | pl.Categorical):
        return column
    return text_of(column).cast(pl.Categorical(pl.Categories.random()))


def _keys(column: pl.Series) -> Codes:
    """A small whole number for each row, the same for equal values. Missing ones share a number of their own."""
    keys = column.to_physical().cast(pl.Int64)
    lowest, highest = keys.min() or 0, keys.max() or 0
    assert isinstance(lowest, int)
    assert isinstance(highest, int)
    if highest - lowest >= _WIDEST_KEY_RANGE:
        return keys.rank("dense").fill_null(0).to_numpy()
    if lowest >= 0 and highest < _WIDEST_KEY_RANGE and not keys.has_nulls():
        return keys.to_numpy()
    return (keys - lowest + 1).fill_null(0).to_numpy()


def levels_and_codes(data: pl.DataFrame, name: str) -> tuple[list[str], Codes]:
    """A column's levels in natural order, and each row's code."""
    column = _stored_as_integers(column_of(data, name))
    keys = _keys(column)
    row_with_key = np.full(keys.max(initial=0) + 1, -1, np.int32)
    row_with_key[keys] = np.arange(len(keys), dtype=np.int32)
    taken = np.flatnonzero(row_with_key >= 0)
    labels = text_of(column.gather(row_with_key[taken])).fill_null(MISSING).to_list()
    levels = sorted(set(labels), key=natural_order)
    place = {level: code for code, level in enumerate(levels)}
    code_of_key = np.zeros(len(row_with_key), code_type(len(levels)))
    code_of_key[taken] = [place[label] for label in labels]
    return levels, code_of_key[keys]


def factor_term(data: pl.DataFrame, name: str, base: object, weight: Floats) -> Term:
    """The column as a factor. Where `base` is none, the base is the level of most weight."""
    levels, codes = levels_and_codes(data, name)
    if base is None:
        base_code = int(sum_by(codes, weight, len(levels)).argmax())
    elif str(base) in levels:
        base_code = levels.index(str(base))
    else:
        raise TarifaError(f"The factor {name!r} has no level {str(base)!r}. {suggestion(str(base), levels)}")
    return Term.factor(name, levels, codes, [code for code in range(len(levels)) if code != base_code])


def numeric_term(data: pl.DataFrame, name: str) -> Term:
    return Term.numeric(name, np.arange(len(data)), numbers_of(data, name))
