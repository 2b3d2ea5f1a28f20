"""Results to standard output, and everything else to standard error."""

import sys

import polars as pl

from ..tables import readable_rows, records, to_json

MOST_ROWS = 5000


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def aligned(table: pl.DataFrame) -> str:
    rows, columns = readable_rows(table), []
    for place, column in enumerate(table.get_columns()):
        cells = [column.name, *(text if (text := row[place]).isprintable() else repr(text)[1:-1] for row in rows)]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        columns.append([cell.rjust(width) if column.dtype.is_numeric() else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def print_table(table: pl.DataFrame, style: str) -> None:
    if style == "table":
        print(aligned(table.head(MOST_ROWS)))
        if len(table) > MOST_ROWS:
            warn(f"Only {MOST_ROWS:,} of {len(table):,} rows are shown. --format csv gives them all.")
    elif style == "csv":
        for start in range(0, len(table) or 1, 100_000):
            sys.stdout.write(table[start : start + 100_000].write_csv(include_header=not start))
    else:
        print(table.write_json())


def print_tables(tables: dict[str, pl.DataFrame]) -> None:
    sys.stdout.write(to_json({name: records(table) for name, table in tables.items()}))
