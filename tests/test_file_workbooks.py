"""Workbooks of every format, with what their values do not show."""

import datetime as dt
import shutil
import struct
import subprocess
import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from saved import asking, read, rows
from tarifa import TarifaError
from tarifa.ingest.workbooks import staging

REQUEST = asking(factor="area", exposure="years")


def save(folder, cells, merged=(), epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in cells:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    book.save(folder / "t.xlsx")


def texts(folder, request=REQUEST, name="t.xlsx"):
    return read(folder, None, request, name).texts.rows()


def test_a_merged_cell_holds_for_its_rows_and_a_note_is_skipped(tmp_path):
    cells = [[None, "area", "Cover"], [None, None, "years"], [None, "north", 1], [None, None, 0.5], [None, None, 2]]
    save(tmp_path, [*cells, [], [None, "Source: policy system"]], ["B1:B2", "B3:B4", "B7:C7"])
    table = read(tmp_path, None, REQUEST, "t.xlsx")
    assert rows(table) == [("north", 1), ("north", 0.5), (None, 2)] and table.reading.note_lines == [7]


@pytest.mark.parametrize("error", ["#REF!", "#N/A"])
def test_an_error_value_is_unreadable(tmp_path, error):
    save(tmp_path, [["area", "years"], ["north", 1], [error, 1]])
    with pytest.raises(TarifaError, match=f"line 3, column 'area': '{error}"):
        rows(read(tmp_path, None, REQUEST, "t.xlsx"))
    assert rows(read(tmp_path, None, asking(factor="area", options={"missing": [error]}), "t.xlsx")) == ["north", None]


def test_only_a_wanted_formula_needs_a_saved_result(tmp_path):
    save(tmp_path, [["area", "years", "days"], ["north", 1, "=B2*365"]])
    assert texts(tmp_path) == [("north", "1")]
    with pytest.raises(TarifaError, match="line 2, column 'days': the formula has no saved result"):
        texts(tmp_path, asking(exposure="days"))


def test_the_zeros_that_a_library_saves_for_formulas_are_no_results(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["given", "not given"])
        for row in (1, 2):
            sheet.write_formula(row, 0, "=ROW()-2", value=row - 1)
            sheet.write_formula(row, 1, "=ROW()")
    assert texts(tmp_path, asking(exposure="given")) == [("0",), ("1",)]
    with pytest.raises(TarifaError, match="no saved result"):
        texts(tmp_path, asking(exposure="not given"))


def test_an_escaped_return_splits_no_level(tmp_path):
    save(tmp_path, [["area"], ["north_x000D_"], ["north"], ["far_x000D_\nnorth"], ["far\nnorth"]])
    assert rows(read(tmp_path, None, asking(factor="area"), "t.xlsx")) == ["north"] * 2 + ["far north"] * 2


@pytest.mark.parametrize(("epoch", "number"), [(None, 45292), (CALENDAR_MAC_1904, 43830)])
def test_day_numbers_are_the_workbooks_own(tmp_path, epoch, number):
    save(tmp_path, [["day"], [number], [dt.date(2024, 3, 1)], [dt.date(2024, 3, 2)]], epoch=epoch)
    table = read(tmp_path, None, asking(start="day"), "t.xlsx")
    assert rows(table) == ["2024-01-01", "2024-03-01", "2024-03-02"] and not table.reading.warnings


def test_a_full_sheet_may_be_cut_off(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "_LAST_ROWS", (4,))
    save(tmp_path, [["area", "years"], *[["north", 1]] * 3])
    assert "cut off" in read(tmp_path, None, REQUEST, "t.xlsx").reading.warnings[0]


def test_a_strict_workbook(tmp_path):
    save(tmp_path, [["area", "years"], ["north", 1], [None, 2], ["#REF!", 4]], ["A2:A3"])
    with zipfile.ZipFile(tmp_path / "t.xlsx") as plain, zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict:
        for name in plain.namelist():
            xml = plain.read(name)
            for part in (b"spreadsheetml", b"officeDocument"):
                xml = xml.replace(b"schemas.openxmlformats.org/%b/2006" % part, b"purl.oclc.org/ooxml/%b" % part)
            strict.writestr(name, xml)
    assert texts(tmp_path, name="strict.xlsx") == [("north", "1"), ("north", "2"), ("#REF!", "4")]


def record(kind, content=b""):
    return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(content)]) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def binary_cell(column, value):
    place = struct.pack("<II", column, 0)
    if value == "#REF!":
        return record(3, place + b"\x17")
    return record(6, place + wide(value)) if isinstance(value, str) else record(5, place + struct.pack("<d", value))


def test_a_binary_workbook(tmp_path):
    """No free program writes one, so this is put together from its records."""
    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 1)) + record(145)
    for row, cells in enumerate([["area", "years"], ["north", 1], [None, 2], ["#REF!", 4]]):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        sheet += b"".join(binary_cell(column, value) for column, value in enumerate(cells) if value)
    sheet += record(146) + record(177, struct.pack("<I", 1)) + record(176, struct.pack("<4I", 1, 2, 0, 0)) + record(178)
    sheets = record(143) + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Book")) + record(144)
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
    link += '<Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    with zipfile.ZipFile(tmp_path / "t.xlsb", "w") as archive:
        archive.writestr("_rels/.rels", link.format(f"{kinds}/officeDocument", "xl/workbook.bin"))
        archive.writestr(
            "xl/workbook.bin", record(131) + record(153, bytes(12)) + sheets + record(157, bytes(26)) + record(132)
        )
        archive.writestr("xl/_rels/workbook.bin.rels", link.format(f"{kinds}/worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))
    assert texts(tmp_path, name="t.xlsb") == [("north", "1"), ("north", "2"), ("#REF!", "4")]


def test_a_damaged_or_locked_old_workbook_is_refused(tmp_path):
    with pytest.raises(TarifaError, match="with no password"):
        read(tmp_path, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), REQUEST, "t.xls")


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsx"])
def test_what_libreoffice_saves(tmp_path, suffix):
    cells = [["north", "=1/2", dt.date(2024, 1, 2)], [None, 2, '=""'], ["=1/0", 4, dt.date(9999, 12, 31)]]
    save(tmp_path, [[], [None, "area", "years", "day"], *([None, *row] for row in cells)], ["B3:B4"])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", "out", "t.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    expected = [("north", "0.5", "2024-01-02"), ("north", "2", None), ("#DIV/0!", "4", "9999-12-31")]
    assert texts(tmp_path, asking(factor="area", exposure="years", end="day"), f"out/t.{suffix}") == expected
