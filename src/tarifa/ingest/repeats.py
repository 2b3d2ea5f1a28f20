"""Columns that share a name, as a join with `SELECT *` leaves them. Copies that agree are one column."""

import polars as pl

from ..errors import TarifaError
from .header import how_to_tell_apart, repeated_places
from .opened import Opened
from .records import Reading, Request
from .snapshot import LINE


def _trimmed(place: int) -> pl.Expr:
    return pl.col(str(place)).str.strip_chars().fill_null("")


def refuse_differing_repeats(opened: Opened, reading: Reading, request: Request) -> None:
    repeated = repeated_places(opened.header, request)
    pairs = [(name, places[0], other) for name, places in repeated.items() for other in places[1:]]
    for rows in opened.whole_rows(None) if pairs else ():
        for name, first, other in pairs:
            differing = rows.filter(_trimmed(first) != _trimmed(other)).select(LINE, _trimmed(first), _trimmed(other))
            if len(differing):
                line, one_text, other_text = differing.row(0)
                raise TarifaError(
                    f"{reading.file}, line {line}: two columns are called {name!r}, and hold {one_text!r} and "
                    f"{other_text!r}. {how_to_tell_apart(name)}"
                )
