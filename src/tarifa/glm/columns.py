"""A frame's columns as the terms of a model."""

import numpy as np
import polars as pl

from ..arrays import Codes, Floats, group, sum_by
from ..coded import Coded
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
    """A small whole number for each row, the same for equal values, and 0 for a missing one."""
    keys = column.to_physical().cast(pl.Int64)
    key_range = np.ptp([keys.min() or 0, keys.max() or 0])
    keys = keys - keys.min() if key_range < _WIDEST_KEY_RANGE else keys.rank("dense")
    return (keys + 1).fill_null(0).to_numpy()


def levels_and_codes(data: pl.DataFrame, name: str) -> tuple[list[str], Codes]:
    """A column's levels in natural order, and each row's code."""
    column = _stored_as_integers(column_of(data, name))
    keys = _keys(column)
    distinct = group([(keys, int(keys.max(initial=0)) + 1)], len(keys))
    labels = text_of(column.gather(distinct.member)).fill_null(MISSING).to_list()
    coded = Coded(labels, distinct.index).relabelled(labels, sorted(set(labels), key=natural_order))
    return coded.levels, coded.codes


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
