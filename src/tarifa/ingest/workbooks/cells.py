"""The cells of a sheet as the texts that a clean CSV would hold."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, repeat

from ...spec.sources import MISSING_TEXTS
from ...spec.values import number_text
from .sheet import OTHER_ERROR, Merged, Oddities

_NOT_AVAILABLE = "#N/A"
_DAY_ZERO = "1899-12-30"


def cell_text(cell: object) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell.replace("\r\n", "\n") if cell else None
    if isinstance(cell, float) and math.isfinite(cell):
        return number_text(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, dt.datetime):
        return cell.date().isoformat()
    return _DAY_ZERO if cell == dt.time() else str(cell)  # a 0 that is shown as a date comes as midnight


def error_text(error: str, missing: list[str]) -> str:
    """An error value as a text that is unreadable, unless the user has listed it as empty.

    The mere text `#N/A` is empty by default. As an error it is a lookup that failed, so it is kept as `#N/A!`.
    """
    if error in missing and missing != MISSING_TEXTS:
        return error
    if error == _NOT_AVAILABLE:
        return error + "!"
    return error if error.endswith(("!", "?")) or error.startswith("Err:") else OTHER_ERROR


def _put(cells: list[object], column: int, value: object) -> None:
    cells.extend([None] * (column + 1 - len(cells)))
    cells[column] = value


def with_errors(rows: Iterator[list[object]], oddities: Oddities, missing: list[str]) -> Iterator[list[object]]:
    errors_by_row = defaultdict(list)
    for (row, column), error in oddities.errors.items():
        errors_by_row[row].append((column, error_text(error, missing)))
    last_error_row = max(errors_by_row, default=-1)
    for row, cells in enumerate(chain(rows, repeat(None))):
        if cells is None and row > last_error_row:
            return
        cells = cells or []
        for column, text in errors_by_row.get(row, ()):
            _put(cells, column, text)
        yield cells


class MergedCells:
    """Gives a merged cell's value to each of its rows, as they are read in order.

    One that is merged across columns keeps to its first: it is a title or a total's label, not a value of each.
    """

    def __init__(self, merged: list[Merged]) -> None:
        self._starting = defaultdict(list)
        for area in merged:
            if area.last_row > area.first_row:
                self._starting[area.first_row].append(area)
        self._values: dict[Merged, object] = {}

    def fill(self, row: int, cells: list[object]) -> None:
        if self._values:
            self._values = {area: value for area, value in self._values.items() if area.last_row >= row}
        for area, value in self._values.items():
            _put(cells, area.first_column, value)
        for area in self._starting.get(row, ()):
            self._values[area] = cells[area.first_column] if area.first_column < len(cells) else None
