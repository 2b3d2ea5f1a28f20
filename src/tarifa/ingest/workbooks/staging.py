"""The snapshot of a workbook's sheet."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import polars as pl

from ...errors import TarifaError, listing, suggestion
from ...spec.values import column_key
from ..header import HEAD_ROWS, NumberedRow, Row, column_places, filled, find_header
from ..notes import Shape, without_notes
from ..opened import Opened, place_names
from ..records import Part, Reading, Request
from ..snapshot import row_batches, write_rows
from .books import open_book
from .cells import MergedCells, cell_text, with_errors
from .sheet import Book, Oddities, Rows

_LAST_ROWS = (1 << 16, 1 << 20)  # of a sheet in .xls, and in every later format


def _head(rows: Rows) -> list[Row]:
    return [[cell_text(cell) for cell in cells] for cells in islice(rows(), HEAD_ROWS)]


def _named_sheet(book: Book, asked: str, name: str) -> str:
    for title in book.sheets:
        if column_key(title) == column_key(asked):
            return title
    raise TarifaError(f"{name} has no sheet {asked!r}. {suggestion(asked, book.sheets)}")


def _choose_sheet(book: Book, name: str, request: Request) -> str:
    """The sheet that the user names, or else the one with most of the wanted columns."""
    asked = request.options.sheet or request.options.table
    if asked:
        return _named_sheet(book, asked, name)
    heads = {title: _head(book.rows_of(title)) for title in book.sheets}
    found = {title: find_header(head, request)[1] for title, head in heads.items() if any(map(filled, head))}
    if not found:
        raise TarifaError(f"{name} is empty. It needs a header and rows.")
    fitting = [title for title in found if found[title] == max(found.values())]
    if len(fitting) > 1:
        raise TarifaError(
            f"{name}: the sheets {listing(fitting)} could each be meant. Set {request.setting('sheet', fitting[0])}."
        )
    return fitting[0]


def _find_header(rows: Rows, oddities: Oddities, request: Request) -> tuple[Row, int]:
    """The header and its line. Where it is merged over several rows, a column has the lowest of its names."""
    head = _head(rows) or [[]]
    place = find_header(head, request)[0]
    merged = [area for area in oddities.merged if area.first_row <= place <= area.last_row < len(head)]
    first = min((area.first_row for area in merged), default=place)
    last = max((area.last_row for area in merged), default=place)
    names_by_column = zip_longest(*head[first : last + 1])
    header = [next(filter(None, reversed(names)), None) for names in names_by_column]
    while header and not header[-1]:
        header.pop()
    return header, last + 1


@dataclass(frozen=True)
class _Body:
    """The rows below a header that is `width` wide and stands on `header_line`."""

    rows: Rows
    oddities: Oddities
    header_line: int
    width: int
    missing: list[str]

    def filled_rows(self, reading: Reading) -> Iterator[tuple[int, list[object]]]:
        """The rows that hold something, each with its line. The others are counted in `reading`."""
        merged = MergedCells(self.oddities.merged)
        rows = with_errors(self.rows(), self.oddities, self.missing)
        for row, all_cells in islice(enumerate(rows), self.header_line, None):
            cells = all_cells[: self.width]
            is_empty = not any(cell is not None and str(cell).strip() for cell in cells)
            merged.fill(row, cells)
            if is_empty:
                reading.empty_rows += 1
            else:
                yield row + 1, (cells + [None] * self.width)[: self.width]


def _vote_for_typed(cell: object) -> int:
    """A stored fraction shows that a column's numbers are typed, and a text with a comma that they are not."""
    if isinstance(cell, float):
        return not cell.is_integer()
    return -1 if isinstance(cell, str) and "," in cell else 0


def _as_text(rows: Iterator[tuple[int, list[object]]], places: list[int], votes: Counter[int]) -> Iterator[NumberedRow]:
    for line, cells in rows:
        for place in places:
            votes[place] += _vote_for_typed(cells[place])
        yield line, [cell_text(cell) for cell in cells]


def _whole_rows(body: _Body, reading: Reading, most_rows: int | None) -> Iterator[pl.DataFrame]:
    rows = islice(body.filled_rows(Reading(reading.file)), min(most_rows or reading.rows, reading.rows))
    return row_batches(_as_text(rows, [], Counter()), place_names(body.width))


def _refuse_uncalculated(body: _Body, places: dict[str, int], reading: Reading, request: Request) -> None:
    """Read as an empty cell, an end date that was never worked out would be cover without end."""
    keys = [wanted.key for wanted in request.wanted if wanted.key in places] or list(places)
    names = {places[key]: reading.columns[key] for key in keys}
    cells = [(row, column) for row, column in body.oddities.uncalculated if row >= body.header_line and column in names]
    if cells:
        row, column = min(cells)
        raise TarifaError(
            f"{reading.file}, sheet {reading.sheet!r}, line {row + 1}, column {names[column]!r}: the formula has no "
            "saved result. Open the workbook in Excel or LibreOffice, let it calculate, and save it."
        )


def _warn_if_full(reading: Reading) -> None:
    last_line = (reading.header_line or 0) + reading.rows + reading.empty_rows + len(reading.note_lines)
    if last_line in _LAST_ROWS and reading.rows > last_line // 2:
        reading.warnings.append(
            f"{reading.file}: the sheet {reading.sheet!r} is filled to row {last_line:,}, the last that a sheet can "
            "have, so rows may have been cut off. Check their number, and export them as CSV."
        )


def _write_snapshot(body: _Body, places: dict[str, int], reading: Reading, request: Request, target: Path) -> None:
    kept_places = list(places.values())
    votes: Counter[int] = Counter()
    rows = _as_text(body.filled_rows(reading), kept_places, votes)
    rows = without_notes(rows, Shape.of(body.width, places, request), reading)
    kept = ((line, [row[place] for place in kept_places]) for line, row in rows)
    reading.rows = write_rows(kept, list(places), target)
    reading.typed_columns = [key for key, place in places.items() if votes[place] > 0]


@contextmanager
def open_workbook(path: Path, reading: Reading, request: Request, stem: Path) -> Iterator[Opened]:
    target = stem.with_suffix(".parquet")
    with open_book(path, reading) as book:
        reading.reader = book.reader
        reading.day_numbers = "excel1904_serial" if book.counts_from_1904 else "excel_serial"
        reading.sheet = _choose_sheet(book, reading.file, request)
        rows = book.rows_of(reading.sheet)
        oddities = book.oddities_of(reading.sheet)
        header, reading.header_line = _find_header(rows, oddities, request)
        places = column_places(header, reading, request)
        body = _Body(rows, oddities, reading.header_line, len(header), request.options.missing)
        _refuse_uncalculated(body, places, reading, request)
        _write_snapshot(body, places, reading, request, target)
        _warn_if_full(reading)
        yield Opened([Part(target.name)], header, places, partial(_whole_rows, body, reading))
