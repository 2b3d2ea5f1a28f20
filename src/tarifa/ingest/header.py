"""Finding the header among a file's first rows, and the wanted columns in it."""

from collections import Counter
from collections.abc import Sequence

from ..errors import TarifaError, suggestion
from ..limits import COLUMNS, ROWS_ABOVE_HEADER
from ..spec.values import column_key
from .records import Reading, Request

Row = Sequence[str | None]


def filled(row: Row) -> int:
    return sum(1 for cell in row if cell and cell.strip(" \t\x1a\xa0"))


def find_header(rows: Sequence[Row], request: Request) -> tuple[int, int]:
    """The place of the header, and how many wanted columns it holds.

    It is the row with most of them or, where none has any, the first that is nearly as full as most rows are.
    """
    keys = {wanted.key for wanted in request.wanted}
    above = rows[: ROWS_ABOVE_HEADER + 1]
    found = [len(keys & {column_key(cell) for cell in row if cell}) for row in above]
    if any(found):
        return found.index(max(found)), max(found)
    sizes = [size for row in rows if (size := filled(row))]
    usual = max(Counter(sizes).items(), key=lambda item: item[::-1])[0] if sizes else 0
    return next((i for i, row in enumerate(above) if filled(row) > 0.6 * usual), 0), 0


def choose_columns(header: Row, reading: Reading, request: Request) -> list[int]:
    """The places of the columns to keep, which are noted in `reading.columns`."""
    where = reading.file + (f", sheet {reading.sheet!r}" if reading.sheet else "")
    where += f", line {reading.header_line}" if reading.header_line else ""
    names = [(cell or "").replace("\ufeff", "").strip() for cell in header]
    if len(names) > COLUMNS:
        raise TarifaError(f"{where}: {len(names):,} columns are over the limit of {COLUMNS:,}. Keep those you need.")
    if not any(names):
        raise TarifaError(f"{reading.file} is empty. It needs a header and rows.")
    keys = [column_key(name) for name in names]
    for wanted in request.wanted:
        if keys.count(wanted.key) > 1:
            raise TarifaError(f"{where}: two columns are called {wanted.name!r}. Rename one.")
        if wanted.key not in keys and not wanted.optional:
            raise TarifaError(
                f"{where}: there is no column {wanted.name!r}, which {wanted.asked_by} names. "
                + suggestion(wanted.name, filter(None, names))
            )
    if not request.everything:
        places = [keys.index(key) for key in dict.fromkeys(wanted.key for wanted in request.wanted) if key in keys]
    else:
        places = [place for place, key in enumerate(keys) if key]
    for place in places:
        name = names[place]
        while column_key(name) in reading.columns:
            name += "_"
        reading.columns[column_key(name)] = name
    return places
