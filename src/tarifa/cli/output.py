"""Results to standard output, and everything else to standard error."""

import sys

import polars as pl

from ..tables import aligned, records, to_json

MOST_ROWS = 5000
_CSV_ROWS_AT_ONCE = 100_000


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def print_table(table: pl.DataFrame, style: str) -> None:
    if style == "table":
        print(aligned(table.head(MOST_ROWS)))
        if len(table) > MOST_ROWS:
            warn(f"Only {MOST_ROWS:,} of {len(table):,} rows are shown. --format csv gives them all.")
    elif style == "csv":
        _print_csv(table)
    else:
        print(table.write_json())


def _print_csv(table: pl.DataFrame) -> None:
    """A table without rows still gets its header."""
    for start in range(0, max(len(table), 1), _CSV_ROWS_AT_ONCE):
        rows = table.slice(start, _CSV_ROWS_AT_ONCE)
        sys.stdout.write(rows.write_csv(include_header=start == 0))


def print_tables(tables: dict[str, pl.DataFrame]) -> None:
    sys.stdout.write(to_json({name: records(table) for name, table in tables.items()}))
