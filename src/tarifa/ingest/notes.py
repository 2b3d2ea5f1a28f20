"""What stands below a table and is no part of it: a database client's count of rows, or someone's notes."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from .header import BLANKS, NumberedRow, Row
from .records import Reading, Request
from .totals.words import says_total

MOST_NOTES = 200
_CLIENT_FOOTER = re.compile(
    r"\(\d+ \w[^)]*(?:\(\w+\)[^)]*)?\)|\d+ (?:rows?|records?|zeilen?|lignes?|filas?|righe)\b.* \w+.*"
    r"|no rows selected\.?|(?:completion time|elapsed|time): .*\d.*|SQL>.*",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"\W{0,3}[A-Za-z]{0,3}\W?\d[\d\W]*(?:[^\W\d]{1,9}[\d\W]*){0,2}")  # a number or a date, roughly


@dataclass(frozen=True)
class Shape:
    """What a row of data is like: its `width`, and the places where it holds wanted numbers and dates."""

    width: int
    figure_places: list[int]
    needs_figures: bool

    @classmethod
    def of(cls, width: int, places: dict[str, int], request: Request) -> "Shape":
        typed = request.typed_among(list(places))
        needs_figures = any(wanted.role not in (None, "end", "premium") for wanted in typed)
        return cls(width, [places[wanted.key] for wanted in typed], needs_figures)


def _texts(row: Row) -> list[str]:
    return [text for cell in row if cell and (text := cell.strip(BLANKS))]


def _holds_figure(row: Row, shape: Shape) -> bool:
    cells = [row[place] or "" for place in shape.figure_places if place < len(row)]
    return any(_FIGURE.fullmatch(cell.strip()) for cell in cells)


def _is_prose(text: str) -> bool:
    return len(text.split()) >= 4 or ": " in text or text.startswith(("*", "# ", "©", "--"))


def _is_caption(row: Row, shape: Shape) -> bool:
    """Such as `Exported:` with a date beside it. A full row that says `Total:` is left to be judged as one."""
    texts = _texts(row)
    if len(texts) > 2 or not texts[0].endswith(":"):
        return False
    return len(row) < shape.width or not says_total(pl.Series(texts[:1]))[0]


def _is_note(row: Row, shape: Shape, after_gap: bool) -> bool:
    texts = _texts(row)
    if not texts:
        return False
    if len(texts) == 1 and _CLIENT_FOOTER.fullmatch(texts[0]):
        return True
    if shape.width == 1:
        return False
    if _is_caption(row, shape):
        return True
    if _holds_figure(row, shape):
        return False
    if len(texts) > 1:  # a sentence that holds the separator, or a footnote beside its sign
        is_odd = len(row) != shape.width or (shape.needs_figures and 2 * len(texts) <= shape.width)
        return is_odd and (_is_prose(", ".join(texts)) or after_gap) and (shape.needs_figures or _is_prose(texts[0]))
    if says_total(pl.Series(texts))[0] and len(row) == shape.width and not _is_prose(texts[0]):
        return False
    if shape.needs_figures:  # a lone id is a row that lacks its values, and is set aside as one
        return after_gap or _is_prose(texts[0]) or " " in texts[0] or not re.search(r"\d", texts[0])
    return _is_prose(texts[0]) and (after_gap or len(row) < shape.width or shape.width > 2)


def count_notes(last_rows: list[NumberedRow], shape: Shape) -> int:
    """How many of a table's last rows that are not empty are notes."""
    notes = 0
    after_gap = False
    previous_line = last_rows[0][0] if last_rows else 0
    for line, row in last_rows:
        after_gap = line > previous_line + 1 or (after_gap and notes > 0)
        notes = notes + 1 if _is_note(row, shape, after_gap) else 0
        previous_line = line
    return notes


def record_notes(notes: list[NumberedRow], reading: Reading) -> None:
    if notes:
        lines = [line for line, _ in notes]
        reading.note_lines += lines
        first = " ".join(_texts(notes[0][1]))[:60]
        reading.warnings.append(
            f"{reading.at_lines(lines)}: what stands below the table, from {first!r} on, was not read as data."
        )


def without_notes(rows: Iterator[NumberedRow], shape: Shape, reading: Reading) -> Iterator[NumberedRow]:
    held_back: deque[NumberedRow] = deque()
    for row in rows:
        held_back.append(row)
        if len(held_back) > MOST_NOTES:
            yield held_back.popleft()
    last_rows = list(held_back)
    data_rows = len(last_rows) - count_notes(last_rows, shape)
    yield from last_rows[:data_rows]
    record_notes(last_rows[data_rows:], reading)
