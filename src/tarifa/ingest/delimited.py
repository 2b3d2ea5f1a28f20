"""Delimited text. A clean file is read in bulk; any other line by line, so that every fault has its line."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ..errors import TarifaError
from .clean_csv import stage_clean
from .encodings import plain_text
from .header import BLANKS, NumberedRow, Row, choose_columns, filled
from .layout import find_layout, split_lines
from .records import Part, Reading, Request
from .snapshot import write_rows
from .totals import without_labelled_totals


def _holds_something(row: list[str]) -> bool:
    return bool((row and row[0].strip(BLANKS)) or filled(row))  # the first cell nearly always settles it


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted value holds a line with enough separators to be a row."""
    return any(line.count(separator) >= len(row) - 1 for cell in row for line in cell.splitlines())


def _numbered_rows(path: Path, reading: Reading, skip: int) -> Iterator[NumberedRow]:
    """The rows that are not empty, each with the line on which it starts."""
    separator = str(reading.separator)
    line = skip + 1
    swallowing_lines = []
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = split_lines(islice(file, skip, None), separator, strict=True)
        try:
            for row in reader:
                if _holds_something(row):
                    yield line, row
                else:
                    reading.empty_rows += 1
                next_line = skip + reader.line_num + 1
                if next_line - line > 1 and _swallows_rows(row, separator):
                    swallowing_lines.append(line)
                line = next_line
        except csv.Error:
            raise TarifaError(
                f"{reading.file}, line {line}: a quotation mark is never closed, or stands inside a quoted value "
                'without being doubled (""). Correct the line.'
            ) from None
    if swallowing_lines:
        reading.warnings.append(
            f"{reading.file}, line {swallowing_lines[0]}: a quoted value runs over lines that look like rows. If they "
            "are, remove the stray quotation marks."
        )


def _of_one_width(rows: Iterator[NumberedRow], header: Row, reading: Reading) -> Iterator[NumberedRow]:
    """The first row may leave out or add empty cells at the end; every other must then do the same."""
    named_width = max(place for place, name in enumerate(header) if name and name.strip()) + 1
    width = len(header)
    is_first = True
    for line, row in rows:
        if is_first and len(row) >= named_width and not filled(row[len(header) :]):
            width = len(row)
        if len(row) != width or (width > len(header) and filled(row[len(header) :])):
            model = "header" if is_first or width == len(header) else "first row"
            raise TarifaError(
                f"{reading.file}, line {line}: the row has {len(row)} values where the {model} has {width}. "
                f"Correct the line; a value that holds {reading.separator!r} needs double quotes around it."
            )
        is_first = False
        yield line, row


def _stage_by_line(text: Path, header: Row, skip: int, places: list[int], reading: Reading, target: Path) -> Part:
    rows = without_labelled_totals(_numbered_rows(text, reading, skip), places, reading, len(header))
    kept = ((line, [row[place] or None for place in places]) for line, row in _of_one_width(rows, header, reading))
    reading.rows = write_rows(kept, list(reading.columns), target)
    return Part(target.name)


def stage_delimited(path: Path, reading: Reading, request: Request, stem: Path) -> list[Part]:
    """Write the snapshot's parts, whose names start with `stem`."""
    copy = stem.with_suffix(".utf8")
    try:
        text = plain_text(path, reading, request, copy)
        with text.open(encoding="utf-8-sig", newline="") as file:
            header, skip = find_layout(file, reading, request)
        places = choose_columns(header, reading, request)
        columns = dict(zip(reading.columns, places, strict=True))
        parts, reading.rows = stage_clean(text, str(reading.separator), skip, len(header), columns, stem)
        reading.reader = "in bulk" if parts else "line by line"
        return parts or [_stage_by_line(text, header, skip, places, reading, stem.with_suffix(".parquet"))]
    finally:
        copy.unlink(missing_ok=True)
