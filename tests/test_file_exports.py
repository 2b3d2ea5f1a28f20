"""What database clients, archivers and data lakes leave in a file."""

import datetime as dt
import errno
import gzip
import io
import os
import uuid
import zipfile
from decimal import Decimal
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from saved import asking, read, rows
from tarifa import TarifaError
from tarifa.database import connect, fetch
from tarifa.ingest import delimited, packed
from tarifa.ingest.evidence import gather
from tarifa.ingest.finding import find_files
from tarifa.ingest.formats import decide_formats
from tarifa.ingest.records import Part, Reading, Staged
from tarifa.ingest.stage import stage
from tarifa.rows.engine import refuse_copies

REQUEST = asking(factor="area", exposure="years")
CLEAN = "area,years,note\nnorth,1,x\nsouth,0.5,y\n"
VALUES = [("north", 1), ("south", 0.5)]


@pytest.mark.parametrize(
    ("footer", "lines"),
    [
        ("\n(2 rows affected)\n\nCompletion time: 2026-01-15T09:12:44.1+01:00\n", [5, 7]),
        ("(2 rows)", [4]),
        ("\r\n2 rows selected.\r\n", [5]),
        ("  2 record(s) selected.\n", [4]),
        ("Source: policy system,,\n", [4]),
        (",,\nConfidential,,\nExported:,2026-01-15,\n", [5, 6]),
        ("Prepared by Ana, who asks for care, with thanks, in Zagreb\n", [4]),
    ],
)
def test_a_footer_is_skipped_and_the_rest_is_still_read_in_bulk(tmp_path, footer, lines):
    table = read(tmp_path, CLEAN + footer, REQUEST)
    assert rows(table) == VALUES and table.reading.reader == "in bulk"
    assert table.reading.note_lines == lines and "below the table" in table.reading.warnings[0]


def test_a_clients_dashes_and_a_footer_after_untidy_rows(tmp_path):
    table = read(tmp_path, "area|years\n-----+-----\nnorth|1\n\nsouth|0.5\n(2 rows)\n", REQUEST)
    assert rows(table) == VALUES and table.reading.note_lines == [2, 6] and table.reading.empty_rows == 1


@pytest.mark.parametrize("last", ["west,,z", "P17,,", 'west,1,"see\nthe note: it is a long one"', "New York,2"])
def test_a_last_row_with_gaps_is_no_footer(tmp_path, last):
    assert read(tmp_path, CLEAN + last, REQUEST).reading.rows == 3


def test_a_risk_with_only_its_level_is_no_footer(tmp_path):
    assert rows(read(tmp_path, CLEAN + "\nNew York,,\n", asking(factor="area"))) == ["north", "south", "New York"]


def test_short_rows_are_padded_with_a_warning(tmp_path):
    table = read(tmp_path, "area,years,note\nnorth,1\nsouth,0.5,y\n", REQUEST)
    assert rows(table) == VALUES and table.reading.padded_rows == 1 and "line 2" in table.reading.warnings[0]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_a_zipped_csv(tmp_path):
    one = zipped(**{"out/p.csv": CLEAN.encode("utf-16"), "__MACOSX/._p.csv": "x", "about.pdf": "x"})
    assert rows(read(tmp_path, one, REQUEST, "t.zip")) == VALUES
    with pytest.raises(TarifaError, match=r"holds 'p.csv', 'c.csv'. Set table"):
        read(tmp_path, zipped(**{"p.csv": CLEAN, "c.csv": "x"}), REQUEST, "t.zip")
    assert read(tmp_path, None, asking(factor="area", options={"table": "P.csv"}), "t.zip").reading.rows == 2
    with pytest.raises(TarifaError, match="damaged zip"):
        read(tmp_path, one[:-30], REQUEST, "t.zip")


def test_an_archive_that_expands_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "UNPACKED_FREELY_BYTES", 1 << 20)
    text = CLEAN + "north,1,x\n" * 300_000
    for content in (gzip.compress(text.encode()), zipped(**{"p.csv": text})):
        with pytest.raises(TarifaError, match="over the limit of 100 times"):
            read(tmp_path, content, REQUEST)


def test_columns_of_one_name(tmp_path):
    assert rows(read(tmp_path, "area,years,AREA\nnorth,1,north\nsouth,0.5,south\n", REQUEST)) == VALUES
    assert rows(read(tmp_path, "area,area\na,b\n", asking(factor="area#2"))) == ["b"]
    pq.write_table(pa.table([["a"], [1], [2], ["a"]], ["area", "n", "n", "area"]), tmp_path / "t.parquet")
    assert rows(read(tmp_path, None, asking(factor="area", exposure="n#2"), "t.parquet")) == [("a", 2)]


def test_a_guessed_code_page_shows_a_word_as_each_reads_it(tmp_path):
    warning = read(tmp_path, "area,years\nČakovec,1\n".encode("cp1250"), REQUEST).reading.warnings[0]
    assert "'Čakovec' in cp1250" in warning and "'Èakovec' in cp1252" in warning


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs a list of the open files")
def test_the_unpacked_copy_is_closed_before_it_is_deleted(tmp_path, monkeypatch):
    def unlink(path, missing_ok=False):
        assert path not in [link.resolve() for link in Path("/proc/self/fd").iterdir()]
        deleted.append(path.suffix)

    deleted = []
    monkeypatch.setattr(Path, "unlink", unlink)
    with pytest.raises(TarifaError, match="line 2: the row has 5"):
        read(tmp_path, CLEAN.replace("x", "x,y,z").encode("utf-16"), REQUEST)
    assert ".utf8" in deleted


def test_a_fault_of_the_system_is_the_sources_unless_the_disk_is_full(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(delimited, "plain_text", fail)
    code = errno.EIO
    with pytest.raises(TarifaError, match=r"Cannot read .*t\.csv"):
        read(tmp_path, CLEAN, REQUEST)
    code = errno.ENOSPC
    with pytest.raises(OSError, match="space"):
        read(tmp_path, CLEAN, REQUEST)


def test_a_partitioned_folder(tmp_path):
    for folder in ("area=New%20York", "area=__HIVE_DEFAULT_PARTITION__", "_temporary", "old"):
        (tmp_path / "p" / folder / "y=1").mkdir(parents=True)
        pq.write_table(pa.table({"years": [1]}), tmp_path / "p" / folder / "y=1" / "000000_0")
    with connect() as connection:
        staged = stage(connection, find_files("p", tmp_path, ""), REQUEST, tmp_path)
        assert fetch(connection, "SELECT text_0 FROM staged ORDER BY row_id")["text_0"].to_list() == ["New York", None]
    refuse_copies(staged, REQUEST)
    (tmp_path / "p" / "_delta_log").mkdir()
    with pytest.raises(TarifaError, match="Delta"):
        find_files("p", tmp_path, "")


MIDNIGHT_IN_INDIA = dt.datetime(2024, 6, 30, 18, 30, tzinfo=dt.UTC)
KEY = uuid.UUID(int=255)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (pa.array([MIDNIGHT_IN_INDIA], pa.timestamp("us", "+05:30")), "2024-07-01"),
        (pa.array([dt.datetime(9999, 12, 31, 23)], pa.timestamp("us", "Asia/Tokyo")), "9999-12-31"),
        (pa.array([KEY.bytes], pa.uuid()), "00000000-0000-0000-0000-0000000000ff"),
        (pa.array([Decimal("100.50")], pa.decimal256(50, 10)), "100.5"),
        (pa.array([Decimal(0)], pa.decimal256(50, 10)), "0"),
        (pa.array([b"\xff\x01"]), "ff01"),
        (pa.array(["a"]).dictionary_encode(), "a"),
    ],
)
def test_rare_parquet_types(tmp_path, values, text):
    pq.write_table(pa.table({"x": values}), tmp_path / "t.parquet")
    assert rows(read(tmp_path, None, asking(factor="x"), "t.parquet")) == [text]


def test_timestamps_as_spark_writes_them(tmp_path):
    moments = pa.array([dt.datetime(2024, 6, 30, 22), dt.datetime(9999, 12, 31)])
    pq.write_table(
        pa.table({"x": moments}), tmp_path / "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False
    )
    in_utc = read(tmp_path, None, asking(end="x"), "t.parquet")
    assert rows(in_utc) == ["2024-06-30", "9999-12-31"] and "timezone" in in_utc.reading.warnings[0]
    in_zagreb = read(tmp_path, None, asking(end="x", options={"timezone": "Europe/Zagreb"}), "t.parquet")
    assert rows(in_zagreb) == ["2024-07-01", "9999-12-31"] and not in_zagreb.reading.warnings


def test_duckdbs_infinity_and_zoned_timestamps(tmp_path):
    with duckdb.connect(tmp_path / "t.duckdb") as database:
        database.execute(
            """CREATE TABLE t AS FROM (VALUES (TIMESTAMPTZ '2024-07-01 00:10:00+02', DATE '2024-01-01'),
            ('infinity', 'infinity'), ('-infinity', '-infinity')) v(moment, day)"""
        )
    assert rows(read(tmp_path, None, asking(end="day"), "t.duckdb")) == ["2024-01-01", "9999-12-31", None]
    in_utc = read(tmp_path, None, asking(end="moment"), "t.duckdb")
    assert rows(in_utc) == ["2024-06-30", "9999-12-31", None] and "timezone" in in_utc.reading.warnings[0]
    assert (
        rows(read(tmp_path, None, asking(end="moment", options={"timezone": "+02:00"}), "t.duckdb"))[0] == "2024-07-01"
    )


@pytest.mark.parametrize(
    ("texts", "declared", "written"),
    [
        (["23376", "-400", "12"], None, "sas"),
        (["23376"], "%d/%m/%Y", "sas"),
        (["45292"], "excel", "excel"),
        (["20240131"], None, "year_first"),
        (["1985", "1990"], None, "year_first"),
    ],
)
def test_the_numbers_of_a_sas_file_are_its_own_days_unless_they_are_years_or_dates(texts, declared, written):
    request = asking(born="day", options={"date_format": declared})
    evidence = gather(pl.DataFrame({"text": texts, "rows": 1, "row_id": range(len(texts))}), "date", [])
    staged = Staged(["day"], [Reading("t.sas7bdat", rows=1, day_numbers="sas")], [Part("", 0)])
    assert decide_formats({request.wanted[0]: evidence}, staged, request) == {"day": written}
