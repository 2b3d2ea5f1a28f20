"""Results to standard output, and everything else to standard error."""

import sys

import polars as pl

from ..tables import readable_rows, records, to_json

MOST_ROWS = 5000
_CSV_ROWS_AT_ONCE = 100_000


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def aligned(table: pl.DataFrame) -> str:
    """The table as text, with numbers to the right and everything else to the left."""
    rows = readable_rows(table)
    columns = [
        _aligned_column(column, [_escaped(row[place]) for row in rows])
        for place, column in enumerate(table.get_columns())
    ]
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _escaped(text: str) -> str:
    """Line breaks and control characters are spelt out."""
    return text if text.isprintable() else repr(text)[1:-1]


def _aligned_column(column: pl.Series, texts: list[str]) -> list[str]:
    """The name, a line under it and the texts, all of one width."""
    width = max(len(text) for text in [column.name, *texts])
    cells = [column.name, "-" * width, *texts]
    if column.dtype.is_numeric():
        return [cell.rjust(width) for cell in cells]
    return [cell.ljust(width) for cell in cells]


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
