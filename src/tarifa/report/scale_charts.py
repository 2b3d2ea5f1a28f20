"""Charts of a bonus-malus scale."""

import numpy as np
import polars as pl

from .drawing import (
    BLUE,
    GREEN,
    ORANGE,
    chart,
    levels_along,
    over_bars,
    room_below,
)
from .plot import Axis, Dots, Figure, Guide, Line, Panel
from .plot.marks import Mark
from .plot.svg import GREY


@chart
def relativities(table: pl.DataFrame) -> Figure:
    levels = table["level"].to_list()
    x = np.arange(len(table))
    marks: list[Mark] = [Dots(x, table["relativity"], BLUE, 8, "ring", label="Applied")]
    for column, colour in (("given", GREY), ("bayes", ORANGE), ("linear", GREEN)):
        if table[column].is_not_null().all() and table[column].n_unique() > 1:
            marks.append(Line(x, table[column], colour, 1.1, dot_size=3, label=column.capitalize()))
    panel = Panel(marks, levels_along(levels, "Level, from best to worst"), Axis("Relativity", low=0))
    if table["share"].is_not_null().all():
        panel = over_bars(panel, 100 * table["share"], "Long-run share, %")
    description = "The scale's relativities over the long-run share of each level"
    return Figure(description, [panel], below=room_below(levels), right=61)


@chart
def convergence(path: pl.DataFrame, stationary: float) -> Figure:
    years = Axis("Year", is_whole=True)
    premium = [
        Guide(y=stationary, dash="dashed", label="Stationary"),
        Line(path["year"], path["mean_relativity"], BLUE),
    ]
    distance = Line(path["year"], path["total_variation"], BLUE)
    panels = [
        Panel(premium, years, title="Mean relativity"),
        Panel([distance], years, Axis(low=0), "Distance from the stationary mix"),
    ]
    return Figure("Mean relativity and distance from the stationary mix, year by year", panels, height=130)


@chart
def efficiency(table: pl.DataFrame, mean_frequency: float) -> Figure:
    frequency = table["frequency"]
    x = Axis("A driver's frequency (dotted: the mean)", is_log=True, most_ticks=5)
    at_the_mean = Guide(x=mean_frequency, dash="dotted")
    loimaranta = Line(frequency, table["loimaranta"], BLUE, label="Loimaranta")
    de_pril = Line(frequency, table["de_pril"], ORANGE, label="De Pril, at entry")
    panels = [
        Panel([at_the_mean, Guide(y=0), loimaranta, de_pril], x, title="Efficiency", legend="inside"),
        Panel(
            [at_the_mean, Line(frequency, table["mean_relativity"], BLUE)], x, Axis(low=0), "Mean stationary relativity"
        ),
    ]
    return Figure("Efficiency and mean relativity against a driver's frequency", panels, height=130)
