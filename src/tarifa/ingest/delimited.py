"""Delimited text. A clean file is read in bulk; any other line by line, so that every fault has its line."""

import csv
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path

import polars as pl

from ..errors import TarifaError
from .clean_csv import Body, stage_clean, whole_clean_rows
from .encodings import plain_text
from .footer import find_footer
from .header import BLANKS, NumberedRow, Row, column_places, filled
from .layout import find_layout, split_lines
from .notes import Shape, record_notes
from .opened import Opened, place_names
from .records import Part, Reading, Request
from .snapshot import row_batches, write_rows


def _holds_something(row: list[str]) -> bool:
    return bool((row and row[0].strip(BLANKS)) or filled(row))  # the first cell nearly always settles it


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted value holds a line with enough separators to be a row."""
    return any(line.count(separator) >= len(row) - 1 for cell in row for line in cell.splitlines())


def _numbered_rows(body: Body, reading: Reading) -> Generator[NumberedRow]:
    """The rows that are not empty, each with the line on which it starts."""
    line = body.skip + 1
    swallowing_lines = []
    with body.path.open(encoding="utf-8-sig", newline="") as file:
        reader = split_lines(islice(file, body.skip, body.last_line), body.separator, strict=True)
        try:
            for row in reader:
                if _holds_something(row):
                    yield line, row
                else:
                    reading.empty_rows += 1
                next_line = body.skip + reader.line_num + 1
                if next_line - line > 1 and _swallows_rows(row, body.separator):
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


def _too_wide(line: int, row: Row, header: Row, widest: int, reading: Reading) -> TarifaError:
    model = "header" if widest == len(header) else "first row"
    return TarifaError(
        f"{reading.file}, line {line}: the row has {len(row)} values where the {model} has {widest}. "
        f"Correct the line; a value that holds {reading.separator!r} needs double quotes around it."
    )


def _of_one_width(rows: Iterator[NumberedRow], header: Row, reading: Reading) -> Iterator[NumberedRow]:
    """Rows as wide as the header. Short ones are padded. Empty cells may follow if they do so in the first row."""
    named_width = max(place for place, name in enumerate(header) if name and name.strip()) + 1
    width = len(header)
    widest = 0
    short_lines = []
    for line, row in rows:
        widest = widest or (width if filled(row[width:]) else max(width, len(row)))
        if len(row) != width:
            if len(row) > widest or filled(row[width:]):
                raise _too_wide(line, row, header, widest, reading)
            if len(row) < named_width:
                short_lines.append(line)
            row = [*row, *[""] * (width - len(row))][:width]
        yield line, row
    if short_lines:
        reading.padded_rows = len(short_lines)
        reading.warnings.append(
            f"{reading.at_lines(short_lines)}: there are fewer values than the header's {named_width}, and the last "
            "were taken as empty. Check that none is missing further left, and that the file is not cut off."
        )


def _stage_by_line(body: Body, header: Row, places: dict[str, int], reading: Reading, target: Path) -> Part:
    kept_places = list(places.values())
    with closing(_numbered_rows(body, reading)) as numbered:
        rows = _of_one_width(numbered, header, reading)
        kept = ((line, [row[place] or None for place in kept_places]) for line, row in rows)
        reading.rows = write_rows(kept, list(places), target)
    return Part(target.name)


def _whole_rows(body: Body, header: Row, reading: Reading, most_rows: int | None) -> Generator[pl.DataFrame]:
    if most_rows is None and reading.reader == "in bulk":
        yield from whole_clean_rows(body)
        return
    unrecorded = Reading(reading.file, separator=reading.separator)
    with closing(_numbered_rows(body, unrecorded)) as numbered:
        rows = islice(_of_one_width(numbered, header, unrecorded), most_rows)
        yield from row_batches(rows, place_names(body.width))


def _find_body(text: Path, skip: int, shape: Shape, reading: Reading) -> Body:
    """Where the rows are. Any footer below them is recorded in `reading`."""
    separator = str(reading.separator)
    footer = find_footer(text, separator, skip, shape)
    if not footer.notes:
        return Body(text, separator, shape.width, skip)
    with text.open(encoding="utf-8", newline="") as file:
        last_line = sum(1 for _ in file) - footer.lines
    reading.empty_rows += footer.lines - len(footer.notes)
    record_notes([(last_line + line, row) for line, row in footer.notes], reading)
    return Body(text, separator, shape.width, skip, footer.size, last_line)


@contextmanager
def open_delimited(path: Path, reading: Reading, request: Request, stem: Path) -> Iterator[Opened]:
    """Write the snapshot's parts, whose names start with `stem`."""

    def whole_rows(most_rows: int | None) -> Iterator[pl.DataFrame]:
        return clean_up.enter_context(closing(_whole_rows(body, header, reading, most_rows)))

    copy = stem.with_suffix(".utf8")
    with ExitStack() as clean_up:
        clean_up.callback(copy.unlink, missing_ok=True)  # done last, for Windows does not delete an open file
        text = plain_text(path, reading, request, copy)
        with text.open(encoding="utf-8-sig", newline="") as file:
            header, skip = find_layout(file, reading, request)
        places = column_places(header, reading, request)
        body = _find_body(text, skip, Shape.of(len(header), places, request), reading)
        parts, reading.rows = stage_clean(body, places, stem)
        reading.reader = "in bulk" if parts else "line by line"
        parts = parts or [_stage_by_line(body, header, places, reading, stem.with_suffix(".parquet"))]
        yield Opened(parts, header, places, whole_rows)
