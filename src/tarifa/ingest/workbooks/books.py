"""Opening a workbook. Calamine reads the values, and a scan beside it finds what it gives as empty cells."""

import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ...errors import TarifaError
from ...limits import COLUMNS, WORKBOOK_UNPACKED_BYTES
from ..records import Reading
from . import ods, xlsb, xlsx
from .sheet import Book, Rows

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ExpatError, struct.error),
    *(KeyError, IndexError, ValueError, SyntaxError, TypeError, EOFError),
)


def _refuse_large(archive: zipfile.ZipFile, name: str) -> None:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > WORKBOOK_UNPACKED_BYTES:
        raise TarifaError(
            f"{name} unpacks to {unpacked >> 20:,} MB, over the limit of {WORKBOOK_UNPACKED_BYTES >> 20:,}. "
            "Save the sheet as CSV."
        )


def _calamine_rows(sheet: CalamineSheet) -> Iterator[list[object]]:
    if sheet.start is not None:
        empty_columns: list[object] = [""] * sheet.start[1]
        for cells in sheet.iter_rows():
            yield [*empty_columns, *cells]


def _streamed_rows(path: Path, title: str) -> Iterator[list[object]]:
    """Ten times slower than calamine, which however holds every cell of a sheet's area in memory."""
    import openpyxl
    from openpyxl.utils.escape import unescape

    with path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):
            sheet = openpyxl.load_workbook(file, read_only=True, data_only=True)[title]
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong, and would cut rows off
        for cells in sheet.iter_rows(values_only=True):
            yield [unescape(cell) if isinstance(cell, str) else cell for cell in cells[: COLUMNS + 1]]


def _zipped_book(path: Path, file_format: str, archive: zipfile.ZipFile, workbook: CalamineWorkbook) -> Book:
    titles = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    scanner = {"xlsx": xlsx, "xlsb": xlsb, "ods": ods}[file_format]
    parts = {title: title for title in titles} if file_format == "ods" else scanner.sheet_parts(archive)

    @lru_cache(maxsize=2)
    def rows_of(title: str) -> Rows:
        if file_format == "xlsx" and xlsx.is_mostly_void(archive, parts[title]):
            return partial(_streamed_rows, path, title)
        return partial(_calamine_rows, workbook.get_sheet_by_name(title))

    return Book(
        "calamine",
        titles,
        scanner.counts_from_1904(archive),
        rows_of,
        lambda title: scanner.scan_sheet(archive, parts[title]),
    )


@contextmanager
def open_book(path: Path, reading: Reading) -> Iterator[Book]:
    try:
        with ExitStack() as open_files:
            if reading.format == "xls":
                from .xls import open_xls

                yield open_xls(path)
                return
            archive = open_files.enter_context(zipfile.ZipFile(path))
            _refuse_large(archive, reading.file)
            file = open_files.enter_context(path.open("rb"))
            workbook = open_files.enter_context(CalamineWorkbook.from_filelike(file))
            yield _zipped_book(path, reading.format, archive, workbook)
    except _DAMAGE as error:
        raise TarifaError(
            f"{reading.file} is not a workbook that can be read ({error}). Save it again as .xlsx or CSV, with no "
            "password."
        ) from None
