"""What calamine does not tell of an .ods file, found from its XML."""

import re
from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from .sheet import OTHER_ERROR, Cell, Merged, Oddities

_CONTENT = "content.xml"
_CELLS = ("table:table-cell", "table:covered-table-cell")
_MOST_REPEATS = 1 << 20


class _Scanner:
    """Follows the rows and cells of one sheet, each of which may stand for several that are alike."""

    def __init__(self, title: str) -> None:
        self.oddities = Oddities()
        self._title = title
        self._in_sheet = False
        self._rows = range(0)
        self._columns = range(0)
        self._formula_cells: list[Cell] = []
        self._error_cells: list[Cell] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._in_sheet = attributes.get("table:name") == self._title
        elif self._in_sheet and tag == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._rows = range(self._rows.stop, self._rows.stop + repeats)
            self._columns = range(0)
        elif self._in_sheet and tag in _CELLS:
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self._columns = range(self._columns.stop, self._columns.stop + repeats)
            self._start_cell(attributes)
        elif tag == "text:p":
            self._formula_cells = []  # it shows a result, if only an empty one

    def _cells(self) -> list[Cell]:
        if len(self._rows) * len(self._columns) > _MOST_REPEATS:
            raise ValueError("one formula is repeated over a million times")
        return list(product(self._rows, self._columns))

    def _start_cell(self, attributes: dict[str, str]) -> None:
        height = int(attributes.get("table:number-rows-spanned", 1))
        width = int(attributes.get("table:number-columns-spanned", 1))
        if height * width > 1:
            self.oddities.merged += [
                Merged(row, column, row + height - 1, column + width - 1) for row, column in self._cells()
            ]
        # LibreOffice and Excel each have their own way to say it.
        if "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type")):
            self._error_cells = self._cells()
            self.oddities.errors |= dict.fromkeys(self._error_cells, OTHER_ERROR)
        elif "table:formula" in attributes and "office:value-type" not in attributes:
            self._formula_cells = self._cells()

    def text(self, text: str) -> None:
        if self._error_cells and text.strip():
            self.oddities.errors |= dict.fromkeys(self._error_cells, text.strip())

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            self.oddities.uncalculated += self._formula_cells
            self._formula_cells = []
            self._error_cells = []


def counts_from_1904(archive: ZipFile) -> bool:
    with archive.open(_CONTENT) as file:
        return bool(re.search(rb'null-date[^>]*"1904-01-01', file.read(4 << 20)))


def scan_sheet(archive: ZipFile, title: str) -> Oddities:
    scanner = _Scanner(title)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = scanner.start
    parser.CharacterDataHandler = scanner.text
    parser.EndElementHandler = scanner.end
    with archive.open(_CONTENT) as file:
        parser.ParseFile(file)
    return scanner.oddities
