"""What every reader gives back while its file is open."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from .header import Row
from .records import Part


@dataclass(frozen=True)
class Opened:
    """The snapshot's `parts`, and the way back to the columns that it does not keep.

    `places` has each kept column's place in the `header`, by its key. `whole_rows` gives the first so many rows, or
    all for None, as frames of text with a column for each place, named `0`, `1`, …, and then `#line`.
    """

    parts: list[Part]
    header: Row
    places: dict[str, int]
    whole_rows: Callable[[int | None], Iterator[pl.DataFrame]]


def place_names(width: int) -> list[str]:
    return [str(place) for place in range(width)]
