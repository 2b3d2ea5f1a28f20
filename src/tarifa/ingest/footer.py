"""Where the table of a delimited file ends. Its last lines are read first, so that the rest can be read in bulk."""

import csv
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .header import NumberedRow, filled
from .layout import split_lines
from .notes import MOST_NOTES, Shape, count_notes

_TAIL_BYTES = 1 << 16


@dataclass(frozen=True)
class Footer:
    """The `size` in bytes and the number of `lines` below the last row. Its `notes` have lines counted from 1."""

    size: int
    lines: int
    notes: list[NumberedRow]


def _last_lines(path: Path, skip: int) -> list[bytes]:
    with path.open(encoding="utf-8", errors="surrogateescape", newline="") as text:
        body_start = sum(len(line.encode(errors="surrogateescape")) for line in islice(text, skip))
    start = max(path.stat().st_size - _TAIL_BYTES, body_start)
    with path.open("rb") as file:
        file.seek(start)
        lines = file.read().splitlines(keepends=True)
    whole_lines = lines if start == body_start else lines[1:]
    return whole_lines[-MOST_NOTES:]


def _rows_of_one_line(lines: list[bytes], separator: str) -> list[NumberedRow]:
    """The filled lines after the last that may be part of a quoted value, by their place."""
    rows: list[NumberedRow] = []
    for place, line in enumerate(lines):
        try:
            row: list[str] | None = next(split_lines([line.decode(errors="replace")], separator, strict=True), [])
        except csv.Error:
            row = None
        if row is None or line.count(b'"') % 2:
            rows = [(place, [])]
        elif filled(row):
            rows.append((place, row))
    return rows


def find_footer(path: Path, separator: str, skip: int, shape: Shape) -> Footer:
    """The footer of a UTF-8 file whose rows start after `skip` lines."""
    lines = _last_lines(path, skip)
    rows = _rows_of_one_line(lines, separator)
    data_rows = len(rows) - count_notes(rows, shape)
    if data_rows == len(rows):
        return Footer(0, 0, [])
    start = rows[data_rows - 1][0] + 1 if data_rows else 0
    notes = [(place - start + 1, row) for place, row in rows[data_rows:]]
    return Footer(sum(map(len, lines[start:])), len(lines) - start, notes)
