"""A column's texts as typed values, each told apart as readable, missing or unreadable."""

import datetime as dt
from collections.abc import Mapping, Sequence

import polars as pl

from ..spelling import MAY_NEED_RESPELLING, plain
from .dates import any_dates, parse_dates
from .numbers import parse_numbers
from .records import Kind

PARSERS = {"number": parse_numbers, "date": parse_dates}
_NO_VALUE = ["-", ".", "None", "none", "NaT", "na", "Null"]  # where a number or a date belongs; as levels they are real
# What a spreadsheet shows where a formula failed, in any language: #REF!, #NAME?, #¡VALOR!, Err:502.
ERROR_VALUE = r"^(?:#[¡¿]?\p{Lu}[\p{Lu}/0_.]+[!?]|Err:[0-9]{3})$"


def clean(texts: pl.Series, kind: Kind, missing: list[str]) -> pl.Series:
    """Texts without their outer spaces, with composed accents, and null where they stand for no value."""
    texts = texts.cast(pl.String).str.strip_chars().str.normalize("NFC")
    empty_texts = ["", *missing] if kind == "text" else ["", *missing, *_NO_VALUE]
    return texts.set(texts.is_in(empty_texts).fill_null(False), None)


def _without_placeholders(texts: pl.Series, written: str, placeholders: Sequence[str]) -> pl.Series:
    days = [dt.date.fromisoformat(day) for day in placeholders]
    return texts.set(any_dates(texts, written).is_in(days).fill_null(False), None)


def _without_errors(texts: pl.Series) -> pl.Series:
    return texts.set(texts.str.contains(ERROR_VALUE).fill_null(False), None)


def _respelt(texts: pl.Series, stored: Mapping[str, str]) -> pl.Series:
    """Most texts are plain already, and only the others go through Python."""
    odd = texts.filter(texts.str.contains(MAY_NEED_RESPELLING) | texts.is_in(list(stored))).unique().to_list()
    spellings = [stored.get(text) or stored.get(plain(text), plain(text)) or None for text in odd]
    return texts.replace(odd, pl.Series(spellings, dtype=pl.String)) if odd else texts


def parse(
    texts: pl.Series,
    kind: Kind,
    written: str,
    missing: list[str],
    placeholders: Sequence[str] = (),
    stored: Mapping[str, str] | None = None,
) -> pl.DataFrame:
    """`value`, null for a missing or unreadable text, and whether it is `unreadable`.

    `placeholders` are the ISO dates that count as missing. A spreadsheet's error value is unreadable even as text.
    Text comes in its plain spelling, unless `stored` leads from that, or from the text itself, to an old tariff's.
    """
    texts = clean(texts, kind, missing)
    if kind == "text":
        texts = _respelt(texts, stored or {})
    if kind == "date" and placeholders:
        texts = _without_placeholders(texts, written, placeholders)
    values = _without_errors(texts) if kind == "text" else PARSERS[kind](texts, written)
    return pl.DataFrame({"value": values, "unreadable": values.is_null() & texts.is_not_null()})


def born_by(dates: pl.Series, written: str, year: int) -> pl.Series:
    """Birth dates with two-digit years, moved back a century where they would lie after `year`."""
    if "%y" not in written:
        return dates
    is_possible = (dates.dt.year() <= year).fill_null(True)
    return dates.zip_with(is_possible, dates.dt.offset_by("-100y"))
