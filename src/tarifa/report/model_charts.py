"""Charts of the fitted models."""

import math
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from .blocks import words
from .drawing import (
    BLUE,
    GUIDE_LINE,
    LIGHT_BLUE,
    ORANGE,
    SERIES,
    TENTHS,
    among_largest,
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

_MOST_COEFFICIENTS = 20
_MOST_INTERACTION_LINES = 4
_MOST_CREDIBILITY_DOTS = 3000
_MOST_BINS = 30
_LEAST_BINS = 3
_MANY_RESIDUALS = 200
_MANY_LEVELS = 50
_LEAST_WEIGHT_SHARE = 0.01
_LEAST_RATIO_REACH = 0.05
_DOTS: dict[str, Any] = {"rasterized": True, "markeredgewidth": 0, "markersize": 5}


@chart
def coefficients(table: pl.DataFrame) -> tuple[Figure, str]:
    """The estimates that lie most standard errors from the base, in the table's order."""
    estimated = table.filter(pl.col("estimate").is_not_null())
    if len(estimated) > 1:
        estimated = estimated[1:]  # the first row is the base
    standard_errors = (pl.col("estimate") / pl.col("std_error")).abs().fill_null(0)
    shown = estimated.filter(among_largest(standard_errors, _MOST_COEFFICIENTS))
    figure, (axes,) = panels(height=0.17 * len(shown) + 0.2, left=2.5)
    y = np.arange(len(shown))
    axes.hlines(y, shown["lower"].to_numpy(), shown["upper"].to_numpy(), color=BLUE, linewidth=1.2)
    axes.plot(shown["relativity"].to_numpy(), y, "o", color=BLUE)
    if shown["factor"][0] != "(base)":
        axes.axvline(1, **GUIDE_LINE)
    axes.set_yticks(y, [short(f"{factor} {level}", 34) for factor, level in shown["factor", "level"].rows()])
    title = "Relativities"
    if len(shown) < len(estimated):
        title = f"The {len(shown)} clearest of {len(estimated)} relativities"
    axes.set(title=f"{title}, with 95% intervals", ylim=downwards(len(shown)))
    return figure, title


@chart
def residuals(table: pl.DataFrame, model: str) -> tuple[Figure, str]:
    table = table.drop_nulls("std_deviance")
    figure, (fitted, leverage, normal) = panels(3, height=1.9)
    _draw_residuals(fitted, table, "fitted", "Fitted mean")
    _draw_residuals(leverage, table, "leverage", "Leverage")
    _draw_quantiles(normal, table.filter("heaviest")["std_deviance"])
    fitted.set_ylabel("Standardised residual")
    for axes in (fitted, leverage, normal):
        axes.locator_params(nbins=3)
    return figure, f"Deviance residuals of the {model} model against fitted means, leverage and normal quantiles"


def _draw_residuals(axes: Axes, table: pl.DataFrame, against: str, label: str) -> None:
    axes.axhline(0, **GUIDE_LINE)
    opacity = 0.45 if len(table) > _MANY_RESIDUALS else 0.9
    for heaviest, colour in ((True, BLUE), (False, ORANGE)):
        cells = table.filter(heaviest=heaviest)
        axes.plot(
            cells[against].to_numpy(), cells["std_deviance"].to_numpy(), ".", color=colour, alpha=opacity, **_DOTS
        )
    axes.set(xlabel=label, title=f"Against {label.lower()}")
    plain_numbers(axes.xaxis)


def _draw_quantiles(axes: Axes, standardised: pl.Series) -> None:
    ordered = np.sort(standardised.to_numpy())
    normal_quantiles = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    axes.axline((0, 0), slope=1, **GUIDE_LINE)
    axes.plot(normal_quantiles, ordered, ".", color=BLUE, **_DOTS)
    axes.set(xlabel="Normal quantile", title="Q-Q")


@chart
def actual_expected(table: pl.DataFrame, model: str) -> tuple[Figure, str]:
    """Residuals by factor: each level of some weight as one dot."""
    has_weight = pl.col("weight") >= _LEAST_WEIGHT_SHARE * pl.col("weight").sum().over("factor")
    table = table.drop_nulls("ratio").filter(has_weight)
    factors = table["factor"].unique(maintain_order=True).to_list() or [""]
    ratios = table["ratio"].to_numpy()
    figure, (axes,) = panels(height=1.4, below=room_below(factors))
    axes.axhline(1, **GUIDE_LINE)
    axes.plot(_spread_around_factors(table).to_numpy(), ratios, "o", color=BLUE)
    furthest = float(np.abs(ratios - 1).max(initial=0))
    reach = max(_LEAST_RATIO_REACH, 1.15 * furthest)
    axes.set(title="Actual over expected, for each level with 1% of the weight", ylim=(max(1 - reach, 0), 1 + reach))
    axes.locator_params(axis="y", nbins=4)
    label_levels(axes, factors)
    percentages(axes.yaxis)
    return figure, f"Actual over expected in the {model} model, by factor"


def _spread_around_factors(table: pl.DataFrame) -> pl.Series:
    """An x for each level: the factors stand at 0, 1, …, with their levels evenly to both sides."""
    offset = (pl.int_range(pl.len()) + 0.5) / pl.len() - 0.5
    return table.select(pl.col("factor").rle_id() + 0.6 * offset.over("factor")).to_series()


@chart
def interaction(table: pl.DataFrame, model: str) -> tuple[Figure, str]:
    """Of `interaction_profile`: a line for each of the second factor's heaviest levels."""
    first_factor = table["factor"][0]
    second_factor = table["with_factor"][0]
    levels = table["level"].unique(maintain_order=True).to_list()
    weights = table.group_by("with_level", maintain_order=True).agg(pl.sum("weight"))
    heaviest = weights.filter(among_largest(pl.col("weight"), _MOST_INTERACTION_LINES))["with_level"]
    figure, (axes,) = panels(height=1.9, below=room_below(levels), right=1.6)
    for colour, with_level in zip(SERIES, heaviest, strict=False):
        line = table.filter(with_level=with_level)
        x = [levels.index(level) for level in line["level"]]
        actual = line["actual"].to_numpy()
        axes.plot(x, np.where(actual > 0, actual, np.nan), "o-", color=colour, label=short(with_level, 14))
        axes.plot(x, line["fitted"].to_numpy(), ":", color=colour, linewidth=1.1)
    axes.set(title="Actual (solid) and fitted (dotted), on a log scale", ylabel=words(model).capitalize())
    _log_y_axis(axes)
    label_levels(axes, levels, first_factor)
    axes.legend(title=short(second_factor), loc="upper left", bbox_to_anchor=(1.01, 1), alignment="left")
    return figure, f"The {model} by {first_factor} and {second_factor}"


def _log_y_axis(axes: Axes) -> None:
    """With up to five round ticks inside its limits."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    ticks = np.geomspace(low, high, 7)[1:-1]
    axes.set_yticks(sorted({float(f"{tick:.2g}") for tick in ticks}))
    axes.minorticks_off()
    plain_numbers(axes.yaxis)


@chart
def performance(lift: pl.DataFrame, lorenz: pl.DataFrame) -> tuple[Figure, str]:
    """Of one model and sample."""
    model = words(lift["model"][0])
    sample = {"held_out": "held out", "folds": "over the folds", "fitted": "in sample"}[lift["sample"][0]]
    figure, (left, right) = panels(2)
    _draw_lift(left, lift, model, sample)
    _draw_lorenz(right, lorenz, sample)
    return figure, f"Lift and Lorenz curve of the {model}, {sample}"


def _draw_lift(axes: Axes, lift: pl.DataFrame, model: str, sample: str) -> None:
    tenth = lift["bin"].to_numpy()
    axes.bar(tenth, lift["actual"].to_numpy(), 0.7, color=LIGHT_BLUE, label="Actual")
    axes.plot(tenth, lift["expected"].to_numpy(), "o-", color=BLUE, label="Expected")
    axes.set(
        title=f"Lift, {sample}", xlabel="Tenth of exposure, by prediction", ylabel=model.capitalize(), xticks=TENTHS
    )
    axes.legend(loc="upper left")
    plain_numbers(axes.yaxis)


def _draw_lorenz(axes: Axes, lorenz: pl.DataFrame, sample: str) -> None:
    axes.plot([0, 1], [0, 1], **GUIDE_LINE)
    axes.plot(lorenz["weight_share"].to_numpy(), lorenz["actual_share"].to_numpy(), color=BLUE)
    axes.set(
        title=f"Lorenz curve, {sample}",
        xlabel="Share of exposure, by prediction",
        ylabel="Share of actual",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    percentages(axes.xaxis)
    percentages(axes.yaxis)


@chart
def credibility(table: pl.DataFrame) -> tuple[Figure, str]:
    """Of one model and factor, with any number of levels."""
    factor = table["factor"][0]
    figure, (left, right) = panels(2)
    _draw_shrinkage(left, table)
    _draw_histogram(right, table["relativity"], factor)
    return figure, f"Credibility of {factor} in the {table['model'][0]} model"


def _draw_shrinkage(axes: Axes, table: pl.DataFrame) -> None:
    """Each level's own experience and its applied relativity, against its credibility."""
    shown = table.gather_every(math.ceil(len(table) / _MOST_CREDIBILITY_DOTS))
    z = shown["z"].to_numpy()
    experience = shown["experience"].to_numpy()
    dots = _DOTS if len(shown) > _MANY_LEVELS else _DOTS | {"markersize": 9}
    axes.axhline(1, **GUIDE_LINE)
    axes.plot(z, experience, ".", color=ORANGE, alpha=0.5, label="Own", **dots)
    axes.plot(z, shown["relativity"].to_numpy(), ".", color=BLUE, label="Applied (U)", **dots)
    top = max(np.quantile(experience, 0.98), table["relativity"].to_numpy().max(), 1.0)
    axes.set(xlabel="Credibility z", ylabel="Relativity", ylim=(0, 1.15 * top))
    axes.locator_params(nbins=5)
    legend_above(axes)


def _draw_histogram(axes: Axes, relativities: pl.Series, factor: str) -> None:
    bins = min(_MOST_BINS, max(len(relativities) // 2, _LEAST_BINS))
    axes.hist(relativities.to_numpy(), bins=bins, color=BLUE)
    axes.set(title=f"{len(relativities):,} levels of {short(factor)}", xlabel="Applied relativity U", ylabel="Levels")
    axes.locator_params(nbins=5)
    axes.locator_params(axis="y", integer=True)
