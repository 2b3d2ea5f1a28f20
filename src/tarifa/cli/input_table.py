"""The one table that `bonus-malus` or `credibility` reads."""

from argparse import Namespace
from pathlib import Path

import polars as pl

from ..ingest.records import Request, Wanted
from ..ingest.table import TextTable, read_file
from .options import file_options
from .output import warn


def read_table(path: Path, wanted: list[Wanted], arguments: Namespace) -> TextTable:
    table = read_file(path, Request(wanted, file_options(arguments)))
    for warning in table.reading.warnings:
        warn(warning)
    return table


def numbers_from_zero(table: TextTable, column: str) -> pl.Series:
    numbers = table.values(column, "number", needed=True)
    _refuse_first(table, column, numbers < 0, "must be 0 or more. Correct it.")
    return numbers


def numbers_above_zero(table: TextTable, column: str) -> pl.Series:
    numbers = table.values(column, "number", needed=True)
    _refuse_first(table, column, numbers <= 0, "must be above 0. Correct it.")
    return numbers


def _refuse_first(table: TextTable, column: str, is_wrong: pl.Series, reason: str) -> None:
    if is_wrong.any():
        raise table.refusal(is_wrong.arg_true()[0], column, reason)
