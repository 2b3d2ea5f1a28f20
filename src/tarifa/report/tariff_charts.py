"""Charts of the book and of the tariff."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..spec.values import PER_UNIT_OF
from .drawing import (
    BLUE,
    GREEN,
    GREY,
    GUIDE_LINE,
    ORANGE,
    TENTHS,
    Chart,
    bars_behind,
    chart,
    downwards,
    label_levels,
    legend_above,
    panels,
    percentages,
    plain_numbers,
    room_below,
    short,
)

_MOST_BARS = 20
_MOST_FACTORS = 25
_HIGHEST_LOAD = 2.0
_BESIDE = 0.16  # how far a level's other marks stand from the tariff's


@chart
def amounts(table: pl.DataFrame, title: str) -> tuple[Figure, str]:
    """Horizontal bars: the table's first column names them, and its second measures them."""
    shown = table.head(_MOST_BARS)
    labels = [short(label, 36) for label in shown.to_series(0)]
    values = shown.to_series(1).to_numpy()
    figure, (axes,) = panels(height=0.26 * len(labels) + 0.1, left=2.6, below=0.1, right=0.9)
    bars = axes.barh(np.arange(len(labels)), values, 0.65, color=BLUE)
    axes.bar_label(bars, [_bar_text(value) for value in values], padding=3)
    axes.set(title=title, xticks=[], ylim=(len(labels) - 0.5, -0.5))
    axes.set_yticks(range(len(labels)), labels)
    axes.spines["bottom"].set_visible(False)
    return figure, title


def by_peril(perils: pl.DataFrame) -> Chart:
    return amounts(perils["peril", "part_of_mean_premium"], "The mean risk premium, by peril")


def _bar_text(value: float) -> str:
    return f"{value:,.0f}" if value == int(value) or value > 1000 else f"{value:,.4g}"


@chart
def experience(table: pl.DataFrame) -> tuple[Figure, str]:
    years = table.filter(pl.col("year") != "all") if len(table) > 1 else table
    labels = years["year"].to_list()
    figure, all_axes = panels(3, height=1.7, below=room_below(labels, 1.8))
    titles = {"exposure": "Exposure", "frequency": "Claim frequency", "severity": "Mean claim, as modelled"}
    for axes, (column, title) in zip(all_axes, titles.items(), strict=True):
        axes.bar(np.arange(len(years)), years[column].fill_null(0).to_numpy(), 0.6, color=BLUE)
        axes.set_title(title)
        axes.locator_params(axis="y", nbins=4)
        label_levels(axes, labels)
        plain_numbers(axes.yaxis)
    return figure, "Exposure, claim frequency and mean claim by year"


@chart
def factor(table: pl.DataFrame, name: str) -> tuple[Figure, str]:
    """Of `level`, `exposure`, `relativity`, `lower`, `upper`, `one_way` and `last_year`."""
    levels = table["level"].to_list()
    x = np.arange(len(table))
    figure, (axes,) = panels(below=room_below(levels), right=0.85)
    bars_behind(axes, table["exposure"], "Exposure")
    axes.axhline(1, **GUIDE_LINE)
    axes.vlines(x, table["lower"].to_numpy(), table["upper"].to_numpy(), color=BLUE, linewidth=1.2)
    axes.plot(x, table["relativity"].to_numpy(), "o", color=BLUE, markersize=5.5, label="Tariff, with 95% interval")
    axes.plot(x + _BESIDE, table["one_way"].to_numpy(), "x", color=ORANGE, label="One-way")
    if table["last_year"].is_not_null().any():
        axes.plot(
            x - _BESIDE, table["last_year"].to_numpy(), "s", color=GREEN, markerfacecolor="none", label="Last year"
        )
    axes.set(ylabel="Relativity", ylim=(0, 1.08 * _highest_shown(table)))
    axes.locator_params(axis="y", nbins=5)
    label_levels(axes, levels, name)
    legend_above(axes)
    return figure, f"Relativities of {name} over its exposure"


def _highest_shown(table: pl.DataFrame) -> float:
    """Intervals are cut off at twice the highest point, so that one thin level's does not flatten the rest."""
    highest_point = np.nanmax(table["relativity", "one_way"].to_numpy())
    highest_interval = np.nanmax([highest_point, *table["upper"].to_numpy()])
    return float(min(highest_interval, 2 * highest_point))


@chart
def ranges(table: pl.DataFrame) -> tuple[Figure, str]:
    """Of the table `tariff`: how far each factor moves the price."""
    table = table.filter(~pl.col("factor").str.ends_with(PER_UNIT_OF))
    spans = table.group_by("factor", maintain_order=True).agg(low=pl.min("relativity"), high=pl.max("relativity"))
    spans = spans.head(_MOST_FACTORS)
    figure, (axes,) = panels(height=0.26 * len(spans) + 0.2, left=1.9)
    y = np.arange(len(spans))
    axes.axvline(1, **GUIDE_LINE)
    axes.hlines(y, spans["low"].to_numpy(), spans["high"].to_numpy(), color=BLUE, linewidth=2.5)
    axes.plot(spans["low", "high"].to_numpy(), y, "o", color=BLUE)
    axes.set_yticks(y, [short(name, 24) for name in spans["factor"]])
    axes.set(title="From the cheapest level to the dearest", xlabel="Relativity", ylim=downwards(len(spans)))
    return figure, "The range of each factor's relativities"


@chart
def layers(table: pl.DataFrame, cap: float | None) -> tuple[Figure, str]:
    figure, (left, right) = panels(2, height=1.8)
    amount = table["amount"].to_numpy()
    left.plot(amount, table["share_kept_by_limit"].to_numpy(), ".-", color=BLUE, label="Limit")
    left.plot(amount, table["share_kept_by_deductible"].to_numpy(), ".-", color=ORANGE, label="Deductible")
    left.set(title="Share of the cost that is kept", xlabel="Amount", ylim=(0, 1.03))
    left.legend(loc="center right")
    percentages(left.yaxis)
    as_caps = table.filter(pl.col("large_loss_load") <= _HIGHEST_LOAD)
    right.plot(as_caps["amount"].to_numpy(), as_caps["large_loss_load"].to_numpy(), ".-", color=BLUE)
    right.set(title="Large-loss load", xlabel="Cap (dotted: this tariff's)" if cap else "Cap")
    if cap:
        right.axvline(cap, color=GREY, linewidth=0.8, linestyle=":")
    for axes in (left, right):
        axes.set_xscale("log")
        plain_numbers(axes.xaxis)
    return figure, "The share of the cost that a limit or a deductible keeps, and the large-loss load by cap"


@chart
def dislocation(distribution: pl.DataFrame, double_lift: pl.DataFrame, old: str) -> tuple[Figure, str]:
    figure, (left, right) = panels(2, below=room_below(distribution["band"].to_list(), 3))
    _draw_changes(left, distribution)
    _draw_double_lift(right, double_lift, old)
    return figure, f"Change in premium and double lift against: {old}"


def _draw_changes(axes: Axes, distribution: pl.DataFrame) -> None:
    """Falls are green and rises orange, around a grey band of little change."""
    bands = distribution["band"].to_list()
    bands_a_side = len(bands) // 2
    colours = [GREEN] * bands_a_side + [GREY] + [ORANGE] * bands_a_side
    axes.bar(np.arange(len(bands)), distribution["share"].to_numpy(), color=colours)
    axes.set(title="Change in premium", ylabel="Share of exposure")
    label_levels(axes, bands)
    percentages(axes.yaxis)


def _draw_double_lift(axes: Axes, double_lift: pl.DataFrame, old: str) -> None:
    tenth = double_lift["bin"].to_numpy()
    axes.plot(tenth, double_lift["actual"].to_numpy(), "o", color=GREY, label="Capped cost")
    axes.plot(tenth, double_lift["old"].to_numpy(), "--", color=ORANGE, label=old)
    axes.plot(tenth, double_lift["new"].to_numpy(), "-", color=BLUE, label="This tariff")
    axes.set(title="Double lift", xlabel="Tenth of exposure, from fall to rise", ylabel="Over the mean", xticks=TENTHS)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.27), ncols=3, columnspacing=1, handletextpad=0.4)
