"""The pieces a page is made of, and the template that lays them out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import resources

import jinja2
import polars as pl

from ..tables import readable_rows
from .drawing import Chart

MOST_ROWS = 40


@dataclass(frozen=True)
class Heading:
    heading: str


@dataclass(frozen=True)
class Grid:
    """A table as text. `more` says how many rows are not shown, and where they are."""

    header: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    more: str


@dataclass(frozen=True)
class Figures:
    """Large numbers, each with its label."""

    figures: dict[str, str]


@dataclass(frozen=True)
class Notices:
    notices: list[str]


Block = str | Heading | Grid | Chart | Figures | Notices


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)


def grid(table: pl.DataFrame, name: str = "", most: int = MOST_ROWS) -> Grid:
    """The table rounded for reading, without its empty columns. `name` is the stored table that has it whole."""
    table = table.select(column.name for column in table.get_columns() if column.is_not_null().any() or not len(table))
    rows = readable_rows(table.head(most), places=3)
    where = f" The table {name} has them all." if name else ""
    more = f"{len(table) - most:,} more rows.{where}" if len(table) > most else ""
    return Grid(
        [column.replace("_", " ") for column in table.columns], [kind.is_numeric() for kind in table.dtypes], rows, more
    )


def statistics(table: pl.DataFrame, across: str | None = None) -> Grid:
    """A table of `statistic` and `value`, with a column for each value of `across`."""
    shown = table.pivot(across, index="statistic", values="value") if across else table.select("statistic", "value")
    rows = [[name.replace("_", " "), *values] for name, *values in readable_rows(shown)]
    return Grid(
        ["", *(name.replace("_", " ") for name in shown.columns[1:])], [False] + [True] * (shown.width - 1), rows, ""
    )


def render(title: str, subtitle: str, sections: Iterable[Section]) -> str:
    source = (resources.files(__package__) / "templates" / "page.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    return template.render(title=title, subtitle=subtitle, sections=[section for section in sections if section.blocks])
