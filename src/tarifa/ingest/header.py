"""Finding the header among a file's first rows, and the wanted columns in it."""

from collections import Counter
from collections.abc import Sequence

from ..errors import TarifaError, suggestion
from ..limits import COLUMNS, ROWS_ABOVE_HEADER
from ..spec.values import column_key
from .records import Reading, Request

Row = Sequence[str | None]
NumberedRow = tuple[int, Row]  # a row's line, and its cells
HEAD_ROWS = ROWS_ABOVE_HEADER + 50  # enough to find the header, and to see how wide the rows below it are
BLANKS = " \t\x1a\xa0"


def filled(row: Row) -> int:
    """The number of cells that hold something."""
    return sum(1 for cell in row if cell and cell.strip(BLANKS))


def _first_full_row(rows: Sequence[Row]) -> int:
    """The place of the first row that is nearly as full as most rows are."""
    sizes = Counter(filled(row) for row in rows if filled(row))
    usual_size = max(sizes, key=lambda size: (sizes[size], size), default=0)
    for place, row in enumerate(rows[: ROWS_ABOVE_HEADER + 1]):
        if filled(row) > 0.6 * usual_size:
            return place
    return 0


def find_header(rows: Sequence[Row], request: Request) -> tuple[int, int]:
    """The place of the header, which is the row with most wanted columns, and how many of them it holds."""
    keys = {wanted.key for wanted in request.wanted}
    keys |= {key.rpartition("#")[0] for key in keys if "#" in key} - {""}
    found = [len(keys & {column_key(cell) for cell in row if cell}) for row in rows[: ROWS_ABOVE_HEADER + 1]]
    if any(found):
        return found.index(max(found)), max(found)
    return _first_full_row(rows), 0


def _header_place(reading: Reading) -> str:
    """Where the header is, for a message."""
    sheet = f", sheet {reading.sheet!r}" if reading.sheet else ""
    line = f", line {reading.header_line}" if reading.header_line else ""
    return reading.file + sheet + line


def _column_names(header: Row, reading: Reading) -> list[str]:
    names = [(cell or "").replace("\ufeff", "").strip() for cell in header]
    if len(names) > COLUMNS:
        raise TarifaError(
            f"{_header_place(reading)}: {len(names):,} columns are over the limit of {COLUMNS:,}. Keep those you need."
        )
    if not any(names):
        raise TarifaError(f"{reading.file} is empty. It needs a header and rows.")
    return names


def _numbered_keys(keys: list[str]) -> dict[str, int]:
    """The places of columns that share a name, as `paid#1` and `paid#2`. The second is also `paid_`."""
    counts = Counter(keys)
    seen: Counter[str] = Counter()
    places = {}
    for place, key in enumerate(keys):
        if key and counts[key] > 1:
            places[key + "_" * seen[key]] = place
            seen[key] += 1
            places[f"{key}#{seen[key]}"] = place
    return places


def _wanted_places(names: list[str], reading: Reading, request: Request) -> dict[str, int]:
    """The place of each wanted column, by its key. Of several with one name, it is the first."""
    keys = [column_key(name) for name in names]
    known = _numbered_keys(keys) | {key: place for place, key in reversed(list(enumerate(keys)))}
    places = {}
    for wanted in request.wanted:
        if wanted.key in known:
            places[wanted.key] = known[wanted.key]
        elif not wanted.optional:
            raise TarifaError(
                f"{_header_place(reading)}: there is no column {wanted.name!r}, which {wanted.asked_by} names. "
                + suggestion(wanted.name, filter(None, names))
            )
    return places


def column_places(header: Row, reading: Reading, request: Request) -> dict[str, int]:
    """The place of each column to keep, by its key. Their names are noted in `reading.columns`."""
    names = _column_names(header, reading)
    wanted_places = _wanted_places(names, reading, request)
    places = {}
    for place, name in enumerate(names) if request.everything else ():
        while name and column_key(name) in places:
            name += "_"
        if name:
            places[column_key(name)] = place
            reading.columns[column_key(name)] = name
    for key, place in wanted_places.items():
        if key not in places:
            places[key] = place
            reading.columns[key] = names[place] + key.removeprefix(column_key(names[place]))
    return places


def repeated_places(header: Row, request: Request) -> dict[str, list[int]]:
    """The places of each wanted name that several columns have."""
    keys = [column_key(cell or "") for cell in header]
    places = {wanted.name: [at for at, key in enumerate(keys) if key == wanted.key] for wanted in request.wanted}
    return {name: found for name, found in places.items() if len(found) > 1}


def how_to_tell_apart(name: str) -> str:
    return f"Rename one, or ask for {name + '#1'!r} or {name + '#2'!r}."


def choose_columns(header: Row, reading: Reading, request: Request) -> list[int]:
    """The places of the columns to keep, for a reader that cannot compare columns of one name."""
    for name in repeated_places(header, request):
        raise TarifaError(f"{_header_place(reading)}: two columns are called {name!r}. {how_to_tell_apart(name)}")
    return list(column_places(header, reading, request).values())
