"""Charts of the book and of the tariff."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from .drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    bars_behind,
    chart,
    label_levels,
    legend_above,
    panels,
    percentages,
    plain_numbers,
    room_below,
    short,
)


@chart
def amounts(table: pl.DataFrame, title: str) -> tuple[Figure, str]:
    """Horizontal bars: the table's first column names them, and its second measures them."""
    labels, values = [short(label, 36) for label in table[:20, 0]], table[:20, 1].to_numpy()
    figure, (axes,) = panels(height=0.26 * len(labels) + 0.1, left=2.6, below=0.1, right=0.9)
    texts = [f"{value:,.0f}" if value == int(value) or value > 1000 else f"{value:,.4g}" for value in values]
    axes.bar_label(axes.barh(np.arange(len(labels)), values, 0.65, color=BLUE), texts, padding=3)
    axes.set(title=title, xticks=[], ylim=(len(labels) - 0.5, -0.5))
    axes.set_yticks(range(len(labels)), labels)
    axes.spines["bottom"].set_visible(False)
    return figure, title


@chart
def experience(table: pl.DataFrame) -> tuple[Figure, str]:
    years = table.filter(pl.col("year") != "all") if len(table) > 1 else table
    figure, both = panels(3, height=1.7, below=room_below(years["year"].to_list(), 1.8))
    titles = {"exposure": "Exposure", "frequency": "Claim frequency", "severity": "Mean claim, as modelled"}
    for axes, (column, title) in zip(both, titles.items(), strict=True):
        axes.bar(np.arange(len(years)), years[column].fill_null(0).to_numpy(), 0.6, color=BLUE)
        axes.set_title(title)
        axes.locator_params(axis="y", nbins=4)
        label_levels(axes, years["year"].to_list())
        plain_numbers(axes.yaxis)
    return figure, "Exposure, claim frequency and mean claim by year"


@chart
def factor(table: pl.DataFrame, name: str) -> tuple[Figure, str]:
    """Of `level`, `exposure`, `relativity`, `lower`, `upper`, `one_way` and `last_year`."""
    levels, x = table["level"].to_list(), np.arange(len(table))
    figure, (axes,) = panels(below=room_below(levels), right=0.85)
    bars_behind(axes, table["exposure"], "Exposure")
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.vlines(x, table["lower"].to_numpy(), table["upper"].to_numpy(), color=BLUE, linewidth=1.2)
    axes.plot(x, table["relativity"].to_numpy(), "o", color=BLUE, markersize=5.5, label="Tariff, with 95% interval")
    axes.plot(x + 0.16, table["one_way"].to_numpy(), "x", color=ORANGE, label="One-way")
    if table["last_year"].is_not_null().any():
        axes.plot(x - 0.16, table["last_year"].to_numpy(), "s", color=GREEN, markerfacecolor="none", label="Last year")
    # One thin level's interval must not flatten the rest.
    points = np.nanmax(table["relativity", "one_way"].to_numpy())
    axes.set(ylabel="Relativity", ylim=(0, 1.08 * min(np.nanmax([points, *table["upper"].to_numpy()]), 2 * points)))
    axes.locator_params(axis="y", nbins=5)
    label_levels(axes, levels, name)
    legend_above(axes)
    return figure, f"Relativities of {name} over its exposure"


@chart
def ranges(table: pl.DataFrame) -> tuple[Figure, str]:
    """Of the table `tariff`: how far each factor moves the price."""
    spans = (
        table.group_by("factor", maintain_order=True).agg(low=pl.min("relativity"), high=pl.max("relativity")).head(25)
    )
    figure, (axes,) = panels(height=0.26 * len(spans) + 0.2, left=1.9)
    y = np.arange(len(spans))
    axes.axvline(1, color=GREY, linewidth=0.6)
    axes.hlines(y, spans["low"].to_numpy(), spans["high"].to_numpy(), color=BLUE, linewidth=2.5)
    axes.plot(spans["low", "high"].to_numpy(), y, "o", color=BLUE)
    axes.set_yticks(y, [short(name, 24) for name in spans["factor"]])
    axes.set(title="From the cheapest level to the dearest", xlabel="Relativity", ylim=(len(spans) - 0.4, -0.6))
    return figure, "The range of each factor's relativities"


@chart
def dislocation(distribution: pl.DataFrame, double_lift: pl.DataFrame, old: str) -> tuple[Figure, str]:
    bands = distribution["band"].to_list()
    figure, (left, right) = panels(2, below=room_below(bands, 3))
    colours = [GREEN] * (len(bands) // 2) + [GREY] + [ORANGE] * (len(bands) // 2)
    left.bar(np.arange(len(bands)), distribution["share"].to_numpy(), color=colours)
    left.set(title="Change in premium", ylabel="Share of exposure")
    label_levels(left, bands)
    percentages(left.yaxis)
    for column, label, style, colour in (
        ("actual", "Capped cost", "o", GREY),
        ("old", old, "--", ORANGE),
        ("new", "This tariff", "-", BLUE),
    ):
        right.plot(double_lift["bin"].to_numpy(), double_lift[column].to_numpy(), style, color=colour, label=label)
    right.set(
        title="Double lift", xlabel="Tenth of exposure, from fall to rise", ylabel="Over the mean", xticks=range(1, 11)
    )
    right.legend(loc="upper center", bbox_to_anchor=(0.5, -0.27), ncols=3, columnspacing=1, handletextpad=0.4)
    return figure, f"Change in premium and double lift against: {old}"
