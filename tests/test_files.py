"""Files as people save them: the same values as the clean file, or a refusal that says what settles it."""

import csv
import datetime as dt
import gzip
import io
import unicodedata
import zipfile
import zoneinfo

import duckdb
import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from books import MOTOR, ROOT, derive, motor_book, write
from tarifa import TarifaError
from tarifa.ingest import clean_csv
from tarifa.ingest.dates import parse_dates
from tarifa.ingest.numbers import parse_numbers
from tarifa.ingest.records import Request, Wanted
from tarifa.ingest.table import read_file
from tarifa.ingest.workbooks import books
from tarifa.spec.sources import FileOptions

KINDS = {"town": "text", "day": "date", "paid": "number"}
CLEAN = "town,day,paid\nPožega,2024-12-31,1234.5\nŠibenik,2024-02-01,-7\n"
VALUES = [("Požega", dt.date(2024, 12, 31), 1234.5), ("Šibenik", dt.date(2024, 2, 1), -7)]
EUROPEAN = "town;day;paid\r\nPožega;31.12.2024.;1.234,50 €\r\nŠibenik;1.2.2024.;(7,00)\r\n"


def table(folder, content, kinds=KINDS, name="t.csv", **options):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    wanted = [Wanted(column, kind, "the test") for column, kind in kinds.items()]
    return read_file(folder / name, Request(wanted, FileOptions(**options), "claims"))


def values(read, kinds=KINDS):
    return pl.DataFrame([read.values(column, kind) for column, kind in kinds.items()]).rows()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.rstrip(),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        b"\xfe\xff" + CLEAN.encode("utf-16-be"),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        unicodedata.normalize("NFD", CLEAN),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n", 1),
        *(CLEAN.replace(",", mark) for mark in ("\t", "|", ", ")),
        "sep=;\n" + EUROPEAN,
        "Claims, all of them\n\n,,\n" + CLEAN.replace("town,day", " TOWN ,Day"),
        CLEAN.replace("\n", ",,\n") + ",,,,\n\n",
        CLEAN.replace("\nŠ", "\n\n,,\nŠ"),
        CLEAN + "Total,,1227.5\n",
        CLEAN + ",,1227.5\n",
        CLEAN + "Ukupno:,1227.5\n",
        'note,town,day,paid\n"two\nlines, ""quoted""",Požega,12/31/2024 0:00,"$1,234.50"\n,Šibenik,2/1/2024 0:00,-$7\n',
        "town;day;paid\nPožega;45657;1\u00a0234,5\nŠibenik;45323,5;7-\n",
        "town,day,paid\nPožega,20241231,1.2345E3\nŠibenik,20240201,\u22127\n",
        'town,day,paid\nPožega,31DEC2024:00:00:00,1\'234.5\nŠibenik,"February 1, 2024",-7\n',
    ],
    ids=lambda content: "",
)
def test_a_resaved_file_gives_the_same_values(tmp_path, content):
    read = table(tmp_path, content)
    assert values(read) == VALUES and read.reading.rows == 2


def test_a_guessed_code_page_is_said_and_a_declared_one_is_not(tmp_path):
    guessed = table(tmp_path, EUROPEAN.encode("cp1250"))
    assert values(guessed) == VALUES and "guess" in guessed.reading.warnings[0]
    assert not table(tmp_path, None, encoding="cp1250").reading.warnings


def test_only_a_clean_file_is_read_in_bulk_and_lines_hold_either_way(tmp_path, monkeypatch):
    monkeypatch.setattr(clean_csv, "PIECE_BYTES", 40)
    for gap, reader in (("", "in bulk"), ("\n", "line by line")):
        read = table(tmp_path, "title\n" + CLEAN + gap + "x,2024-01-01,1\n" * 9 + "x,soon,1\n")
        assert read.reading.reader == reader
        with pytest.raises(TarifaError, match=rf"line {14 + len(gap)}, column 'day': 'soon' is not a date"):
            values(read)


@given(st.text('ab,"\n\r ', max_size=14))
def test_what_is_proved_clean_is_one_full_row_a_line_to_pythons_reader(text):
    data = f'"a,""b",c\r\n{text}\n'
    if (rows := clean_csv.clean_rows(data.encode(), ",", 2)) is not None:
        assert [len(row) for row in csv.reader(io.StringIO(data, newline=""), strict=True)] == [2] * rows


def test_a_level_called_total_is_a_row(tmp_path):
    assert table(tmp_path, CLEAN + "Total,2024-01-01,5\n").reading.rows == 3


def test_the_last_value_can_decide_a_columns_format(tmp_path):
    read = table(tmp_path, "town;day;paid\n" + "a;01/02/2024;1.234\n" * 50_000 + "NA;01/13/2024;1,5\nb;NULL;#N/A\n")
    assert values(read)[-3:] == [("a", dt.date(2024, 1, 2), 1234), (None, dt.date(2024, 1, 13), 1.5), ("b", None, None)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("town,day,paid\na,01/02/2024,1\n", r"line 2, column 'day'.*date_format"),
        ("town,day,paid\na,13/02/24,1\n", r"two-digit year.*%d/%m/%y"),
        ("town,day,paid\na,13/02/2024,1\na,02/13/2024,1\na,01/02/2024,1\n", "date_format"),
        ("town;day;paid\na;2024-01-01;1.234\n", r"'1.234'.*decimal"),
        ("town;day;paid\na;2024-01-01;1.5\na;2024-01-01;1,5\na;2024-01-01;1.234\n", "decimal"),
        ("town,day,paid\na,2024-01-01,$5\na,2024-01-01,€5\n", "several currencies"),
        (CLEAN + "a,2024-01-01\na,2024-01-01,1,2\n", "line 5: the row has 4 values"),
        (CLEAN + "a,2024-01-01,1,\n", "line 4: the row has 4 values"),
        (CLEAN + '"a,2024-01-01,1\nb,2024-01-01,1\n', "line 4: a quotation mark"),
        (CLEAN.encode() + b"\xe8,2024-01-01,1\n", "line 4: the text is not utf-8.*encoding"),
        (CLEAN.encode().replace(b"Po", b"P\xff"), "line 2: the text is not utf-8"),
        ("town,day,paid,Paid\na,2024-01-01,1,2\n", "line 2: two columns are called 'paid'.*'paid#2'"),
        ("town,day,payd\n", "no column 'paid'.*Did you mean 'payd'"),
        ("", "is empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
        (b"PK\x03\x04 broken", "not a workbook"),
        (b"PAR1 broken", "not a Parquet"),
        (b"\x7fELF\x02\x01\x01\x00\x00\x00 and so on and so on", "not text"),
        ("town,day,paid\n" + "x" * 3_000_000, "line 2: the line is over the limit"),
        ("town,day,paid" + ",x" * 5000 + "\n", "columns are over the limit"),
    ],
    ids=lambda content: "",
)
def test_doubt_and_damage_are_refused_by_name(tmp_path, content, words):
    with pytest.raises(TarifaError, match=words):
        table(tmp_path, content)


def test_declared_formats_settle_doubt(tmp_path):
    read = table(tmp_path, "town;day;paid\na;01/02/24 10:30;1.234\n", date_format="%d/%m/%y", decimal=",")
    assert values(read) == [("a", dt.date(2024, 2, 1), 1234)]


@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from(
        [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ","), ("\u00a0", ","), ("\u202f", ",")]
    ),
    st.sampled_from(["{}", "€{}", "{} €", "EUR {}", "{}\u00a0kn", "$ {}"]),
    st.sampled_from(["-{}", "({})", "{}-"]),
)
def test_any_amount_survives_any_way_of_writing_it(cents, marks, money, negative):
    digits = f"{abs(cents) // 100:,}".replace(",", marks[0]) + f"{marks[1]}{abs(cents) % 100:02d}"
    text = (
        money.format(digits)
        if cents >= 0
        else money.format(digits + "-")
        if negative == "{}-"
        else negative.format(money.format(digits))
    )
    assert parse_numbers(pl.Series([text]), marks[1]).item() == cents / 100


@pytest.mark.parametrize(
    "text",
    [
        "1,23",
        "12,34.5",
        "1.2.3",
        "1 2",
        "--1",
        "(-1)",
        "1e",
        "inf",
        "nan",
        "0x10",
        "1_000",
        "5%%",
        "12k",
        "€",
        "1e99",
        "٣",
    ],
)
def test_what_is_not_a_number_is_not_read_as_one(text):
    assert parse_numbers(pl.Series([text]), ".").item() is None


@given(
    st.dates(dt.date(1910, 1, 1), dt.date(2199, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%A, %d %B %Y"]).map(
        lambda style: (style, "month_first")
    )
    | st.sampled_from(
        [
            ("%d/%m/%Y", "day_first"),
            ("%d. %m. %Y.", "day_first"),
            ("%d%m%Y", "day_first"),
            ("%m-%d-%Y", "month_first"),
            ("%Y%m%d", "year_first"),
        ]
    ),
    st.sampled_from(["", " 00:00", "T23:59:59.5Z", " 1:05:00 PM"]),
)
def test_any_date_survives_any_way_of_writing_it(day, written, time):
    assert parse_dates(pl.Series([day.strftime(written[0]) + time]), written[1]).item() == day
    assert parse_dates(pl.Series([str((day - dt.date(1899, 12, 30)).days)]), "excel_serial").item() == day


@pytest.mark.parametrize("text", ["2023-02-29", "2024-13-01", "0024-01-01", "2024-01", "1957", "1/2/24", "3 Foo 2024"])
def test_what_is_not_a_date_is_not_read_as_one(text):
    assert {parse_dates(pl.Series([text]), order).item() for order in ("day_first", "excel_serial")} == {None}


def test_typed_files_give_the_text_of_a_clean_one(tmp_path):
    midnight = dt.datetime(2024, 1, 1, tzinfo=zoneinfo.ZoneInfo("Europe/Zagreb"))
    frame = pl.DataFrame({"town": [1.0, 2.5], "day": [midnight] * 2, "paid": [1.234, None]})
    expected = [("1", dt.date(2024, 1, 1), 1.234), ("2.5", dt.date(2024, 1, 1), None)]
    frame.write_parquet(tmp_path / "t.parquet")
    with duckdb.connect(tmp_path / "t.duckdb") as database:
        database.execute(
            """CREATE TABLE "my claims" AS
            FROM (VALUES (1.00, DATE '2024-01-01', 1.234), (2.5, '2024-01-01', NULL)) v(town, day, paid)"""
        )
        database.execute("CREATE TABLE other (x INT)")
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Claims")
    for row in (
        ["Claims"],
        [],
        list(KINDS),
        *((town, dt.datetime(2024, 1, 1), paid) for town, _, paid in frame.rows()),
    ):
        sheet.append(row)
    sheet["XFD900"] = "a stray note"
    book.save(tmp_path / "t.xlsx")
    for name, options in (("t.parquet", {}), ("t.duckdb", {"table": "My Claims"}), ("t.xlsx", {})):
        assert values(table(tmp_path, None, name=name, **options)) == expected
    with pytest.raises(TarifaError, match=r"Set table"):
        table(tmp_path, None, name="t.duckdb")


def test_a_sas_file():
    pytest.importorskip("pyreadstat")
    kinds = {"policy": "text", "start": "date", "zone": "text", "paid": "number"}
    read = table(ROOT / "tests" / "fixtures", None, kinds, "policies.sas7bdat")
    assert values(read, kinds) == [("007", dt.date(2024, 1, 1), "1", 1.234), ("Čak", dt.date(2024, 2, 29), "2", None)]


def test_a_workbook_that_unpacks_too_far_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(books, "WORKBOOK_UNPACKED_BYTES", 1 << 20)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 << 20))
    with pytest.raises(TarifaError, match="over the limit"):
        table(tmp_path, None, name="t.xlsx")


@pytest.mark.system
def test_a_whole_book_resaved_gives_the_same_digest(tmp_path):
    book = motor_book()
    book["policies"] = book["policies"].with_columns(end=pl.when(pl.col("start").dt.year() < 2025).then("end"))
    clean = derive(write(tmp_path / "clean", MOTOR, **book))
    policies, folder = (
        book["policies"].with_columns(pl.col("end").fill_null(dt.date(9999, 12, 31))),
        tmp_path / "it's [odd]",
    )
    options = {"separator": ";", "decimal_comma": True, "date_format": "%d.%m.%Y", "line_terminator": "\r\n"}
    files = {
        "p1": policies[:900].write_csv(**options).encode("utf-16"),
        "p2": policies[900:].select(reversed(policies.columns)).write_csv(**options),
    }
    path = write(folder, "", claims=book["claims"].write_csv(**options), **files)
    path.write_text(MOTOR.replace("policies.csv", "p?.csv"), "utf-8-sig")
    assert derive(path).rating.digest == clean.rating.digest
    (folder / "p3.csv").write_bytes(files["p1"])
    with pytest.raises(TarifaError, match=r"p3.csv is a copy of p1.csv"):
        derive(path)
