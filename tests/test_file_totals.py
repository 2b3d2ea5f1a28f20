"""Totals are skipped wherever they stand, and policies that happen to be sums are not."""

import json
from dataclasses import asdict

import numpy as np
import openpyxl
import polars as pl
import pytest

from books import write
from saved import asking, read, rows
from tarifa.database import connect, fetch
from tarifa.ingest import clean_csv
from tarifa.ingest.records import Part
from tarifa.ingest.snapshot import open_source
from tarifa.ingest.stage import stage
from tarifa.ingest.totals import skipping

POLICIES = asking(factor="area", exposure="years", claim_count="claims", claim_amount="cost")
CLAIMS = asking("claims", policy="policy", amount="paid")
HEADER = "area,zone,years,claims,cost"
NORTH = ["north,1,100,10,1000", "north,2,120,14,1400"]  # 220, 24, 2400
SOUTH = ["south,1,200,8,800", "south,2,90,4,400", "south,3,10,0,0"]  # 300, 12, 1200
WEST = ["west,1,50,3,300"]
BOOK = [*NORTH, *SOUTH, *WEST]  # 570, 39, 3900


def text(lines, header=HEADER):
    return "\n".join([header, *lines]) + "\n"


def by_area(label, north, south, west, last):
    return [
        *NORTH,
        f"{label}{north},220,24,2400",
        *SOUTH,
        f"{label}{south},300,12,1200",
        *WEST,
        f"{label}{west},50,3,300",
        *last,
    ]


@pytest.mark.parametrize(
    "lines",
    [
        [*BOOK, "Kokku,,570,39,3900"],
        ["Jumlah,semua,570,39,3900", *BOOK],
        [*NORTH, ",,570,39,3900", *SOUTH, *WEST],
        [*BOOK, "west,,570,39,3900"],
        [*BOOK, "west,99,570,39,3900"],
        [*BOOK, "Total,,,,3900"],
        [*BOOK, "Total,,,,"],
        [*BOOK, "Total,,571,39,3901"],
        [*NORTH, *SOUTH, "south,kokku,300,12,1200", *WEST],
        by_area("", "north,NULL", "south,NULL", "west,NULL", ["NULL,NULL,570,39,3900"]),
        by_area("", "north,kõik", "south,kõik", "west,kõik", ["kõik,kõik,570,39,3900"]),
        by_area("Kokku ", "north,1", "south,1", "west,1", ["Kõik,1,570,39,3900"]),
        ["*,*,570,39,3900", "north,*,220,24,2400", *NORTH, "south,*,300,12,1200", *SOUTH, "west,*,50,3,300", *WEST],
    ],
    ids=lambda lines: "",
)
def test_totals_are_skipped_wherever_they_stand(tmp_path, lines):
    table = read(tmp_path, text(lines), POLICIES)
    assert [row[1] for row in rows(table)] == [100, 120, 200, 90, 10, 50]
    assert (table.reading.rows, table.reading.total_rows) == (6, len(lines) - 6)
    assert len(table.reading.warnings) == 1 and "totals" in table.reading.warnings[0]


def test_a_rollup_keeps_the_rows_whose_level_is_really_empty(tmp_path):
    lines = ["north,,7,1,70", *NORTH, "north,,227,25,2470", *SOUTH, "south,,300,12,1200", ",,527,37,3670"]
    table = read(tmp_path, text(lines), POLICIES)
    assert [row[1] for row in rows(table)] == [7, 100, 120, 200, 90, 10] and len(table.reading.warnings) == 1


@pytest.mark.parametrize(
    "lines",
    [
        [*BOOK, "Total,,600,41,4100"],
        [*BOOK, ",,570,39,650"],
        [
            *NORTH,
            "north,,220,24,2400",
            *SOUTH,
            "south,,333,12,1200",
            "west,1,25,1,100",
            "west,2,25,2,200",
            "west,,50,3,300",
        ],
    ],
    ids=["stale", "a mean among the sums", "one wrong subtotal"],
)
def test_a_marked_row_that_does_not_add_up_is_kept_with_a_warning(tmp_path, lines):
    table = read(tmp_path, text(lines), POLICIES)
    assert max(row[1] for row in rows(table)) > 300 and "read as data. If it is a total" in table.reading.warnings[-1]


@pytest.mark.parametrize(
    "lines",
    [
        [*NORTH, "south,1,220,24,2400", *SOUTH],
        [*BOOK, ",1,30,2,200"],
        [*BOOK, "Total,1,30,2,200"],
        ["a,1,1,0,0", "b,2,1,0,0", "c,3,2,0,0"],
    ],
    ids=["no mark", "no sum", "a level called Total", "unique values"],
)
def test_other_rows_are_policies_and_raise_no_doubt(tmp_path, lines):
    table = read(tmp_path, text(lines), POLICIES)
    assert table.reading.rows == len(lines) and not table.reading.warnings


def test_claims_with_recoveries_and_european_amounts(tmp_path):
    lines = ["1;a;1.200,50", "2;a;-200,25", ";a;1.000,25", "3;b;950", "4;b;2.000", ";b;2.950", ";;3.950,25"]
    table = read(tmp_path, text(lines, "policy;kind;paid"), CLAIMS)
    assert rows(table) == [("1", 1200.5), ("2", -200.25), ("3", 950), ("4", 2000)]


def test_a_claim_as_large_as_two_others_is_no_total_for_having_its_own_policy(tmp_path):
    for lines in (["1,100", "1,100", "B,200"], ["1,100", "1,100", "B,200", "B,200"], [*["1,100"] * 6, "7,600"]):
        reading = read(tmp_path, text(lines, "policy,paid"), CLAIMS).reading
        assert reading.rows == len(lines) and not reading.warnings


def test_totals_among_dated_rows_and_where_no_role_is_known(tmp_path):
    lines = ["1,2024-01-01,10,1", "2,2024-02-01,20,3", "3,2024-03-01,40,2"]
    for total in ("Total,,,", "Kokku,,70,6"):
        for request in (asking(id="id", start="start"), asking(factor="id")):
            assert read(tmp_path, text([*lines, total], "id,start,premium,cars"), request).reading.rows == 3


def test_typed_files_and_workbooks(tmp_path):
    frame = pl.read_csv(text([*BOOK, "west,,570,39,3900"]).encode()).with_columns(extra=pl.lit([1]))
    frame.write_parquet(tmp_path / "t.parquet")
    book = openpyxl.Workbook()
    for row in [frame.columns[:-1], *frame.drop("extra").rows()]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    for name, line in (("t.parquet", 7), ("t.xlsx", 8)):
        reading = read(tmp_path, None, POLICIES, name).reading
        assert (reading.rows, reading.totals_line) == (6, line)


def real_book(seed, size=3000):
    """Many of its rows are sums by chance, and many have an empty cell or a rare label."""
    random = np.random.default_rng(seed)
    claims = random.poisson(0.1, size)
    return pl.DataFrame(
        {
            "area": np.sort(random.choice(list("abcdef"), size)),
            "model": [f"M{number}" for number in random.zipf(1.5, size)],
            "garage": pl.Series(random.choice(["yes", "no", ""], size)).replace("", None),
            "years": random.choice([0.25, 0.5, 0.75, 1.0], size),
            "claims": claims,
            "cost": claims * random.choice([500, 1204], size),
        }
    )


def with_subtotals(book):
    figures = pl.col("years", "claims", "cost").sum()
    groups = [
        pl.concat([group, group.select(figures, model=pl.lit("Kokku"))], how="diagonal")
        for group in book.partition_by("area")
    ]
    return pl.concat(groups)


@pytest.mark.parametrize("seed", range(4))
def test_a_real_book_loses_its_subtotals_and_nothing_else(tmp_path, seed):
    book = real_book(seed)
    for request in (POLICIES, asking(claim_count="claims"), asking(exposure="years")):
        assert not read(tmp_path, book.write_csv(), request).reading.warnings
        reading = read(tmp_path, with_subtotals(book).write_csv(), request).reading
        assert (reading.rows, reading.total_rows, len(reading.warnings)) == (3000, 6, 1)


def test_a_large_file_is_read_again_only_if_it_has_totals_and_its_snapshot_skips_them(tmp_path, monkeypatch):
    monkeypatch.setattr(skipping, "HEAD_ROWS", 300)
    monkeypatch.setattr(clean_csv, "PIECE_BYTES", 20_000)
    book = real_book(0)
    write(tmp_path, "", clean=book, totals=pl.concat([with_subtotals(book), book.head(1)]))
    with connect() as connection:
        staged = stage(connection, {"t": tmp_path / "totals.csv"}, POLICIES, tmp_path)
        stored = [Part(**part) for part in json.loads(json.dumps(asdict(staged)))["parts"]]
        open_source(connection, "again", tmp_path, stored, 4)
        assert len(stored) > 2 and len(fetch(connection, "FROM again")) == staged.readings[0].rows == 3001
    monkeypatch.setattr(skipping, "_search_all", None)
    assert read(tmp_path, None, POLICIES, "clean.csv").reading.rows == 3000
