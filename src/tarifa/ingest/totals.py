"""Recognising a row of totals below a table. Read as a policy or a claim, it would double the book."""

import re
from collections.abc import Iterator

import polars as pl

from ..database import Connection, fetch, query
from .header import Row, filled
from .numbers import DECIMAL_MARKS
from .records import Reading, Request, line_of
from .snapshot import distinct_values
from .values import parse

_LABEL = re.compile(
    r"\s*((grand )?totals?|sum|summe|summa|suma|somme|gesamt\w*|insgesamt|ukupno|skupaj|celkem|spolu|razem|összesen"
    r"|totaal|totale|total g[ée]n[ée]ral)\s*(:.*|\(.*|\d.*)?",
    re.IGNORECASE,
)


def is_label(cell: str | None) -> bool:
    return bool(cell and _LABEL.fullmatch(cell))


def without_labelled_totals(
    rows: Iterator[tuple[int, Row]], places: list[int], reading: Reading, width: int = 0
) -> Iterator[tuple[int, Row]]:
    """Drop a last row that says it is a total, and is narrower than `width` or holds nothing else that is wanted."""
    last = next(rows, None)
    for following in rows:
        assert last
        yield last
        last = following
    if last:
        line, row = last
        wanted = [row[place] for place in places if place < len(row)]
        if any(map(is_label, row)) and (len(row) < width or not filled(wanted)):
            reading.totals_line = line
        else:
            yield last


def _is_sum_of_the_rest(cell: str, values: pl.DataFrame, missing: list[str]) -> bool:
    for mark in DECIMAL_MARKS:
        numbers = parse(values["text"], "number", mark, missing)["value"]
        total = float(numbers.filter(values["text"] == cell).sum())
        other_rows = int(values["rows"].filter(numbers != 0).sum()) - 1
        rest = float((numbers * values["rows"]).sum()) - total
        if total and other_rows > 1 and abs(rest - total) <= 1e-4 * abs(total):
            return True
    return False


def _is_alone(cell: str, values: pl.DataFrame) -> bool:
    return bool(values.filter(pl.col("text") == cell)["rows"][0] == 1)


def totals_line(connection: Connection, view: str, ending: str, columns: list[str], request: Request) -> int | None:
    """The line of a file's last row if that is a row of totals. `ending` is a view that holds that row.

    It is one if it holds a label such as "Total" that no other row does, and an empty cell or its column's sum; or if
    it holds only numbers, with an empty cell beside one that is its column's sum.
    """
    last = fetch(connection, query("last_row", source=ending, width=len(columns)))
    if last.is_empty():
        return None
    row_id, *cells = last.row(0)
    kinds = {wanted.key: wanted.kind for wanted in request.wanted}
    missing = request.options.missing

    def is_sum(place: int) -> bool:
        return _is_sum_of_the_rest(cells[place], distinct_values(connection, view, place), missing)

    def is_alone(place: int) -> bool:
        return _is_alone(cells[place], distinct_values(connection, view, place))

    held = [place for place, cell in enumerate(cells) if filled([cell])]
    labelled = [place for place in held if is_label(cells[place]) and is_alone(place)]
    numbers = [place for place in held if kinds.get(columns[place], "number") == "number"]
    gaps = len(cells) - len(held)
    if labelled:
        found = gaps > 0 or any(kinds.get(columns[place]) in ("number", "date") for place in labelled)
        found = found or any(map(is_sum, numbers))
    else:
        found = gaps > 0 and numbers == held and any(map(is_sum, numbers))
    return line_of(int(row_id)) if found else None
