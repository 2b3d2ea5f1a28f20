"""Charts of a bonus-malus scale."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Floats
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
    plain_numbers,
    room_below,
)


@chart
def relativities(table: pl.DataFrame) -> tuple[Figure, str]:
    levels = table["level"].to_list()
    x = np.arange(len(table))
    figure, (axes,) = panels(below=room_below(levels), right=0.85)
    if table["share"].is_not_null().all():
        bars_behind(axes, 100 * table["share"], "Long-run share, %")
    axes.plot(x, table["relativity"].to_numpy(), "o", color=BLUE, markersize=8, markerfacecolor="none", label="Applied")
    for column, colour in (("given", GREY), ("bayes", ORANGE), ("linear", GREEN)):
        if table[column].is_not_null().all() and table[column].n_unique() > 1:
            axes.plot(x, table[column].to_numpy(), ".-", color=colour, linewidth=1.1, label=column.capitalize())
    axes.set(ylabel="Relativity", ylim=(0, None))
    label_levels(axes, levels, "Level, from best to worst")
    legend_above(axes)
    return figure, "The scale's relativities over the long-run share of each level"


@chart
def convergence(path: pl.DataFrame, stationary: float) -> tuple[Figure, str]:
    figure, (left, right) = panels(2, height=1.8)
    left.axhline(stationary, color=GREY, linewidth=0.8, linestyle="--", label="Stationary")
    left.plot(path["year"].to_numpy(), path["mean_relativity"].to_numpy(), color=BLUE)
    left.set(title="Mean relativity", xlabel="Year")
    left.legend()
    right.plot(path["year"].to_numpy(), path["total_variation"].to_numpy(), color=BLUE)
    right.set(title="Distance from the stationary mix", xlabel="Year", ylim=(0, None))
    return figure, "Mean relativity and distance from the stationary mix, year by year"


@chart
def efficiency(table: pl.DataFrame, mean_frequency: float) -> tuple[Figure, str]:
    figure, (left, right) = panels(2, height=1.8)
    frequency = table["frequency"].to_numpy()
    left.plot(frequency, table["loimaranta"].to_numpy(), color=BLUE, label="Loimaranta")
    left.plot(frequency, table["de_pril"].to_numpy(), color=ORANGE, label="De Pril, at entry")
    left.set_title("Efficiency")
    left.legend(loc="upper left")
    right.plot(frequency, table["mean_relativity"].to_numpy(), color=BLUE)
    right.set_title("Mean stationary relativity")
    for axes in (left, right):
        _frequency_axis(axes, frequency, mean_frequency)
    return figure, "Efficiency and mean relativity against a driver's frequency"


def _frequency_axis(axes: Axes, frequency: Floats, mean_frequency: float) -> None:
    """A log scale with round ticks and the mean marked, under a y axis that reaches down to 0."""
    axes.axvline(mean_frequency, color=GREY, linewidth=0.8, linestyle=":")
    bottom, _ = axes.get_ylim()
    axes.set(xscale="log", xlabel="A driver's frequency (dotted: the mean)", ylim=(min(bottom, 0), None))
    ticks = np.geomspace(frequency[0], frequency[-1], 5)
    axes.set_xticks([float(f"{tick:.1g}") for tick in ticks])
    axes.minorticks_off()
    plain_numbers(axes.xaxis)
