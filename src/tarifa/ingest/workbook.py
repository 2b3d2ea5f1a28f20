"""Excel workbooks, streamed so that a stray cell far from the table costs nothing."""

import datetime as dt
import math
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import TarifaError, listing, suggestion
from ..limits import ROWS_ABOVE_HEADER, WORKBOOK_UNPACKED_BYTES
from ..spec.values import column_key, number_text
from .header import Row, choose_columns, filled, find_header
from .records import Part, Reading, Request
from .snapshot import write_rows
from .totals import without_labelled_totals


def _text(cell: object) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, dt.datetime):
        return cell.date().isoformat()
    return number_text(cell) if isinstance(cell, float) and math.isfinite(cell) else str(cell)


def _head(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong, and would cut rows off
    return [[_text(cell) for cell in row] for row in islice(sheet.iter_rows(values_only=True), ROWS_ABOVE_HEADER + 50)]


def _choose_sheet(book: Any, name: str, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if asked := request.options.sheet:
        for title, sheet in sheets.items():
            if column_key(title) == column_key(asked):
                return sheet
        raise TarifaError(f"{name} has no sheet {asked!r}. {suggestion(asked, sheets)}")
    heads = {title: head for title, sheet in sheets.items() if any(map(filled, head := _head(sheet)))}
    if not heads:
        raise TarifaError(f"{name} is empty. It needs a header and rows.")
    found = {title: find_header(head, request)[1] for title, head in heads.items()}
    fitting = [title for title in found if found[title] == max(found.values())]
    if len(fitting) > 1:
        raise TarifaError(
            f"{name}: the sheets {listing(fitting)} could each be meant. Set {request.setting('sheet', fitting[0])}."
        )
    return sheets[fitting[0]]


def _vote_for_typed(cell: object) -> int:
    """A stored fraction shows that a column's numbers are typed, and a text with a comma that they are not."""
    if isinstance(cell, float):
        return 1
    return -1 if isinstance(cell, str) and "," in cell else 0


def _stage(book: Any, reading: Reading, request: Request, target: Path) -> None:
    sheet = _choose_sheet(book, reading.file, request)
    head = _head(sheet) or [[]]
    above = find_header(head, request)[0]
    reading.sheet = sheet.title
    reading.header_line = above + 1
    header = list(head[above])
    while header and not header[-1]:
        header.pop()
    places = choose_columns(header, reading, request)
    numbers: Counter[int] = Counter()

    def rows() -> Iterator[tuple[int, Row]]:
        for line, cells in enumerate(
            sheet.iter_rows(min_row=above + 2, max_col=len(header), values_only=True), above + 2
        ):
            if not filled(row := [_text(cell) for cell in cells]):
                reading.empty_rows += 1
                continue
            for place in places:
                numbers[place] += _vote_for_typed(cells[place])
            yield line, row

    kept = ((line, [row[place] for place in places]) for line, row in without_labelled_totals(rows(), places, reading))
    reading.rows = write_rows(kept, list(reading.columns), target)
    reading.typed_columns = [key for key, place in zip(reading.columns, places, strict=True) if numbers[place] > 0]


def stage_workbook(path: Path, reading: Reading, request: Request, target: Path) -> Part:
    import openpyxl

    reading.reader = "openpyxl"
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > WORKBOOK_UNPACKED_BYTES:
            raise TarifaError(
                f"{reading.file} unpacks to {unpacked >> 20:,} MB, over the limit of "
                f"{WORKBOOK_UNPACKED_BYTES >> 20:,}. Save the sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            _stage(openpyxl.load_workbook(file, read_only=True, data_only=True), reading, request, target)
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, TypeError, EOFError) as error:
        raise TarifaError(
            f"{reading.file} is not a workbook that can be read ({error}). Save it again as .xlsx or CSV."
        ) from None
    return Part(target.name)
