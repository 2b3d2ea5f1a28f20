"""Charts of the book and of the tariff."""

import numpy as np
import polars as pl

from ..spec.values import PER_UNIT_OF
from .drawing import (
    BLUE,
    GREEN,
    ONE_PANEL,
    ORANGE,
    TENTHS,
    Chart,
    bars,
    bars_across,
    chart,
    levels_along,
    over_bars,
    room_below,
    rows_downwards,
    short,
)
from .plot import Axis, Dots, Figure, Guide, Line, Panel, Segments, Texts, percentage
from .plot.marks import Mark
from .plot.svg import GREY

_MOST_BARS = 20
_MOST_FACTORS = 25
_HIGHEST_LOAD = 2.0
_BESIDE = 0.16  # how far a level's other marks stand from the tariff's


@chart
def amounts(table: pl.DataFrame, title: str) -> Figure:
    """Horizontal bars: the table's first column names them, and its second measures them."""
    labels, values = table.head(_MOST_BARS).get_columns()[:2]
    texts = Texts(values, range(len(values)), [_bar_text(value) for value in values], "start", right=3)
    panel = Panel(
        [bars_across(values, BLUE), texts], Axis(low=0, ticks=[]), rows_downwards(labels.to_list(), 36), title
    )
    return Figure(title, [panel], height=19 * len(values) + 7, left=187, below=7, right=65)


def by_peril(perils: pl.DataFrame) -> Chart:
    return amounts(perils["peril", "part_of_mean_premium"], "The mean risk premium, by peril")


def _bar_text(value: float) -> str:
    return f"{value:,.0f}" if value == int(value) or value > 1000 else f"{value:,.4g}"


@chart
def experience(table: pl.DataFrame) -> Figure:
    years = table.filter(pl.col("year") != "all") if len(table) > 1 else table
    labels = years["year"].to_list()
    x = levels_along(labels, width=130)
    titles = {"exposure": "Exposure", "frequency": "Claim frequency", "severity": "Mean claim, as modelled"}
    panels = [
        Panel([bars(range(len(years)), years[column], BLUE, 0.6)], x, Axis(low=0, most_ticks=5), title)
        for column, title in titles.items()
    ]
    return Figure("Exposure, claim frequency and mean claim by year", panels, height=122, below=room_below(labels, 130))


@chart
def factor(table: pl.DataFrame, name: str) -> Figure:
    """Of `level`, `exposure`, `relativity`, `lower`, `upper`, `one_way` and `last_year`."""
    levels = table["level"].to_list()
    x = np.arange(len(table))
    marks = [
        Guide(y=1),
        Segments(x, table["lower"], x, table["upper"], BLUE),
        Dots(x, table["relativity"], BLUE, 6, label="Tariff, with 95% interval"),
        Dots(x + _BESIDE, table["one_way"], ORANGE, 4, "cross", label="One-way"),
    ]
    if table["last_year"].is_not_null().any():
        marks.append(Dots(x - _BESIDE, table["last_year"], GREEN, 4, "square", label="Last year"))
    panel = Panel(marks, levels_along(levels, name), Axis("Relativity", low=0, high=1.08 * _highest_shown(table)))
    panel = over_bars(panel, table["exposure"], "Exposure")
    return Figure(f"Relativities of {name} over its exposure", [panel], below=room_below(levels), right=61)


def _highest_shown(table: pl.DataFrame) -> float:
    """Intervals are cut off at twice the highest point, so that one thin level's does not flatten the rest."""
    highest_point = np.nanmax(table["relativity", "one_way"].to_numpy())
    highest_interval = np.nanmax([highest_point, *table["upper"].to_numpy()])
    return float(min(highest_interval, 2 * highest_point))


@chart
def ranges(table: pl.DataFrame) -> Figure:
    """Of the table `tariff`: how far each factor moves the price."""
    table = table.filter(~pl.col("factor").str.ends_with(PER_UNIT_OF))
    spans = table.group_by("factor", maintain_order=True).agg(low=pl.min("relativity"), high=pl.max("relativity"))
    spans = spans.head(_MOST_FACTORS)
    y = np.arange(len(spans))
    ends = [Dots(spans[end], y, BLUE, 5.5) for end in ("low", "high")]
    marks = [Guide(x=1), Segments(spans["low"], y, spans["high"], y, BLUE, 2.5), *ends]
    rows = rows_downwards(spans["factor"].to_list(), 24)
    panel = Panel(marks, Axis("Relativity", most_ticks=9), rows, "From the cheapest level to the dearest")
    return Figure("The range of each factor's relativities", [panel], height=19 * len(spans) + 14, left=137)


@chart
def layers(table: pl.DataFrame, cap: float | None) -> Figure:
    kept: list[Mark] = [
        Line(table["amount"], table["share_kept_by_limit"], BLUE, dot_size=3, label="Limit"),
        Line(table["amount"], table["share_kept_by_deductible"], ORANGE, dot_size=3, label="Deductible"),
    ]
    shares = Axis(low=0, high=1.03, written=percentage)
    as_caps = table.filter(pl.col("large_loss_load") <= _HIGHEST_LOAD)
    load = [
        Line(as_caps["amount"], as_caps["large_loss_load"], BLUE, dot_size=3),
        Guide(x=cap or np.nan, dash="dotted"),
    ]
    caps = Axis("Cap (dotted: this tariff's)" if cap else "Cap", is_log=True, most_ticks=4)
    panels = [
        Panel(kept, Axis("Amount", is_log=True, most_ticks=4), shares, "Share of the cost that is kept", "below"),
        Panel(load, caps, title="Large-loss load"),
    ]
    description = "The share of the cost that a limit or a deductible keeps, and the large-loss load by cap"
    return Figure(description, panels, height=130, below=50, right=22)


@chart
def dislocation(distribution: pl.DataFrame, double_lift: pl.DataFrame, old: str) -> Figure:
    panels = [_changes(distribution), _double_lift(double_lift, old)]
    below = room_below(distribution["band"].to_list(), ONE_PANEL / 2)
    return Figure(f"Change in premium and double lift against: {old}", panels, below=below)


def _changes(distribution: pl.DataFrame) -> Panel:
    """Falls are green and rises orange, around a grey band of little change."""
    bands = distribution["band"].to_list()
    bands_a_side = len(bands) // 2
    colours = [GREEN] * bands_a_side + [GREY] + [ORANGE] * bands_a_side
    return Panel(
        [bars(range(len(bands)), distribution["share"], colours, 0.8)],
        levels_along(bands, width=ONE_PANEL / 2),
        Axis("Share of exposure", low=0, written=percentage),
        "Change in premium",
    )


def _double_lift(table: pl.DataFrame, old: str) -> Panel:
    marks = [
        Dots(table["bin"], table["actual"], GREY, label="Capped cost"),
        Line(table["bin"], table["old"], ORANGE, dash="dashed", label=short(old)),
        Line(table["bin"], table["new"], BLUE, label="This tariff"),
    ]
    x = Axis("Tenth of exposure, from fall to rise", ticks=TENTHS)
    return Panel(marks, x, Axis("Over the mean"), "Double lift", "below")
