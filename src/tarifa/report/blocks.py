"""The pieces a page is made of, and the template that lays them out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import resources

import jinja2
import polars as pl

from ..tables import readable_rows
from .drawing import Chart

MOST_ROWS = 40
_PLACES = 3


@dataclass(frozen=True)
class Heading:
    heading: str


@dataclass(frozen=True)
class Grid:
    """A table as text. `more` says how many rows are not shown, and where they are."""

    header: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    more: str = ""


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
    is_in_menu: bool = True


def words(name: str) -> str:
    """A column's or a model's name as the page shows it."""
    return name.replace("_", " ")


def grid(table: pl.DataFrame, name: str = "", most: int = MOST_ROWS) -> Grid:
    """The table rounded for reading, without its empty columns. `name` is the stored table that has it whole."""
    if len(table):
        table = table.select(column.name for column in table.get_columns() if column.is_not_null().any())
    return Grid(
        header=[words(column) for column in table.columns],
        numeric=[dtype.is_numeric() for dtype in table.dtypes],
        rows=readable_rows(table.head(most), _PLACES),
        more=_rows_not_shown(len(table) - most, name),
    )


def _rows_not_shown(count: int, table_name: str) -> str:
    if count <= 0:
        return ""
    where = f" The table {table_name} has them all." if table_name else ""
    return f"{count:,} more rows.{where}"


def statistics(table: pl.DataFrame, across: str | None = None) -> Grid:
    """A table of `statistic` and `value`, with a column for each value of `across`."""
    shown = table.pivot(across, index="statistic", values="value") if across else table.select("statistic", "value")
    value_columns = shown.columns[1:]
    return Grid(
        header=["", *map(words, value_columns)],
        numeric=[False] + [True] * len(value_columns),
        rows=[[words(statistic), *values] for statistic, *values in readable_rows(shown)],
    )


def render(title: str, subtitle: str, sections: Iterable[Section]) -> str:
    source = (resources.files(__package__) / "templates" / "page.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    return template.render(title=title, subtitle=subtitle, sections=[section for section in sections if section.blocks])
