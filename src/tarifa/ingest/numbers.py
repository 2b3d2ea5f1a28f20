"""Numbers as people write them."""

import polars as pl

DECIMAL_MARKS = (".", ",")
LARGEST = 1e15  # sums are exact up to this size
_CODES = "EUR|USD|GBP|CHF|HRK|CZK|PLN|HUF|RON|BGN|RSD|BAM|SEK|NOK|DKK|AUD|CAD|NZD|JPY|INR|BRL|MYR|ZAR|TRY"
_CURRENCY = rf"(?:[A-Z]{{1,2}}\$|\p{{Sc}}|{_CODES}|kn|Kč|zł|Ft|kr\.?|lei|KM|RM|Fr\.)"
_SAME_CURRENCY = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£", "HRK": "kn", "CZK": "Kč", "PLN": "zł"}
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?$"


def currency(text: pl.Expr) -> pl.Expr:
    return text.str.extract(f"({_CURRENCY})").replace(_SAME_CURRENCY)


def _written(text: pl.Expr, decimal: str) -> pl.Expr:
    point, thousands = (r"\.", ",") if decimal == "." else (",", r"\.")
    bare = text.str.replace_all(r"\s+", " ").str.replace("[−–]", "-")
    bare = bare.str.replace(rf"^([-+(]?) ?{_CURRENCY} ?|(?: ?{_CURRENCY})(\)?)$", "${1}${2}")
    signed = bare.str.replace(r"^(?:\( ?(.*?) ?\)|(.*?) ?-|- (.*))$", "-${1}${2}${3}")
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (thousands, " ", "['’]"))
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    valid = signed.str.contains(
        rf"^[-+]?(?:(?:[0-9]+|{grouped}{lakhs})(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?$"
    )
    digits = signed.str.replace_all(f"{thousands}|[ '’]", "").str.replace(",", ".", literal=True)
    return pl.when(valid).then(digits.cast(pl.Float64, strict=False))


def parse_numbers(texts: pl.Series, decimal: str) -> pl.Series:
    """Trimmed texts as numbers, null where one is not a number with this decimal mark."""
    # Most values are plain digits, and skip the patterns. With a decimal comma, only 1.234 and the like need them.
    plain = texts.str.contains(_PLAIN).fill_null(True)
    numbers = texts.cast(pl.Float64, strict=False)
    if decimal == ",":
        plain &= ~texts.str.contains(r"\.[0-9]{3}$").fill_null(False)
        numbers = numbers.set(texts.str.contains(".", literal=True).fill_null(False), None)
    if len(others := (~plain).arg_true()):
        found = texts.gather(others).to_frame("text").lazy().select(_written(pl.col("text"), decimal)).collect()
        numbers = numbers.scatter(others, found.to_series())
    return numbers.set((numbers.abs() >= LARGEST).fill_null(False), None)
