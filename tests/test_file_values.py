"""Day numbers, placeholders, time zones, month names and percentages."""

import polars as pl
import pytest
from pydantic import ValidationError

from saved import asking, read, rows
from tarifa import TarifaError
from tarifa.ingest.dates import parse_dates
from tarifa.ingest.evidence import gather
from tarifa.ingest.records import Part, Reading, Staged
from tarifa.ingest.settle import settle
from tarifa.ingest.values import parse
from tarifa.spec.sources import FileOptions


def column(folder, texts, role="born", **more):
    request = asking(**{role: "day"}, **more)
    table = read(folder, "n;day\n" + "".join(f"1;{text}\n" for text in texts), request)
    return rows(table), " ".join(table.reading.warnings)


# 2024 starts 124 years with 30 leap days after 1900, 120 with 30 after 1904, and 64 with 16 after 1960.
@pytest.mark.parametrize(
    ("written", "text", "day"),
    [
        ("excel", "45292", "2024-01-01"),
        ("excel", "45292,75", "2024-01-01"),
        ("excel", "59", "1900-02-28"),
        ("excel", "61", "1900-03-01"),
        ("excel1904", "43830", "2024-01-01"),
        ("sas", "23376", "2024-01-01"),
        ("sas", "-365", "1959-01-01"),
        ("sas", "2000", "1965-06-23"),
        ("sas", str(23376 * 86400 + 3600), "2024-01-01"),
        ("sas", "2936547", "9999-12-31"),
        ("sas", "31.12.2024", "2024-12-31"),
    ],
)
def test_declared_day_numbers(tmp_path, written, text, day):
    assert column(tmp_path, [text], "end", options={"date_format": written}) == ([day], "")


def test_undeclared_day_numbers_are_excels_and_the_warning_gives_the_dates(tmp_path):
    days, warning = column(tmp_path, ["45292", "45293"])
    assert days == ["2024-01-01", "2024-01-02"]
    assert "2024-01-01 to 2024-01-02" in warning and "2084-01-02" in warning and "date_format" in warning


@pytest.mark.parametrize(
    "text",
    [
        "1900-01-01",
        "30.12.1899",
        "1901-01-01 00:00:00",
        "1753-01-01",
        "01.01.0001",
        "0000-00-00",
        "00.01.1900",
        "9999-12-31",
    ],
)
def test_a_placeholder_birth_date_is_empty(tmp_path, text):
    days, warning = column(tmp_path, ["13.05.1950", text, text])
    assert days == ["1950-05-13", None, None]
    assert "line 3, column 'day'" in warning and "2 rows" in warning


def test_a_well_known_date_among_its_neighbours_is_real(tmp_path):
    for texts in (["1900-01-01", "1909-06-01"], ["1970-01-01", "1975-03-04"], ["1960-01-01", "1990-01-01"]):
        assert column(tmp_path, texts) == (texts, "")


def test_a_far_end_date_stays_open_cover(tmp_path):
    assert column(tmp_path, ["2024-05-01", "9999-12-31"], "end") == (["2024-05-01", "9999-12-31"], "")


def test_an_epoch_is_a_placeholder_only_where_the_book_rules_out_a_birthday(tmp_path):
    cars = [f"201{year}-03-04" for year in range(6)]
    assert column(tmp_path, ["1970-01-01", *cars])[0][0] is None
    assert column(tmp_path, ["1970-01-01", "2024-01-05"], "start")[0][0] is None
    assert column(tmp_path, ["1970-01-01", *cars], table="")[0][0] == "1970-01-01"
    days, warning = column(tmp_path, ["1970-01-01"] * 30 + [f"19{year}-03-04" for year in range(50, 90)])
    assert days[0] == "1970-01-01" and "far more than any other" in warning


def test_a_versions_placeholders_hold_in_its_quotes(tmp_path):
    days, warning = column(tmp_path, ["1970-01-01", "1971-02-03"], table="", placeholders={"day": ["1970-01-01"]})
    assert days == [None, "1971-02-03"] and "1970-01-01" in warning


def test_placeholders_are_judged_over_all_shares():
    request = asking(born="day")

    def placeholders(*shares):
        frames = [pl.DataFrame({"text": [text], "rows": [1], "row_id": [0]}) for text in shares]
        staged = Staged(["day"], [Reading("t", rows=2)], [Part("share")])
        settle({request.wanted[0]: [group for frame in frames for group in gather(frame, "date", [])]}, staged, request)
        return staged.placeholders

    assert placeholders("1900-01-01", "1950-01-02") == {"day": ["1900-01-01"]}
    assert placeholders("1900-01-01", "1905-01-02") == {}


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01-10.30.00.000000",
        "01-MAR-2024 10.30.00.000000000 PM",
        "01-MAR-2024 10.30.00 AM EUROPE/ZAGREB",
        "2024-03-01 10:30:00.0000000 +01:00",
        "Mar  1 2024 10:30:00:000AM",
        "Freitag, 1. März 2024",
        "01-Mrz-2024",
        "1er mars 2024",
        "1 de marzo de 2024",
        "1º de março de 2024",
        "1 mrt. 2024",
        "1 marca 2024 r.",
        "1. ožujka 2024.",
        "1. března 2024",
        "2024. március 1.",
        "1. maaliskuuta 2024",
    ],
)
def test_database_timestamps_and_european_months(text):
    assert str(parse_dates(pl.Series([text]), "year_first").item()) == "2024-03-01"


def test_a_declared_format_takes_foreign_months_too(tmp_path):
    assert column(tmp_path, ["31-DEZ-24 10.30.00,000000"], options={"date_format": "%d-%b-%y"})[0] == ["2024-12-31"]


def test_the_other_months_say_which_listopad_is(tmp_path):
    assert column(tmp_path, ["2 listopada 2024", "2 stycznia 2024"])[0][0] == "2024-11-02"
    assert column(tmp_path, ["2 listopada 2024", "2 siječnja 2024"])[0][0] == "2024-10-02"
    with pytest.raises(TarifaError, match="is not a date"):
        column(tmp_path, ["2 listopada 2024"])


def test_the_timezone_moves_only_times_with_an_offset(tmp_path):
    texts = ["2024-06-30T22:00:00Z", "2024-12-31 22:30:00+00", "2024-03-01 07:00 PM -0500", "2024-03-01 23:30"]
    days = ["2024-07-01", "2024-12-31", "2024-03-02", "2024-03-01"]
    assert column(tmp_path, texts, options={"timezone": "Europe/Zagreb"}) == (days, "")
    assert column(tmp_path, ["2024-06-30T18:30:00Z"], options={"timezone": "+05:30"})[0] == ["2024-07-01"]
    assert column(tmp_path, ["2024-07-01T00:00:00+02:00"]) == (["2024-07-01"], "")
    days, warning = column(tmp_path, texts[:1])
    assert days == ["2024-06-30"] and "timezone" in warning


@pytest.mark.parametrize("zone", ["Europe/Atlantis", "localtime", "+25:00"])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(ValidationError, match="not a time zone"):
        FileOptions(timezone=zone)


def test_percentages(tmp_path):
    assert column(tmp_path, ["7,3 %", "150%", "(5%)", "0,2"], "premium")[0] == [0.073, 1.5, -0.05, 0.2]
    with pytest.raises(TarifaError, match=r"line 2.*'50%' is a percentage, and '70'"):
        column(tmp_path, ["50%", "70"], "premium")


def test_an_error_value_is_unreadable_as_text():
    parsed = parse(pl.Series(["#REF!", "#¡VALOR!", "#DIV/0!", "#NAME?", "#1", "#A", "#N/A"]), "text", "", ["#N/A"])
    assert parsed["unreadable"].to_list() == [True] * 4 + [False] * 3
