"""Delimited text. A clean file is read in bulk; any other line by line, so that every fault has its line."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from ..errors import TarifaError
from ..limits import LINE_BYTES, ROWS_ABOVE_HEADER
from .clean_csv import stage_clean
from .encodings import plain_text
from .header import Row, choose_columns, filled, find_header
from .records import Part, Reading, Request
from .snapshot import write_rows
from .totals import without_labelled_totals

SEPARATORS = ",;\t|"
csv.field_size_limit(max(csv.field_size_limit(), LINE_BYTES))


def find_layout(file: Iterable[str], reading: Reading, request: Request) -> tuple[Row, int]:
    """The header and the line on which it ends. The separator and the line on which it starts go in `reading`."""
    lines = list(islice(file, ROWS_ABOVE_HEADER + 50))
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t|]*\s*', lines[0], re.IGNORECASE) if lines else None
    lines[:1] = ["\n"] if stated or not lines else lines[:1]
    options = []
    for separator in request.options.separator or (stated[1] if stated else SEPARATORS):
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
        try:
            rows, ends = zip(*((row, reader.line_num) for row in reader), strict=True)
        except csv.Error:
            continue
        place, found = find_header(rows, request)
        width = len(rows[place])
        merit = found, Counter(map(len, rows[place:]))[width] if width > 1 else 0, width
        options.append((merit, separator, rows[place], ends[place - 1] + 1 if place else 1, ends[place]))
    if not options:
        raise TarifaError(f"{reading.file}: a quotation mark in its first lines is never closed. Close or remove it.")
    _, reading.separator, header, reading.header_line, end = max(options, key=lambda option: option[0])
    return header, end


def _records(path: Path, reading: Reading, skip: int) -> Iterator[tuple[int, Row]]:
    separator, line, spanning = str(reading.separator), skip + 1, []
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(
            islice(file, skip, None), delimiter=separator, skipinitialspace=separator != " ", strict=True
        )
        try:
            for row in reader:
                if (row and row[0].strip(" \t\x1a\xa0")) or filled(row):
                    yield line, row
                else:
                    reading.empty_rows += 1
                start, line = line, skip + reader.line_num + 1
                if line - start > 1 and any(
                    part.count(separator) >= len(row) - 1 for cell in row for part in cell.splitlines()
                ):
                    spanning.append(start)
        except csv.Error:
            raise TarifaError(
                f"{reading.file}, line {line}: a quotation mark is never closed, or stands inside a quoted value "
                'without being doubled (""). Correct the line.'
            ) from None
    if spanning:
        reading.warnings.append(
            f"{reading.file}, line {spanning[0]}: a quoted value runs over lines that look like rows. If they are, "
            "remove the stray quotation marks."
        )


def _of_one_width(rows: Iterator[tuple[int, Row]], header: Row, reading: Reading) -> Iterator[tuple[int, Row]]:
    """The first row may leave out or add empty cells at the end; every other must then do the same."""
    named = max(place for place, name in enumerate(header) if name and name.strip()) + 1
    width, first = len(header), True
    for line, row in rows:
        if first and len(row) >= named and not filled(row[len(header) :]):
            width = len(row)
        if len(row) != width or (width > len(header) and filled(row[len(header) :])):
            raise TarifaError(
                f"{reading.file}, line {line}: the row has {len(row)} values where the "
                f"{'header has' if first or width == len(header) else 'first row has'} {width}. "
                f"Correct the line; a value that holds {reading.separator!r} needs double quotes around it."
            )
        first = False
        yield line, row


def stage_delimited(path: Path, reading: Reading, request: Request, stem: Path) -> list[Part]:
    """Write the snapshot's parts, whose names start with `stem`."""
    copy, target = stem.with_suffix(".utf8"), stem.with_suffix(".parquet")
    try:
        text = plain_text(path, reading, request, copy)
        with text.open(encoding="utf-8-sig", newline="") as file:
            header, skip = find_layout(file, reading, request)
        places = choose_columns(header, reading, request)
        columns = dict(zip(reading.columns, places, strict=True))
        parts, reading.rows = stage_clean(text, str(reading.separator), skip, len(header), columns, stem)
        reading.reader = "in bulk" if parts else "line by line"
        if parts:
            return parts
        rows = without_labelled_totals(_records(text, reading, skip), places, reading, len(header))
        kept = ((line, [row[place] or None for place in places]) for line, row in _of_one_width(rows, header, reading))
        reading.rows = write_rows(kept, list(reading.columns), target)
        return [Part(target.name)]
    finally:
        copy.unlink(missing_ok=True)
