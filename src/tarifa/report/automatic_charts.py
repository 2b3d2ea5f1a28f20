"""Charts of automatic factors: a curve, a pair, a map, and what each factor is worth."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from ..arrays import Floats
from .blocks import words
from .drawing import (
    BLUE,
    GREEN,
    GREY,
    GUIDE_LINE,
    LIGHT_BLUE,
    ORANGE,
    PALE,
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

_COLOURS = "RdBu_r"
_MOST_LABELS = 16
_MOST_FACTORS = 25
_LEAST_SPREAD = 1.05
_DARK_FROM = 0.3  # of the colour scale, from its middle: a number is then written in white


def _steps(values: Floats) -> Floats:
    return np.append(values, values[-1])


@chart
def curve(table: pl.DataFrame, name: str, edges: list[str]) -> tuple[Figure, str]:
    """Of the ordered levels in `factor_table`, each as wide as the next. `edges` label the steps between bands."""
    levels = table["level"].to_list()
    x = np.arange(-0.5, len(table), dtype=np.float64)
    figure, (axes,) = panels(below=room_below(levels) if not edges else 0.55, right=0.85)
    _exposure_behind(axes, x, table["exposure"].to_numpy())
    axes.axhline(1, **GUIDE_LINE)
    lower, upper = (table[end].fill_null(table["relativity"]).to_numpy() for end in ("lower", "upper"))
    axes.fill_between(x, _steps(lower), _steps(upper), step="post", color=LIGHT_BLUE, alpha=0.6, linewidth=0)
    axes.step(x, _steps(table["relativity"].to_numpy()), where="post", color=BLUE, label="Tariff, with 95% interval")
    axes.plot(table["one_way"].to_numpy(), "x", color=ORANGE, markersize=3, label="One-way")
    if table["last_year"].is_not_null().any():
        axes.step(x, _steps(table["last_year"].to_numpy()), "--", where="post", color=GREEN, lw=1, label="Last year")
    axes.set(ylabel="Relativity", ylim=(0, 1.15 * float(upper.max())))
    axes.locator_params(axis="y", nbins=5)
    if edges:
        every = -(-len(edges) // _MOST_LABELS)
        axes.set_xticks(x[1:-1][::every], edges[::every])
        axes.set(xlabel=short(name, 60), xlim=(x[0], x[-1]))
    else:
        label_levels(axes, levels, name)
    legend_above(axes)
    return figure, f"The curve of {name}, with its interval, over its exposure"


def _exposure_behind(axes: Axes, x: Floats, exposure: Floats) -> None:
    """As one shape, since a bar for each of a hundred bands is slow to draw."""
    behind = axes.twinx()
    behind.fill_between(x, _steps(exposure), step="post", color=PALE, linewidth=0)
    behind.set_ylim(0, 2.5 * exposure.max())
    behind.set_yticks([0, float(f"{0.95 * exposure.max():.1g}")])
    behind.set_ylabel("Exposure", color=GREY, y=0.2)
    behind.tick_params(colors=GREY)
    plain_numbers(behind.yaxis)
    axes.set_zorder(behind.get_zorder() + 1)
    axes.patch.set_visible(False)


def _around(mean: float, relativities: Floats) -> LogNorm:
    spread = max(float(np.exp(np.nanmax(np.abs(np.log(relativities / mean))))), _LEAST_SPREAD)
    return LogNorm(mean / spread, mean * spread)


def _colour_bar(figure: Figure, axes: Axes, norm: LogNorm) -> None:
    box = axes.get_position()
    bar = figure.colorbar(ScalarMappable(norm, _COLOURS), figure.add_axes((box.x1 + 0.02, box.y0, 0.018, box.height)))
    ticks = [float(f"{tick:.3g}") for tick in norm.inverse(np.linspace(0.03, 0.97, 5))]
    bar.ax.yaxis.set_major_locator(FixedLocator(ticks))
    bar.ax.yaxis.set_minor_locator(NullLocator())
    plain_numbers(bar.ax.yaxis)
    bar.set_label("Relativity")


@chart
def heat_map(table: pl.DataFrame, names: list[str], mean: float) -> tuple[Figure, str]:
    """The table has the first factor's levels in its first column, and a column for each of the second's."""
    rows = table.to_series(0).to_list()
    columns = table.columns[1:]
    relativities = table.select(pl.nth(range(1, table.width))).to_numpy().astype(np.float64)
    figure, (axes,) = panels(height=0.22 * len(rows) + 0.1, left=1.6, below=room_below(columns, 5.3), right=1.1)
    norm = _around(mean, relativities)
    axes.imshow(relativities, _COLOURS, norm, aspect="auto", interpolation="none")
    for row, column in zip(*np.nonzero(~np.isnan(relativities)), strict=True):
        value = relativities[row, column]
        ink = "white" if abs(norm(value) - 0.5) > _DARK_FROM else "black"
        axes.text(float(column), float(row), f"{value:.2f}", ha="center", va="center", fontsize=7, color=ink)
    axes.set_yticks(range(len(rows)), [short(row) for row in rows])
    axes.set_ylabel(short(names[0], 24))
    label_levels(axes, columns, names[1])
    axes.set_xlim(-0.5, len(columns) - 0.5)
    _colour_bar(figure, axes, norm)
    return figure, f"Relativities of {names[0]} by {names[1]}"


@chart
def place_map(table: pl.DataFrame, name: str, columns: list[str], aspect: float, mean: float) -> tuple[Figure, str]:
    """Of `x`, `y`, `exposure` and `relativity`: a dot for each place, larger with more exposure."""
    table = table.drop_nulls(["x", "y"]).sort("exposure", descending=True, maintain_order=True)
    relativities = table["relativity"].to_numpy()
    exposure = table["exposure"].to_numpy()
    area = np.clip(np.sqrt(exposure / exposure.mean()), 0.4, 3) * min(22_000 / len(table), 90)
    figure, (axes,) = panels(height=4.0, right=1.1)
    norm = _around(mean, relativities)
    x, y = (table[axis].to_numpy() for axis in "xy")
    axes.scatter(x, y, area, relativities, cmap=_COLOURS, norm=norm, edgecolors=GREY, linewidths=0.15, rasterized=True)
    axes.set_aspect(1 / aspect, "datalim")
    axes.set(xlabel=short(columns[0], 40), ylabel=short(columns[1], 40))
    _colour_bar(figure, axes, norm)
    return figure, f"A map of the relativities of {name}"


@chart
def ranking(table: pl.DataFrame) -> tuple[Figure, str]:
    """Of one model's `contributions`."""
    shown = table.head(_MOST_FACTORS)
    model = words(table["model"][0])
    figure, (axes,) = panels(height=0.22 * len(shown) + 0.1, left=2.2)
    axes.barh(np.arange(len(shown)), shown["share_of_gain"].fill_null(0).to_numpy(), 0.65, color=BLUE)
    axes.set_yticks(range(len(shown)), [short(name, 30) for name in shown["factor"]])
    axes.set(title=f"Share of the {model} model's gain that is lost without each factor", ylim=downwards(len(shown)))
    percentages(axes.xaxis)
    return figure, f"The factors of the {model} model, by what they contribute"
