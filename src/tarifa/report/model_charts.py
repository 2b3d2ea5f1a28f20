"""Charts of the fitted models."""

import math

import numpy as np
import polars as pl
from scipy.special import ndtri

from .blocks import words
from .drawing import (
    BLUE,
    LIGHT_BLUE,
    ORANGE,
    SERIES,
    TENTHS,
    among_largest,
    bars,
    chart,
    levels_along,
    room_below,
    rows_downwards,
    short,
)
from .plot import WIDTH, Axis, Boxes, Dots, Figure, Guide, Line, Panel, Segments, percentage
from .plot.marks import Mark
from .plot.svg import GREY

_MOST_COEFFICIENTS = 20
_MOST_INTERACTION_LINES = 4
_MOST_CREDIBILITY_DOTS = 1000
_MOST_BINS = 30
_LEAST_BINS = 3
_MANY_RESIDUALS = 200
_MANY_LEVELS = 50
_LEAST_WEIGHT_SHARE = 0.01
_LEAST_RATIO_REACH = 0.05
_SMALL_DOT = 2.5


@chart
def coefficients(table: pl.DataFrame) -> Figure:
    """The estimates that lie most standard errors from the base, in the table's order."""
    estimated = table.filter(pl.col("estimate").is_not_null())
    if len(estimated) > 1:
        estimated = estimated[1:]  # the first row is the base
    standard_errors = (pl.col("estimate") / pl.col("std_error")).abs().fill_null(0)
    shown = estimated.filter(among_largest(standard_errors, _MOST_COEFFICIENTS))
    y = np.arange(len(shown))
    marks = [Segments(shown["lower"], y, shown["upper"], y, BLUE), Dots(shown["relativity"], y, BLUE)]
    if shown["factor"][0] != "(base)":
        marks.append(Guide(x=1))
    title = "Relativities"
    if len(shown) < len(estimated):
        title = f"The {len(shown)} clearest of {len(estimated)} relativities"
    rows = rows_downwards([f"{factor} {level}" for factor, level in shown["factor", "level"].rows()], 34)
    panel = Panel(marks, Axis(most_ticks=8), rows, f"{title}, with 95% intervals")
    return Figure(title, [panel], height=12 * len(shown) + 14, left=180, below=25)


@chart
def residuals(table: pl.DataFrame, model: str) -> Figure:
    table = table.drop_nulls("std_deviance")
    panels = [
        _residuals(table, "fitted", "Fitted mean", "Standardised residual"),
        _residuals(table, "leverage", "Leverage"),
        _quantiles(table.filter("heaviest")["std_deviance"]),
    ]
    description = f"Deviance residuals of the {model} model against fitted means, leverage and normal quantiles"
    return Figure(description, panels, height=137)


def _residuals(table: pl.DataFrame, against: str, label: str, y_label: str = "") -> Panel:
    opacity = 0.45 if len(table) > _MANY_RESIDUALS else 0.9
    marks: list[Mark] = [Guide(y=0)]
    for heaviest, colour in ((True, BLUE), (False, ORANGE)):
        cells = table.filter(heaviest=heaviest)
        marks.append(Dots(cells[against], cells["std_deviance"], colour, _SMALL_DOT, opacity=opacity))
    return Panel(marks, Axis(label, most_ticks=4), Axis(y_label, most_ticks=5), f"Against {label.lower()}")


def _quantiles(standardised: pl.Series) -> Panel:
    normal = ndtri((np.arange(len(standardised)) + 0.5) / len(standardised))
    ends = [normal.min(initial=-1), normal.max(initial=1)]
    marks = [Line(ends, ends, GREY, 0.6), Dots(normal, standardised.sort(), BLUE, _SMALL_DOT)]
    return Panel(marks, Axis("Normal quantile", most_ticks=5), Axis(most_ticks=5), "Q-Q")


@chart
def actual_expected(table: pl.DataFrame, model: str) -> Figure:
    """Residuals by factor: each level of some weight as one dot."""
    has_weight = pl.col("weight") >= _LEAST_WEIGHT_SHARE * pl.col("weight").sum().over("factor")
    table = table.drop_nulls("ratio").filter(has_weight)
    factors = table["factor"].unique(maintain_order=True).to_list() or [""]
    reach = max(_LEAST_RATIO_REACH, 1.15 * float(np.abs(table["ratio"].to_numpy() - 1).max(initial=0)))
    panel = Panel(
        [Guide(y=1), Dots(_spread_around_factors(table), table["ratio"], BLUE)],
        levels_along(factors),
        Axis(low=max(1 - reach, 0), high=1 + reach, most_ticks=5, written=percentage),
        "Actual over expected, for each level with 1% of the weight",
    )
    return Figure(f"Actual over expected in the {model} model, by factor", [panel], 100, below=room_below(factors))


def _spread_around_factors(table: pl.DataFrame) -> pl.Series:
    """An x for each level: the factors stand at 0, 1, …, with their levels evenly to both sides."""
    offset = (pl.int_range(pl.len()) + 0.5) / pl.len() - 0.5
    return table.select(pl.col("factor").rle_id() + 0.6 * offset.over("factor")).to_series()


@chart
def interaction(table: pl.DataFrame, model: str) -> Figure:
    """Of `interaction_profile`: a line for each of the second factor's heaviest levels."""
    first_factor = table["factor"][0]
    second_factor = table["with_factor"][0]
    levels = table["level"].unique(maintain_order=True).to_list()
    weights = table.group_by("with_level", maintain_order=True).agg(pl.sum("weight"))
    heaviest = weights.filter(among_largest(pl.col("weight"), _MOST_INTERACTION_LINES))["with_level"]
    marks: list[Mark] = []
    for colour, with_level in zip(SERIES, heaviest, strict=False):
        line = table.filter(with_level=with_level)
        x = [levels.index(level) for level in line["level"]]
        actual = line["actual"].to_numpy()
        marks.append(Line(x, np.where(actual > 0, actual, np.nan), colour, dot_size=4.5, label=short(with_level, 14)))
        marks.append(Line(x, line["fitted"], colour, 1.1, "dotted"))
    width = WIDTH - 54 - 115
    panel = Panel(
        marks,
        levels_along(levels, first_factor, width),
        Axis(words(model).capitalize(), is_log=True),
        "Actual (solid) and fitted (dotted), on a log scale",
        legend="beside",
        legend_title=short(second_factor),
    )
    description = f"The {model} by {first_factor} and {second_factor}"
    return Figure(description, [panel], height=137, below=room_below(levels, width), right=115)


@chart
def performance(lift: pl.DataFrame, lorenz: pl.DataFrame) -> Figure:
    """Of one model and sample."""
    model = words(lift["model"][0])
    sample = {"held_out": "held out", "folds": "over the folds", "fitted": "in sample"}[lift["sample"][0]]
    panels = [_lift(lift, model, sample), _lorenz(lorenz, sample)]
    return Figure(f"Lift and Lorenz curve of the {model}, {sample}", panels)


def _lift(lift: pl.DataFrame, model: str, sample: str) -> Panel:
    marks = [
        bars(lift["bin"], lift["actual"], LIGHT_BLUE, label="Actual"),
        Line(lift["bin"], lift["expected"], BLUE, dot_size=4.5, label="Expected"),
    ]
    x = Axis("Tenth of exposure, by prediction", ticks=TENTHS)
    return Panel(marks, x, Axis(model.capitalize(), low=0, margin=0.2), f"Lift, {sample}", "inside")


def _lorenz(lorenz: pl.DataFrame, sample: str) -> Panel:
    return Panel(
        [Line([0, 1], [0, 1], GREY, 0.6), Line(lorenz["weight_share"], lorenz["actual_share"], BLUE)],
        Axis("Share of exposure, by prediction", 0, 1, written=percentage),
        Axis("Share of actual", 0, 1, written=percentage),
        f"Lorenz curve, {sample}",
    )


@chart
def credibility(table: pl.DataFrame) -> Figure:
    """Of one model and factor, with any number of levels."""
    factor = table["factor"][0]
    panels = [_shrinkage(table), _histogram(table["relativity"], factor)]
    return Figure(f"Credibility of {factor} in the {table['model'][0]} model", panels)


def _shrinkage(table: pl.DataFrame) -> Panel:
    """Each level's own experience and its applied relativity, against its credibility."""
    shown = table.gather_every(math.ceil(len(table) / _MOST_CREDIBILITY_DOTS))
    size = _SMALL_DOT if len(shown) > _MANY_LEVELS else 4.5
    marks = [
        Guide(y=1),
        Dots(shown["z"], shown["experience"], ORANGE, size, opacity=0.5, label="Own"),
        Dots(shown["z"], shown["relativity"], BLUE, size, label="Applied (U)"),
    ]
    top = max(np.quantile(shown["experience"].to_numpy(), 0.98), table["relativity"].to_numpy().max(), 1.0)
    return Panel(marks, Axis("Credibility z"), Axis("Relativity", low=0, high=1.15 * top))


def _histogram(relativities: pl.Series, factor: str) -> Panel:
    bins = min(_MOST_BINS, max(len(relativities) // 2, _LEAST_BINS))
    counts, edges = np.histogram(relativities.to_numpy().round(9), bins)
    return Panel(
        [Boxes(edges[:-1], 0, edges[1:], counts, BLUE)],
        Axis("Applied relativity U"),
        Axis("Levels", low=0, is_whole=True),
        f"{len(relativities):,} levels of {short(factor)}",
    )
