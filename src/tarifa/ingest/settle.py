"""Settling what a table's texts mean: each column's format and placeholders, with the warnings that they call for."""

import datetime as dt

import polars as pl

from .dates import DateFormat, any_dates, parse_dates
from .evidence import Evidence, distinct_dates
from .formats import decide_formats
from .placeholders import find_placeholders, heaped_epochs
from .records import Reading, Request, Staged, Wanted
from .zones import are_eastern_midnights, utc_minutes, zone_warning


def _rows_by_day(texts: pl.DataFrame, written: str) -> pl.DataFrame:
    """Each `day` of a column, with its `rows` and the `row_id` and `text` of the first."""
    dated = texts.with_columns(day=any_dates(texts["text"], written)).drop_nulls("day").sort("row_id")
    return dated.group_by("day").agg(pl.col("rows").sum(), pl.col("row_id").first(), pl.col("text").first())


def _warn_of_day(day: dt.date, days: pl.DataFrame, wanted: Wanted, staged: Staged, meaning: str) -> None:
    first = days.filter(pl.col("day") == day).row(0, named=True)
    shown = day.isoformat() if day.isoformat() in first["text"] else f"{first['text']!r} ({day.isoformat()})"
    rows = "1 row" if first["rows"] == 1 else f"{first['rows']:,} rows"
    message = f"{staged.place(first['row_id'])}, column {wanted.name!r}: {shown} stands in {rows}, {meaning}"
    staged.reading_of(first["row_id"]).warnings.append(message)


def _settle_placeholders(texts: pl.DataFrame, wanted: Wanted, staged: Staged, request: Request) -> None:
    days = _rows_by_day(texts, staged.formats[wanted.key])
    placeholders = find_placeholders(set(days["day"]), wanted, request)
    if placeholders:
        staged.placeholders[wanted.key] = [day.isoformat() for day in placeholders]
    taken_as = "empty, which is cover still in force" if "end" in request.roles_of(wanted.key) else "empty"
    for day in placeholders:
        meaning = f"and is a placeholder for an unknown date. It counts as {taken_as}. Give the real dates if you can."
        _warn_of_day(day, days, wanted, staged, meaning)
    for day in heaped_epochs(days):
        if day not in placeholders and request.table:
            meaning = "far more than any other date. It was read as it is. If it means unknown, list it in `missing`."
            _warn_of_day(day, days, wanted, staged, meaning)


def _warn_of_guessed_days(texts: pl.DataFrame, wanted: Wanted, reading: Reading, request: Request) -> None:
    numbers = texts.filter(pl.col("text").str.contains(r"^[0-9]{4,6}(?:[.,][0-9]+)?$"))["text"]
    as_excel = parse_dates(numbers, "excel_serial").drop_nulls().sort()
    as_sas = parse_dates(numbers, "sas").drop_nulls().sort()
    if len(as_excel):
        reading.warnings.append(
            f"{reading.file}, column {wanted.name!r}: its numbers were read as Excel's day numbers, which gives "
            f"{as_excel[0]} to {as_excel[-1]}; as SAS's they would be {as_sas[0]} to {as_sas[-1]}. Set "
            f'{request.setting("date_format", "excel")} if that is right, or else "sas" or "excel1904".'
        )


def _warn_of_lost_century(texts: pl.DataFrame, written: str, wanted: Wanted, reading: Reading) -> None:
    """`age_from` knows that its dates are past. An expression does not, and would take 65 for 2065."""
    years = parse_dates(texts["text"], written).dt.year()
    if (years < 1980).any() and (years >= 2060).any():
        reading.warnings.append(
            f"{reading.file}, column {wanted.name!r}: an expression reads its two-digit years as 1970 to 2069, which "
            f"puts some as late as {years.sort()[-1]}. If they are past, take INTERVAL 100 YEAR off the late "
            "ones there, or give the column to age_from as it is."
        )


def _is_read_by_an_expression(wanted: Wanted, request: Request) -> bool:
    return any(role in ("where", "cancels") or role.startswith("columns.") for role in request.roles_of(wanted.key))


def _settle_dates(evidence: list[Evidence], wanted: Wanted, staged: Staged, request: Request) -> None:
    texts = distinct_dates(evidence)
    reading = staged.reading_of(evidence[0].row_id)
    guessed = [reading for reading in staged.readings if reading.rows and not reading.day_numbers]
    if DateFormat.of(staged.formats[wanted.key]).order == "excel_serial" and guessed:
        _warn_of_guessed_days(texts, wanted, guessed[0], request)
    if not request.options.timezone and are_eastern_midnights(set(utc_minutes(texts["text"]))):
        reading.warnings.append(zone_warning(reading.file, wanted.name, request))
    if "%y" in staged.formats[wanted.key] and _is_read_by_an_expression(wanted, request):
        _warn_of_lost_century(texts, staged.formats[wanted.key], wanted, reading)
    _settle_placeholders(texts, wanted, staged, request)


def settle(evidence: dict[Wanted, list[Evidence]], staged: Staged, request: Request) -> None:
    """Fill in `staged.formats` and `staged.placeholders`, and add to its readings' warnings."""
    staged.formats = decide_formats(evidence, staged, request)
    for wanted, groups in evidence.items():
        if wanted.kind == "date" and groups:
            _settle_dates(groups, wanted, staged, request)
