"""Charts of the fitted models."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from scipy.special import ndtri

from .drawing import (
    BLUE,
    GREY,
    ORANGE,
    SERIES,
    chart,
    label_levels,
    legend_above,
    panels,
    percentages,
    plain_numbers,
    room_below,
    short,
)

_MOST_COEFFICIENTS = 20


@chart
def coefficients(table: pl.DataFrame) -> tuple[Figure, str]:
    """The estimates that lie most standard errors from the base, in the table's order."""
    estimated = table.filter(pl.col("estimate").is_not_null())
    estimated = estimated[1:] if len(estimated) > 1 else estimated
    size = (pl.col("estimate") / pl.col("std_error")).abs().fill_null(0).rank("ordinal", descending=True)
    shown = estimated.filter(size <= _MOST_COEFFICIENTS)
    figure, (axes,) = panels(height=0.17 * len(shown) + 0.2, left=2.5)
    y = np.arange(len(shown))
    axes.hlines(y, shown["lower"].to_numpy(), shown["upper"].to_numpy(), color=BLUE, linewidth=1.2)
    axes.plot(shown["relativity"].to_numpy(), y, "o", color=BLUE)
    if shown["factor"][0] != "(base)":
        axes.axvline(1, color=GREY, linewidth=0.6)
    axes.set_yticks(y, [short(f"{factor} {level}", 34) for factor, level in shown["factor", "level"].rows()])
    title = (
        "Relativities"
        if len(shown) == len(estimated)
        else f"The {len(shown)} clearest of {len(estimated)} relativities"
    )
    axes.set(title=f"{title}, with 95% intervals", ylim=(len(shown) - 0.4, -0.6))
    return figure, title


@chart
def residuals(table: pl.DataFrame, model: str) -> tuple[Figure, str]:
    figure, (fitted, leverage, normal) = panels(3, height=1.9)
    table = table.drop_nulls("std_deviance")
    for axes, column, title in ((fitted, "fitted", "Fitted mean"), (leverage, "leverage", "Leverage")):
        axes.axhline(0, color=GREY, linewidth=0.6)
        for heaviest, colour in ((True, BLUE), (False, ORANGE)):
            own = table.filter(heaviest=heaviest)
            axes.plot(
                own[column].to_numpy(),
                own["std_deviance"].to_numpy(),
                ".",
                color=colour,
                rasterized=True,
                alpha=0.45 if len(table) > 200 else 0.9,
                markeredgewidth=0,
                markersize=5,
            )
        axes.set(xlabel=title, title=f"Against {title.lower()}")
        plain_numbers(axes.xaxis)
    ordered = np.sort(table.filter("heaviest")["std_deviance"].to_numpy())
    normal.axline((0, 0), slope=1, color=GREY, linewidth=0.6)
    normal.plot(
        ndtri((np.arange(len(ordered)) + 0.5) / len(ordered)),
        ordered,
        ".",
        color=BLUE,
        rasterized=True,
        markeredgewidth=0,
        markersize=5,
    )
    normal.set(xlabel="Normal quantile", title="Q-Q")
    fitted.set_ylabel("Standardised residual")
    for axes in (fitted, leverage, normal):
        axes.locator_params(nbins=3)
    return figure, f"Deviance residuals of the {model} model against fitted means, leverage and normal quantiles"


@chart
def actual_expected(table: pl.DataFrame, model: str) -> tuple[Figure, str]:
    """Residuals by factor: each level of some weight as one dot."""
    table = table.drop_nulls("ratio").filter(pl.col("weight") >= 0.01 * pl.col("weight").sum().over("factor"))
    names = table["factor"].unique(maintain_order=True).to_list() or [""]
    figure, (axes,) = panels(height=1.4, below=room_below(names))
    along = (pl.int_range(pl.len()) + 0.5) / pl.len() - 0.5
    x = table.select(pl.col("factor").rle_id() + 0.6 * along.over("factor")).to_series()
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.plot(x.to_numpy(), table["ratio"].to_numpy(), "o", color=BLUE)
    reach = max(0.05, 1.15 * float(np.abs(table["ratio"].to_numpy() - 1).max(initial=0)))
    axes.set(title="Actual over expected, for each level with 1% of the weight", ylim=(max(1 - reach, 0), 1 + reach))
    axes.locator_params(axis="y", nbins=4)
    label_levels(axes, names)
    percentages(axes.yaxis)
    return figure, f"Actual over expected in the {model} model, by factor"


@chart
def interaction(table: pl.DataFrame, model: str) -> tuple[Figure, str]:
    """Of `interaction_profile`: a line for each of the second factor's heaviest levels."""
    first, second = table["factor"][0], table["with_factor"][0]
    levels = table["level"].unique(maintain_order=True).to_list()
    weights = table.group_by("with_level", maintain_order=True).agg(pl.sum("weight"))
    lines = weights.filter(pl.col("weight").rank("ordinal", descending=True) <= 4)["with_level"]
    figure, (axes,) = panels(height=1.9, below=room_below(levels), right=1.6)
    for colour, level in zip(SERIES, lines, strict=False):
        own = table.filter(with_level=level)
        x = [levels.index(each) for each in own["level"]]
        actual = own["actual"].to_numpy()
        axes.plot(x, np.where(actual > 0, actual, np.nan), "o-", color=colour, label=short(level, 14))
        axes.plot(x, own["fitted"].to_numpy(), ":", color=colour, linewidth=1.1)
    axes.set(
        yscale="log",
        title="Actual (solid) and fitted (dotted), on a log scale",
        ylabel=model.replace("_", " ").capitalize(),
    )
    low, high = axes.get_ylim()
    axes.set_yticks(sorted({float(f"{tick:.2g}") for tick in np.geomspace(low, high, 7)[1:-1]}))
    axes.minorticks_off()
    plain_numbers(axes.yaxis)
    label_levels(axes, levels, first)
    axes.legend(title=short(second), loc="upper left", bbox_to_anchor=(1.01, 1), alignment="left")
    return figure, f"The {model} by {first} and {second}"


@chart
def performance(lift: pl.DataFrame, lorenz: pl.DataFrame) -> tuple[Figure, str]:
    """Of one model and sample."""
    figure, (left, right) = panels(2)
    model, where = lift["model"][0].replace("_", " "), "held out" if lift["sample"][0] == "held_out" else "in sample"
    left.bar(lift["bin"].to_numpy(), lift["actual"].to_numpy(), 0.7, color="#9db9dc", label="Actual")
    left.plot(lift["bin"].to_numpy(), lift["expected"].to_numpy(), "o-", color=BLUE, label="Expected")
    left.set(
        title=f"Lift, {where}",
        xlabel="Tenth of exposure, by prediction",
        ylabel=model.capitalize(),
        xticks=range(1, 11),
    )
    left.legend(loc="upper left")
    plain_numbers(left.yaxis)
    right.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
    right.plot(lorenz["weight_share"].to_numpy(), lorenz["actual_share"].to_numpy(), color=BLUE)
    right.set(
        title=f"Lorenz curve, {where}",
        xlabel="Share of exposure, by prediction",
        ylabel="Share of actual",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    percentages(right.xaxis)
    percentages(right.yaxis)
    return figure, f"Lift and Lorenz curve of the {model}, {where}"


@chart
def credibility(table: pl.DataFrame) -> tuple[Figure, str]:
    """Of one model and factor, with any number of levels."""
    name, shown = table["factor"][0], table.gather_every(-(-len(table) // 3000))
    figure, (left, right) = panels(2)
    left.axhline(1, color=GREY, linewidth=0.6)
    dots = {"rasterized": True, "markeredgewidth": 0, "markersize": 5 if len(shown) > 50 else 9}
    left.plot(shown["z"].to_numpy(), shown["experience"].to_numpy(), ".", color=ORANGE, alpha=0.5, label="Own", **dots)  # type: ignore[arg-type]
    left.plot(shown["z"].to_numpy(), shown["relativity"].to_numpy(), ".", color=BLUE, label="Applied (U)", **dots)  # type: ignore[arg-type]
    top = max(np.quantile(shown["experience"].to_numpy(), 0.98), table["relativity"].to_numpy().max(), 1.0)
    left.set(xlabel="Credibility z", ylabel="Relativity", ylim=(0, 1.15 * top))
    left.locator_params(nbins=5)
    legend_above(left)
    right.hist(table["relativity"].to_numpy(), bins=min(30, max(len(table) // 2, 3)), color=BLUE)
    right.set(title=f"{len(table):,} levels of {short(name)}", xlabel="Applied relativity U", ylabel="Levels")
    right.locator_params(nbins=5)
    right.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return figure, f"Credibility of {name} in the {table['model'][0]} model"
