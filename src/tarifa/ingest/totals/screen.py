"""Whether a large file is worth searching for totals, which means reading it again with all its columns.

Totals that are many show among its first rows. Those that are few each sum so many rows that they tower over the rest.
"""

import numpy as np
import polars as pl

from ...arrays import Codes
from ...database import Connection, fetch, query
from ..numbers import DECIMAL_MARKS
from ..records import Request
from ..snapshot import distinct_values
from ..values import parse
from .columns import Table, summed_keys
from .sums import Figures, sums_of_neighbours
from .words import says_total

HEAD_ROWS = 10_000
TOWERING = 10  # times the size that one row in a hundred reaches
LARGEST_ROWS = 20


def lead_key(request: Request) -> str | None:
    """The column in which a total would stand out most: the exposure if there is one, which comes first."""
    return next(iter(summed_keys(request)), None)


def _has_towering_value(values: pl.DataFrame) -> bool:
    readings = [parse(values["text"], "number", mark, [])["value"] for mark in DECIMAL_MARKS]
    sizes = values.with_columns(size=max(readings, key=pl.Series.count).abs()).filter(pl.col("size") > 0).sort("size")
    if sizes.is_empty():
        return False
    usual = sizes["size"].filter(sizes["rows"].cum_sum() >= 0.99 * int(sizes["rows"].sum()))[0]
    return bool(sizes["size"][-1] >= TOWERING * usual)


def _look_marked(rows: pl.DataFrame, keys: list[str], request: Request) -> bool:
    """Whether one of these rows of the snapshot says "Total", or lacks its id or its first date."""
    cells = dict(zip(keys, rows.drop("row_id").iter_columns(), strict=True))
    needed = [wanted.key for wanted in request.wanted if wanted.role in ("id", "policy", "start", "date", "year")]
    has_gap = any(parse(cells[key], "text", "", request.options.missing)["value"].has_nulls() for key in needed)
    return has_gap or any(says_total(texts).any() for texts in cells.values())


def _add_up(figures: Figures, rows: Codes) -> bool:
    """Whether one of the rows is a quarter of the book, or a sum of rows that may include lesser totals."""
    if figures.sizes[rows].max() >= 0.24 * figures.sizes.sum():
        return True
    found = [sums_of_neighbours(figures, rows, times) for times in (1, 2, 3)]
    return any((sums.exact | (sums.rounded & (figures.measures_held[rows] > 1))).any() for sums in found)


def _largest_are_suspect(connection: Connection, view: str, keys: list[str], request: Request) -> bool:
    summed = summed_keys(request)
    rows = fetch(connection, query("some_rows", source=view, columns=[keys.index(key) for key in summed], row_ids=None))
    places = {key: place for place, key in enumerate(summed)}
    figures = Table.of(lambda place: rows.to_series(place + 1), len(summed), places, request).figures(
        [*places.values()]
    )
    largest = np.argsort(figures.sizes)[-LARGEST_ROWS:]
    row_ids = rows["row_id"].gather(largest).to_list()
    cells = fetch(connection, query("some_rows", source=view, columns=range(len(keys)), row_ids=row_ids))
    return _look_marked(cells, keys, request) or _add_up(figures, largest)


def has_suspect_row(connection: Connection, view: str, ending: str, keys: list[str], request: Request) -> bool:
    """Whether the last row of a snapshot, which is in the view `ending`, or one of its largest may be a total."""
    if _look_marked(fetch(connection, query("last_row", source=ending, width=len(keys))), keys, request):
        return True
    key = lead_key(request)
    if key is None or not _has_towering_value(distinct_values(connection, view, keys.index(key))):
        return False
    return _largest_are_suspect(connection, view, keys, request)
