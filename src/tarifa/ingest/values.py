"""A column's texts as typed values, each told apart as readable, missing or unreadable."""

import polars as pl

from .dates import parse_dates
from .numbers import parse_numbers
from .records import Kind

PARSERS = {"number": parse_numbers, "date": parse_dates}
_NO_VALUE = ["-", ".", "None", "none", "NaT", "na", "Null"]  # where a number or a date belongs; as levels they are real


def clean(texts: pl.Series, kind: Kind, missing: list[str]) -> pl.Series:
    """Texts without their outer spaces, with composed accents, and null where they stand for no value."""
    texts = texts.cast(pl.String).str.strip_chars().str.normalize("NFC")
    empty_texts = ["", *missing] if kind == "text" else ["", *missing, *_NO_VALUE]
    return texts.set(texts.is_in(empty_texts).fill_null(False), None)


def parse(texts: pl.Series, kind: Kind, written: str, missing: list[str]) -> pl.DataFrame:
    """`value`, null for a missing or unreadable text, and whether it is `unreadable`."""
    texts = clean(texts, kind, missing)
    values = texts if kind == "text" else PARSERS[kind](texts, written)
    return pl.DataFrame({"value": values, "unreadable": values.is_null() & texts.is_not_null()})


def born_by(dates: pl.Series, written: str, year: int) -> pl.Series:
    """Birth dates with two-digit years, moved back a century where they would lie after `year`."""
    if "%y" not in written:
        return dates
    is_possible = (dates.dt.year() <= year).fill_null(True)
    return dates.zip_with(is_possible, dates.dt.offset_by("-100y"))
