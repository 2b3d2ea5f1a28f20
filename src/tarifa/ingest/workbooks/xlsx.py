"""What calamine does not tell of an .xlsx file, found by a quick scan of its XML."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from .sheet import OTHER_ERROR, Cell, Merged, Oddities

_CHUNK_BYTES = 4 << 20
_PREFIX = rb"(?:\w+:)?"
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_ODD_SIGNS = re.compile(rb"t=[\"']e[\"']|[<:]f[ >/]")
_ODD_CELL = re.compile(
    rb"<%bc\b((?=[^>]*\bt=[\"']e[\"'])[^>]*|[^>]*(?=>\s*<%bf\b))(?<!/)>(.*?)</%bc>" % (_PREFIX, _PREFIX, _PREFIX),
    re.DOTALL,
)
_VALUE = re.compile(rb"<%bv(?:\s[^>]*)?(?:/>|>([^<]*)<)" % _PREFIX)
_TYPE = re.compile(rb"\bt=[\"'](\w+)")
_ADDRESS = re.compile(rb"\br=[\"']([A-Z]+[0-9]+)")
_MERGED = re.compile(rb"mergeCell\s[^>]*?ref=[\"']([A-Z]+[0-9]+):([A-Z]+[0-9]+)")
_DIMENSION = re.compile(rb"dimension\s+ref=[\"'][A-Z]+[0-9]+:([A-Z]+[0-9]+)")


def _cell_at(address: bytes) -> Cell:
    letters = address.rstrip(b"0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


def _elements(archive: ZipFile, part: str, tag: str) -> list[dict[str, str]]:
    """The attributes of each element with this tag, in any namespace: a Strict workbook has its own."""
    elements = ElementTree.fromstring(archive.read(part)).iterfind(f".//{{*}}{tag}")
    return [{name.rpartition("}")[2]: value for name, value in element.attrib.items()} for element in elements]


def related_parts(archive: ZipFile, workbook_part: str) -> dict[str, str]:
    """The names in the archive of what a workbook refers to, by the id of the reference."""
    names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    parts = {}
    for link in _elements(archive, f"xl/_rels/{workbook_part}.rels", "Relationship"):
        target = posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
        parts[link["Id"]] = names.get(target.lower(), target)
    return parts


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    parts = related_parts(archive, "workbook.xml")
    sheets = _elements(archive, "xl/workbook.xml", "sheet")
    return {sheet["name"]: parts[sheet["id"]] for sheet in sheets if sheet.get("id") in parts}


def _is_set(archive: ZipFile, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in ("1", "true") for element in _elements(archive, "xl/workbook.xml", tag))


def counts_from_1904(archive: ZipFile) -> bool:
    return _is_set(archive, "workbookPr", "date1904")


def is_mostly_void(archive: ZipFile, part: str) -> bool:
    """Whether a stray cell far from the table makes a sheet's area many times what it holds."""
    with archive.open(part) as file:
        dimension = _DIMENSION.search(file.read(4096))
    last_row, last_column = _cell_at(dimension[1]) if dimension else (0, 0)
    return (last_row + 1) * (last_column + 1) > max(4_000_000, archive.getinfo(part).file_size // 4)


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML in chunks that cut no row."""
    rest = b""
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK_BYTES):
            row_end = _ROW_END.search(chunk)
            if row_end:
                yield rest + chunk[: row_end.end()]
                rest = chunk[row_end.end() :]
            else:
                rest += chunk
    yield rest


def _odd_cells(xml: bytes) -> Iterator[tuple[Cell, bytes, bytes | None]]:
    """Each error and formula, with its type and saved value."""
    for attributes, content in _ODD_CELL.findall(xml) if _ODD_SIGNS.search(xml) else ():
        address = _ADDRESS.search(attributes)
        if not address:
            raise ValueError("a formula or an error value has no address")
        cell_type = _TYPE.search(attributes)
        value = _VALUE.search(content)
        saved = (value[1] or b"") if value else b"text" if b"is>" in content else None
        yield _cell_at(address[1]), cell_type[1] if cell_type else b"n", saved


def scan_sheet(archive: ZipFile, part: str) -> Oddities:
    oddities = Oddities()
    zeros_by_column = defaultdict(list)
    columns_with_results = set()
    for xml in _whole_rows(archive, part):
        oddities.merged += [Merged(*_cell_at(first), *_cell_at(last)) for first, last in _MERGED.findall(xml)]
        for cell, cell_type, saved in _odd_cells(xml):
            if cell_type == b"e":
                oddities.errors[cell] = saved.decode() if saved else OTHER_ERROR
            elif saved is None or (not saved and cell_type != b"str"):
                oddities.uncalculated.append(cell)
            elif saved == b"0":
                zeros_by_column[cell[1]].append(cell)
            else:
                columns_with_results.add(cell[1])
    # Some libraries save 0 for every formula, and ask Excel to work them out when it opens the file.
    if _is_set(archive, "calcPr", "fullCalcOnLoad"):
        for column in zeros_by_column.keys() - columns_with_results:
            oddities.uncalculated += zeros_by_column[column]
    return oddities
