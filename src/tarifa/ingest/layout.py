"""Where the table of a delimited file starts, and what separates its values."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..errors import TarifaError
from ..limits import LINE_BYTES
from .header import HEAD_ROWS, Row, find_header
from .records import Reading, Request

SEPARATORS = ",;\t|"
csv.field_size_limit(max(csv.field_size_limit(), LINE_BYTES))


@dataclass(frozen=True)
class _Layout:
    """The header that a separator gives. `merit` ranks it by wanted columns, then rows of its width, then width."""

    separator: str
    header: Row
    first_line: int
    last_line: int
    merit: tuple[int, int, int]


def split_lines(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    """Python's CSV reader over these lines."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _stated_separator(first_line: str) -> str | None:
    """What a line such as Excel's `sep=;` says."""
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t|]*\s*', first_line, re.IGNORECASE)
    return stated[1] if stated else None


def _layout_with(separator: str, lines: list[str], request: Request) -> _Layout | None:
    reader = split_lines(lines, separator)
    rows = []
    last_lines = [0]
    try:
        for row in reader:
            rows.append(row)
            last_lines.append(reader.line_num)
    except csv.Error:
        return None
    place, wanted_found = find_header(rows, request)
    width = len(rows[place])
    rows_as_wide = Counter(map(len, rows[place:]))[width] if width > 1 else 0
    merit = (wanted_found, rows_as_wide, width)
    return _Layout(separator, rows[place], last_lines[place] + 1, last_lines[place + 1], merit)


def _is_rule(line: str, separator: str) -> bool:
    """The dashes that a database client draws under its header."""
    return (
        all(re.fullmatch(r"-+", cell.strip()) for cell in line.replace("+", separator).split(separator))
        and "--" in line
    )


def find_layout(file: Iterable[str], reading: Reading, request: Request) -> tuple[Row, int]:
    """The header and the line on which it ends. The separator and the line on which it starts go in `reading`."""
    lines = list(islice(file, HEAD_ROWS)) or ["\n"]
    stated = _stated_separator(lines[0])
    if stated:
        lines[0] = "\n"
    separators = request.options.separator or stated or SEPARATORS
    layouts = [layout for separator in separators if (layout := _layout_with(separator, lines, request))]
    if not layouts:
        raise TarifaError(f"{reading.file}: a quotation mark in its first lines is never closed. Close or remove it.")
    best = max(layouts, key=lambda layout: layout.merit)
    reading.separator = best.separator
    reading.header_line = best.first_line
    if best.last_line < len(lines) and _is_rule(lines[best.last_line], best.separator):
        reading.note_lines.append(best.last_line + 1)
        return best.header, best.last_line + 1
    return best.header, best.last_line
