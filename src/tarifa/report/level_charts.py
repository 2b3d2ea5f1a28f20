"""Charts of the level of the rate: the waterfall, triangles, trends and hindsight."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..spec.values import PER_UNIT_OF
from .blocks import words
from .drawing import (
    BLUE,
    GREEN,
    ONE_PANEL,
    ORANGE,
    among_largest,
    chart,
    levels_along,
    rows_downwards,
    shades,
)
from .plot import Axis, Boxes, Dots, Figure, Guide, Line, Panel, Segments, Texts, percentage

_MOST_LEVELS = 14


@chart
def waterfall(table: pl.DataFrame) -> Figure:
    """The axis does not start at 0, or the parts would be too small to see."""
    premium = table["premium"].to_numpy()
    parts = table["amount"].to_numpy()[1:-1]
    x = np.arange(len(table))
    room = max(float(np.ptp(premium)), 0.01 * premium.max())
    floor = premium.min() - 0.6 * room
    digits = 2 if premium.max() > 5 else 4
    starts = np.array([floor, *premium[:-2], floor])
    colours = [BLUE, *(ORANGE if part > 0 else GREEN for part in parts), BLUE]
    first, last = (f"{value:,.{digits}f}" for value in premium[[0, -1]])
    texts = [first, *(f"{round(part, digits) + 0:+,.{digits}f}" for part in parts), last]
    marks = [
        Boxes(x - 0.3, starts, x + 0.3, premium, colours),
        Segments(x[:-1] - 0.3, premium[:-1], x[1:] + 0.3, premium[:-1], width=0.6),
        Texts(x, np.maximum(starts, premium), texts, up=7),
    ]
    names = Axis(
        ticks=range(len(table)), labels=[part.capitalize().replace(" ", "\n") for part in table["part"]], margin=0.02
    )
    panel = Panel(marks, names, Axis("Mean gross premium", low=floor, high=premium.max() + 0.25 * room))
    return Figure("From last year's mean premium to this year's", [panel])


def _triangle(table: pl.DataFrame, kind: str) -> Panel:
    years = table.filter(kind=kind).partition_by("year")
    colours = shades(np.linspace(0, 1, len(years)), ("#a9cbe6", "#3b86c0", "#08306b"))
    lines = [
        Line(year["age"], year["value"], colour, 1, dot_size=2.5) for year, colour in zip(years, colours, strict=True)
    ]
    oldest = years[0].row(-1, named=True)
    its_year = Texts(oldest["age"], oldest["value"], [str(oldest["year"])], "start", right=3, up=6)
    title = f"{kind.capitalize()}s so far; later years darker"
    return Panel([*lines, its_year], Axis("Age, in valuations", is_whole=True), Axis(low=0), title)


@chart
def triangles(table: pl.DataFrame) -> Figure:
    """A line for each accident year, the later ones darker."""
    panels = [_triangle(table, kind) for kind in ("amount", "count") if kind in table["kind"]]
    return Figure("Each accident year's claims at each valuation", panels, height=137, right=29)


def _trend(years: pl.DataFrame, model: str, rate: float, width: float) -> Panel:
    x = np.arange(len(years))
    return Panel(
        [
            Line(x, years["on_trend"], BLUE, label="Trend"),
            Dots(x, years["level"], ORANGE, label="Developed, net of mix"),
        ],
        levels_along(years["year"].cast(pl.String).to_list(), width=width),
        Axis("Of the tariff's level", margin=0.2, written=percentage),
        f"{words(model).capitalize()}: {rate:+.1%} a year",
        "below",
    )


@chart
def trends(rates: pl.DataFrame, by_year: pl.DataFrame) -> Figure:
    width = ONE_PANEL / len(rates)
    panels = [_trend(by_year.filter(model=model), model, rate, width) for model, rate in rates["model", "rate"].rows()]
    return Figure("Each year's level against the estimated trend", panels, height=130, below=50)


def _ratios(shown: pl.DataFrame, rows: Axis) -> Panel:
    y = np.arange(len(shown))
    marks = [Guide(x=1), Segments(shown["lower"], y, shown["upper"], y, BLUE), Dots(shown["ratio"], y, BLUE)]
    return Panel(
        marks, Axis(most_ticks=4, written=percentage), rows, f"{shown['measure'][0].capitalize()}, over expected"
    )


@chart
def hindsight(table: pl.DataFrame) -> Figure:
    """The whole book, and the levels at which the first measure was most clearly off."""
    measures = table.partition_by("measure")
    clearness = -pl.col("p_value").fill_null(1) + (pl.int_range(pl.len()) == 0)
    is_shown = measures[0].select(among_largest(clearness, _MOST_LEVELS)).to_series()
    first, *others = (measure.filter(is_shown) for measure in measures)
    names = [f"{factor.removesuffix(PER_UNIT_OF)} {level}" for factor, level in first["factor", "level"].rows()[1:]]
    rows = rows_downwards(["Whole book", *names], 26)
    panels = [_ratios(first, rows), *(_ratios(other, replace(rows, ticks=[], labels=[])) for other in others)]
    description = "Actual over what last year's tariff expected, with 95% intervals"
    return Figure(description, panels, height=14 * len(first) + 7, left=145)
