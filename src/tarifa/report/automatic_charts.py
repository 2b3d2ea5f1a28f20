"""Charts of automatic factors: a curve, a pair, a map, and what each factor is worth."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from ..arrays import Floats
from .blocks import words
from .drawing import (
    BLUE,
    GREEN,
    ORANGE,
    bars_across,
    chart,
    levels_along,
    over_bars,
    room_below,
    rows_downwards,
    shades,
    short,
)
from .plot import WIDTH, Axis, Boxes, Dots, Figure, Guide, Line, Panel, Texts, percentage

_BLUE_TO_RED = ("#0b3d73", "#4a90c4", "#f7f7f7", "#d9654f", "#740a22")
_INTERVAL = "#c4d5ea"
_MOST_LABELS = 16
_MOST_FACTORS = 25
_LEAST_SPREAD = 1.05
_DARK_FROM = 0.3  # of the colour scale, from its middle: a number is then written in white
_KEY_SHADES = 48
_BESIDE_THE_KEY = 85.0
_MAP_HEIGHT = 288.0
_MAP_WIDTH = WIDTH - 54 - _BESIDE_THE_KEY
_MAP_GRID = 90  # of several places in one square of so many a side, the heaviest is shown, once they are many


@chart
def curve(table: pl.DataFrame, name: str, edges: list[str]) -> Figure:
    """Of the ordered levels in `factor_table`, each as wide as the next. `edges` label the steps between bands."""
    levels = table["level"].to_list()
    x = np.arange(len(table))
    steps = np.column_stack([x - 0.5, x + 0.5]).ravel()
    lower, upper = (table[end].fill_null(table["relativity"]).to_numpy() for end in ("lower", "upper"))
    marks = [
        Boxes(x - 0.5, lower, x + 0.5, upper, _INTERVAL),
        Guide(y=1),
        Line(steps, np.repeat(table["relativity"].to_numpy(), 2), BLUE, label="Tariff, with 95% interval"),
        Dots(x, table["one_way"], ORANGE, 3, "cross", label="One-way"),
    ]
    if table["last_year"].is_not_null().any():
        marks.append(Line(steps, np.repeat(table["last_year"].to_numpy(), 2), GREEN, 1, "dashed", label="Last year"))
    along = levels_along(levels, name)
    if edges:
        every = -(-len(edges) // _MOST_LABELS)
        along = Axis(along.title, margin=0, ticks=(x[1:] - 0.5)[::every].tolist(), labels=edges[::every])
    panel = Panel(marks, along, Axis("Relativity", low=0, high=1.15 * float(upper.max())))
    return Figure(
        f"The curve of {name}, with its interval, over its exposure",
        [over_bars(panel, table["exposure"], "Exposure", width=1)],
        below=room_below([] if edges else levels),
        right=61,
    )


@dataclass(frozen=True)
class _Colours:
    """From blue at the `mean` over the `spread`, to red at the mean times it."""

    mean: float
    spread: float

    @classmethod
    def around(cls, mean: float, relativities: Floats) -> Self:
        return cls(mean, max(float(np.exp(np.nanmax(np.abs(np.log(relativities / mean))))), _LEAST_SPREAD))

    def share(self, relativities: Floats) -> Floats:
        return np.asarray(0.5 + np.log(relativities / self.mean) / np.log(self.spread) / 2)

    def of(self, relativities: Floats) -> list[str]:
        return shades(self.share(relativities), _BLUE_TO_RED)

    def key(self) -> Panel:
        edges = self.mean * self.spread ** np.linspace(-1, 1, _KEY_SHADES + 1)
        ticks = [float(f"{tick:.3g}") for tick in self.mean * self.spread ** np.linspace(-0.94, 0.94, 5)]
        strip = Boxes(0, edges[:-1], 1, edges[-1], self.of(np.sqrt(edges[:-1] * edges[1:])))
        return Panel([strip], Axis(margin=0, ticks=[]), Axis("Relativity", margin=0, is_log=True, ticks=ticks))


@chart
def heat_map(table: pl.DataFrame, names: list[str], mean: float) -> Figure:
    """The table has the first factor's levels in its first column, and a column for each of the second's."""
    rows = table.to_series(0).to_list()
    columns = table.columns[1:]
    grid = table.select(pl.nth(range(1, table.width))).to_numpy().astype(np.float64)
    y, x = np.nonzero(~np.isnan(grid))
    relativities = grid[y, x]
    colours = _Colours.around(mean, relativities)
    inks = ["white" if abs(share - 0.5) > _DARK_FROM else "black" for share in colours.share(relativities)]
    marks = [
        Boxes(x - 0.5, y - 0.5, x + 0.5, y + 0.5, colours.of(relativities)),
        Texts(x, y, [f"{value:.2f}" for value in relativities], colour=inks, size=7),
    ]
    width = WIDTH - 115 - _BESIDE_THE_KEY
    panel = Panel(
        marks, levels_along(columns, names[1], width), replace(rows_downwards(rows, 18), title=short(names[0], 24))
    )
    return Figure(
        f"Relativities of {names[0]} by {names[1]}",
        [panel],
        height=max(16 * len(rows) + 7, 60),
        left=115,
        right=_BESIDE_THE_KEY,
        below=room_below(columns, width),
        key=colours.key(),
    )


def _true_to_scale(x: Floats, y: Floats, aspect: float, titles: list[str]) -> tuple[Axis, Axis]:
    """Axes on which a distance is as long one way as the other. `aspect` is a unit of x in units of y."""
    units_a_point = 1.1 * max(np.ptp(x) * aspect / _MAP_WIDTH, np.ptp(y) / _MAP_HEIGHT) or 1.0

    def around(values: Floats, reach: float, title: str) -> Axis:
        middle = (values.min() + values.max()) / 2
        return Axis(short(title, 40), middle - reach / 2, middle + reach / 2)

    return around(x, units_a_point * _MAP_WIDTH / aspect, titles[0]), around(y, units_a_point * _MAP_HEIGHT, titles[1])


def _square_of(axis: str) -> pl.Expr:
    along = pl.col(axis) - pl.min(axis)
    return (_MAP_GRID * along / along.max()).floor()


@chart
def place_map(table: pl.DataFrame, name: str, columns: list[str], aspect: float, mean: float) -> Figure:
    """Of `x`, `y`, `exposure` and `relativity`: a dot for each place, larger with more exposure."""
    table = table.drop_nulls(["x", "y"]).sort("exposure", descending=True, maintain_order=True)
    if len(table) > _MAP_GRID**2 / 2:
        table = table.filter(pl.struct(_square_of("x"), _square_of("y")).is_first_distinct())
    x, y, exposure, relativities = (table[column].to_numpy() for column in ("x", "y", "exposure", "relativity"))
    area = np.clip(np.sqrt(exposure / exposure.mean()), 0.4, 3) * min(22_000 / len(table), 90)
    colours = _Colours.around(mean, relativities)
    panel = Panel([Dots(x, y, colours.of(relativities), np.sqrt(area))], *_true_to_scale(x, y, aspect, columns))
    return Figure(
        f"A map of the relativities of {name}", [panel], _MAP_HEIGHT, right=_BESIDE_THE_KEY, key=colours.key()
    )


@chart
def ranking(table: pl.DataFrame) -> Figure:
    """Of one model's `contributions`."""
    shown = table.head(_MOST_FACTORS)
    model = words(table["model"][0])
    panel = Panel(
        [bars_across(shown["share_of_gain"], BLUE)],
        Axis(low=0, most_ticks=8, written=percentage),
        rows_downwards(shown["factor"].to_list(), 30),
        f"Share of the {model} model's gain that is lost without each factor",
    )
    description = f"The factors of the {model} model, by what they contribute"
    return Figure(description, [panel], height=16 * len(shown) + 7, left=158, below=25)
