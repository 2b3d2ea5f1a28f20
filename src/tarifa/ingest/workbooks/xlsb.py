"""What calamine does not tell of an .xlsb file, found from its records. Every formula in one has a saved result."""

import struct
from collections.abc import Iterator
from zipfile import ZipFile

from .sheet import ERRORS, OTHER_ERROR, Merged, Oddities
from .xlsx import related_parts

_ROW = 0
_ERROR_CELL = 3
_ERROR_FORMULA = 11
_PROPERTIES = 153
_SHEET = 156
_MERGED = 176


def _small_number(data: bytes, at: int) -> tuple[int, int]:
    """A number kept seven bits a byte, and the place after it."""
    number = 0
    for shift in range(0, 28, 7):
        number |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            break
    return number, at


def _records(data: bytes, kinds: set[int]) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _small_number(data, at)
        size, at = _small_number(data, at)
        if kind in kinds:
            yield kind, data[at : at + size]
        at += size


def _text(record: bytes, at: int) -> tuple[str, int]:
    """A text that follows its length, and the place after it."""
    end = at + 4 + 2 * max(struct.unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le"), end


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    parts = related_parts(archive, "workbook.bin")
    sheets = {}
    for _, record in _records(archive.read("xl/workbook.bin"), {_SHEET}):
        link, after_link = _text(record, 8)
        if link in parts:
            sheets[_text(record, after_link)[0]] = parts[link]
    return sheets


def counts_from_1904(archive: ZipFile) -> bool:
    return any(record[0] & 1 for _, record in _records(archive.read("xl/workbook.bin"), {_PROPERTIES}))


def scan_sheet(archive: ZipFile, part: str) -> Oddities:
    oddities = Oddities()
    row = 0
    for kind, record in _records(archive.read(part), {_ROW, _ERROR_CELL, _ERROR_FORMULA, _MERGED}):
        if kind == _ROW:
            row = struct.unpack_from("<I", record)[0]
        elif kind == _MERGED:
            first_row, last_row, first_column, last_column = struct.unpack_from("<4I", record)
            oddities.merged.append(Merged(first_row, first_column, last_row, last_column))
        else:
            column, _, code = struct.unpack_from("<IIB", record)
            oddities.errors[row, column] = ERRORS.get(code, OTHER_ERROR)
    return oddities
