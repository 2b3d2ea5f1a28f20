"""Results to standard output or a file, and everything else to standard error."""

import sys
from argparse import Namespace

import polars as pl

from ..export.table_file import formula_warnings, write_table
from ..store.store import Store
from ..tables import aligned, records, to_json
from ..terminal import inert

MOST_ROWS = 5000
_CSV_ROWS_AT_ONCE = 100_000


def say(message: str) -> None:
    print(inert(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def print_text(text: str) -> None:
    print(inert(text), flush=True)


def _print_data(text: str) -> None:
    """Exactly as it is, unless it goes to a terminal."""
    sys.stdout.write(inert(text) if sys.stdout.isatty() else text)


def print_table(table: pl.DataFrame, style: str, for_a_spreadsheet: str = "change that text") -> None:
    if style == "table":
        print_text(aligned(table.head(MOST_ROWS)))
        if len(table) > MOST_ROWS:
            warn(f"Only {MOST_ROWS:,} of {len(table):,} rows are shown. --format csv gives them all.")
    elif style == "csv":
        _print_csv(table)
        for warning in formula_warnings(table, for_a_spreadsheet):
            warn(warning)
    else:
        _print_data(table.write_json() + "\n")


def _print_csv(table: pl.DataFrame) -> None:
    """A table without rows still gets its header."""
    for start in range(0, max(len(table), 1), _CSV_ROWS_AT_ONCE):
        rows = table.slice(start, _CSV_ROWS_AT_ONCE)
        _print_data(rows.write_csv(include_header=start == 0))


def print_tables(tables: dict[str, pl.DataFrame]) -> None:
    _print_data(to_json({name: records(table) for name, table in tables.items()}))


def put_table(table: pl.DataFrame, arguments: Namespace) -> None:
    """For a command that has --to."""
    if arguments.to is None:
        print_table(table, arguments.format, "give --to with a name that ends in .xlsx")
        return
    for warning in write_table(Store(arguments.store), table, arguments.to):
        warn(warning)
    say(f"Wrote {len(table):,} rows to {arguments.to}")
