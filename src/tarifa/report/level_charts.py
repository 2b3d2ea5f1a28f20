"""Charts of the level of the rate: the waterfall, triangles, trends and hindsight."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..spec.values import PER_UNIT_OF
from .blocks import words
from .drawing import (
    BLUE,
    GREEN,
    GUIDE_LINE,
    ORANGE,
    among_largest,
    chart,
    downwards,
    label_levels,
    panels,
    percentages,
    plain_numbers,
    short,
)

_MOST_LEVELS = 14


@chart
def waterfall(table: pl.DataFrame) -> tuple[Figure, str]:
    """The axis does not start at 0, or the parts would be too small to see."""
    premium = table["premium"].to_numpy()
    parts = table["amount"].to_numpy()[1:-1]
    x = np.arange(len(table))
    room = max(float(np.ptp(premium)), 0.01 * premium.max())
    floor = premium.min() - 0.6 * room
    digits = 2 if premium.max() > 5 else 4
    figure, (axes,) = panels(height=2.0)
    ends = axes.bar(x[[0, -1]], premium[[0, -1]] - floor, 0.6, floor, color=BLUE)
    axes.bar_label(ends, [f"{value:,.{digits}f}" for value in premium[[0, -1]]], padding=2)
    moves = axes.bar(
        x[1:-1], np.abs(parts), 0.6, np.minimum(premium[:-2], premium[1:-1]), color=np.where(parts > 0, ORANGE, GREEN)
    )
    axes.bar_label(moves, [f"{round(value, digits) + 0:+,.{digits}f}" for value in parts], padding=2)
    axes.hlines(premium[:-1], x[:-1] - 0.3, x[1:] + 0.3, **GUIDE_LINE)
    axes.set(ylabel="Mean gross premium", ylim=(floor, premium.max() + 0.25 * room))
    axes.set_xticks(x, [part.capitalize().replace(" ", "\n") for part in table["part"]])
    plain_numbers(axes.yaxis)
    return figure, "From last year's mean premium to this year's"


@chart
def triangles(table: pl.DataFrame) -> tuple[Figure, str]:
    """A line for each accident year, the later ones darker."""
    kinds = [kind for kind in ("amount", "count") if kind in table["kind"]]
    figure, all_axes = panels(len(kinds), height=1.9, right=0.4)
    for axes, kind in zip(all_axes, kinds, strict=True):
        years = table.filter(kind=kind).partition_by("year")
        for shade, year in zip(np.linspace(0.35, 1, len(years)), years, strict=True):
            axes.plot(
                year["age"].to_numpy(), year["value"].to_numpy(), ".-", color=colormaps["Blues"](shade), linewidth=1
            )
        oldest = years[0].row(-1, named=True)
        axes.annotate(str(oldest["year"]), (oldest["age"], oldest["value"]), (3, 3), textcoords="offset points")
        axes.set(title=f"{kind.capitalize()}s so far; later years darker", xlabel="Age, in valuations", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        plain_numbers(axes.yaxis)
    return figure, "Each accident year's claims at each valuation"


@chart
def trends(rates: pl.DataFrame, by_year: pl.DataFrame) -> tuple[Figure, str]:
    figure, all_axes = panels(len(rates), height=1.8)
    for axes, row in zip(all_axes, rates.iter_rows(named=True), strict=True):
        years = by_year.filter(model=row["model"])
        axes.plot(years["on_trend"].to_numpy(), color=BLUE, label="Trend")
        axes.plot(years["level"].to_numpy(), "o", color=ORANGE, label="Developed, net of mix")
        axes.set(title=f"{words(row['model']).capitalize()}: {row['rate']:+.1%} a year", ylabel="Of the tariff's level")
        axes.locator_params(axis="y", nbins=5)
        axes.margins(y=0.3)
        label_levels(axes, years["year"].cast(pl.String).to_list())
        percentages(axes.yaxis)
    all_axes[0].legend(loc="upper left", ncols=2, columnspacing=1, handletextpad=0.3, borderpad=0)
    return figure, "Each year's level against the estimated trend"


@chart
def hindsight(table: pl.DataFrame) -> tuple[Figure, str]:
    """The whole book, and the levels at which the first measure was most clearly off."""
    measures = table.partition_by("measure")
    clearness = -pl.col("p_value").fill_null(1) + (pl.int_range(pl.len()) == 0)
    is_shown = measures[0].select(among_largest(clearness, _MOST_LEVELS)).to_series()
    figure, all_axes = panels(len(measures), height=0.19 * int(is_shown.sum()) + 0.1, left=1.9)
    for axes, measure in zip(all_axes, measures, strict=True):
        shown = measure.filter(is_shown)
        y = np.arange(len(shown))
        axes.axvline(1, **GUIDE_LINE)
        axes.hlines(y, shown["lower"].to_numpy(), shown["upper"].to_numpy(), color=BLUE, linewidth=1.2)
        axes.plot(shown["ratio"].to_numpy(), y, "o", color=BLUE)
        axes.set(title=f"{shown['measure'][0].capitalize()}, over expected", ylim=downwards(len(shown)), yticks=[])
        axes.locator_params(axis="x", nbins=4)
        percentages(axes.xaxis)
    names = [f"{factor.removesuffix(PER_UNIT_OF)} {level}" for factor, level in shown["factor", "level"].rows()[1:]]
    labels = ["Whole book", *(short(name, 26) for name in names)]
    all_axes[0].set_yticks(y, labels)
    return figure, "Actual over what last year's tariff expected, with 95% intervals"
