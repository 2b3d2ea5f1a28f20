"""Numbers as people write them."""

import polars as pl

DECIMAL_MARKS = (".", ",")
LARGEST = 1e15  # sums are exact up to this size
_CODES = "EUR|USD|GBP|CHF|HRK|CZK|PLN|HUF|RON|BGN|RSD|BAM|SEK|NOK|DKK|AUD|CAD|NZD|JPY|INR|BRL|MYR|ZAR|TRY"
_CURRENCY = rf"(?:[A-Z]{{1,2}}\$|\p{{Sc}}|{_CODES}|kn|Kč|zł|Ft|kr\.?|lei|KM|RM|Fr\.)"
_SAME_CURRENCY = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£", "HRK": "kn", "CZK": "Kč", "PLN": "zł"}
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?$"
_PERCENT = r"\s*%(\)?)$"
_POINT = {".": r"\.", ",": ","}
_THOUSANDS = {".": ",", ",": r"\."}
_LAKHS = "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"


def currency(text: pl.Expr) -> pl.Expr:
    return text.str.extract(f"({_CURRENCY})").replace(_SAME_CURRENCY)


def is_percentage(text: pl.Expr) -> pl.Expr:
    return text.str.contains(_PERCENT)


def _without_currency(text: pl.Expr) -> pl.Expr:
    return text.str.replace(rf"^([-+(]?) ?{_CURRENCY} ?|(?: ?{_CURRENCY})(\)?)$", "${1}${2}")


def _with_minus_first(text: pl.Expr) -> pl.Expr:
    """`(7)`, `7-` and `- 7` as `-7`."""
    return text.str.replace(r"^(?:\( ?(.*?) ?\)|(.*?) ?-|- (.*))$", "-${1}${2}${3}")


def _number_pattern(decimal: str) -> str:
    groupings = [f"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (_THOUSANDS[decimal], " ", "['’]")]
    if decimal == ".":
        groupings.append(_LAKHS)
    whole_part = "|".join(["[0-9]+", *groupings])
    point = _POINT[decimal]
    return rf"^[-+]?(?:(?:{whole_part})(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?$"


def _dressed_number(text: pl.Expr, decimal: str) -> pl.Expr:
    """A number with any of its signs, groups of thousands, currency and percent sign."""
    tidy = text.str.replace_all(r"\s+", " ").str.replace("[−–]", "-")
    signed = _with_minus_first(_without_currency(tidy.str.replace(_PERCENT, "${1}")))
    digits = signed.str.replace_all(f"{_THOUSANDS[decimal]}|[ '’]", "").str.replace(",", ".", literal=True)
    # Dividing by 100 would round twice, and 7.3% would not be the number that 0.073 is.
    digits = pl.when(is_percentage(text)).then(digits + "e-2").otherwise(digits)
    return pl.when(signed.str.contains(_number_pattern(decimal))).then(digits.cast(pl.Float64, strict=False))


def parse_numbers(texts: pl.Series, decimal: str) -> pl.Series:
    """Trimmed texts as numbers, null where one is not a number with this decimal mark."""
    # Most values are plain digits, and skip the patterns. With a decimal comma, only 1.234 and the like need them.
    is_plain = texts.str.contains(_PLAIN).fill_null(True)
    numbers = texts.cast(pl.Float64, strict=False)
    if decimal == ",":
        is_plain &= ~texts.str.contains(r"\.[0-9]{3}$").fill_null(False)
        numbers = numbers.set(texts.str.contains(".", literal=True).fill_null(False), None)
    dressed_places = (~is_plain).arg_true()
    if len(dressed_places):
        dressed = texts.gather(dressed_places).to_frame("text").lazy()
        read = dressed.select(_dressed_number(pl.col("text"), decimal)).collect()
        numbers = numbers.scatter(dressed_places, read.to_series())
    return numbers.set((numbers.abs() >= LARGEST).fill_null(False), None)
