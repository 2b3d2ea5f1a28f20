"""What all charts share: the style, axes of levels, and the way from a figure to an image."""

import base64
import io
import logging
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

BLUE = "#1f5fa8"
LIGHT_BLUE = "#9db9dc"
ORANGE = "#d9730d"
GREEN = "#2a8c6a"
PURPLE = "#8a4fb0"
RED = "#b8342e"
GREY = "#6b7280"
PALE = "#dde3ea"
INK = "#1c2430"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
GUIDE_LINE: dict[str, Any] = {"color": GREY, "linewidth": 0.6}
TENTHS = range(1, 11)
MOST_LEVELS = 30

# In inches.
WIDTH = 8.0
_MARGIN_ABOVE = 0.4
_MARGIN_BELOW = 0.55
_PANEL_GAP = 0.75
_LETTER_WIDTH = 0.075
_SLANTED_LETTER_HEIGHT = 0.055
_SLANTED_LABEL_WIDTH = 0.19

# In letters.
_LONGEST_LABEL = 18
_LONGEST_TITLE = 60
_LABEL_GAP = 1.5

_MOST_REMEMBERED = 8
_DOTS_AN_INCH = 140
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Type", "Format"))
_SLANTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tarifa",
    "text.parse_math": False,  # a level may hold $
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Helvetica", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "text.color": INK,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
}
_Arguments = ParamSpec("_Arguments")
_DRAWING = threading.Lock()  # the style is global to matplotlib
logging.getLogger("matplotlib").setLevel(logging.ERROR)


@dataclass(frozen=True)
class Chart:
    """An image as a data URI, with words for a reader who cannot see it."""

    description: str
    uri: str


def chart(draw: Callable[_Arguments, tuple[Figure, str]]) -> Callable[_Arguments, Chart]:
    """Turn a function that returns a figure and its description into one that returns the image.

    The last few are remembered, since an asset and the report often show the same one.
    """
    drawn: dict[str, Chart] = {}

    @wraps(draw)
    def render(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Chart:
        key = repr([_fingerprint(argument) for argument in (*args, kwargs)])
        with _DRAWING, mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
            if key not in drawn:
                if len(drawn) > _MOST_REMEMBERED:
                    drawn.clear()
                figure, description = draw(*args, **kwargs)
                drawn[key] = Chart(description, _data_uri(figure))
            return drawn[key]

    return render


def _fingerprint(argument: object) -> object:
    """A table's own repr leaves rows out, so it goes by their hashes."""
    if isinstance(argument, pl.DataFrame):
        return argument.columns, argument.hash_rows().to_list()
    return argument


def _data_uri(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=_DOTS_AN_INCH, metadata=_NO_METADATA)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def panels(
    count: int = 1, height: float = 2.1, left: float = 0.75, below: float = _MARGIN_BELOW, right: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """Axes side by side. Margins are in inches and set by hand, since automatic layout triples the time."""
    figure_height = height + below + _MARGIN_ABOVE
    figure = Figure((WIDTH, figure_height))
    width = (WIDTH - left - right - _PANEL_GAP * (count - 1)) / count
    for place in range(count):
        start = left + place * (width + _PANEL_GAP)
        figure.add_axes((start / WIDTH, below / figure_height, width / WIDTH, height / figure_height))
    return figure, figure.axes


def short(label: str, most: int = _LONGEST_LABEL) -> str:
    """The label on one line, without its middle if it is too long."""
    label = "".join(char if char.isprintable() else " " for char in label)
    if len(label) <= most:
        return label
    half = most // 2
    return f"{label[:half]}…{label[-(half - 1) :]}"


def _longest_label(levels: Sequence[str]) -> int:
    return max(len(short(level)) for level in levels)


def _crowded(levels: Sequence[str], inches: float) -> bool:
    return (_longest_label(levels) + _LABEL_GAP) * _LETTER_WIDTH * len(levels) > inches


def room_below(levels: Sequence[str], inches: float = 6.4) -> float:
    """The margin that `label_levels` needs under an axis of this width."""
    if _crowded(levels, inches):
        return 0.5 + _SLANTED_LETTER_HEIGHT * _longest_label(levels)
    return _MARGIN_BELOW


def label_levels(axes: Axes, levels: Sequence[str], title: str = "") -> None:
    """Put levels along the x axis at 0, 1, …: slanted where they would touch, and thinned where that is not enough."""
    inches = axes.get_position().width * WIDTH
    most_labels = max(int(inches / _SLANTED_LABEL_WIDTH), 1)
    every = math.ceil(len(levels) / most_labels)
    labels = [short(level) for level in levels[::every]]
    style = _SLANTED if _crowded(labels, inches) else {}
    axes.set_xticks(range(0, len(levels), every), labels, **style)
    axes.set_xlim(-0.6, len(levels) - 0.4)
    axes.set_xlabel(short(title, _LONGEST_TITLE))


def downwards(rows: int) -> tuple[float, float]:
    """The limits of a y axis that has rows 0, 1, … from the top down."""
    return rows - 0.4, -0.6


def _plain_number(value: float, _place: int) -> str:
    return f"{value / 1e6:g}M" if abs(value) >= 1e6 else f"{value:,.6g}"


def plain_numbers(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(_plain_number))
    axis.set_minor_formatter(NullFormatter())


def percentages(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))


def bars_behind(axes: Axes, heights: pl.Series, label: str) -> None:
    """Pale bars on their own scale at the right, in the lower half."""
    behind = axes.twinx()
    behind.bar(np.arange(len(heights)), heights.to_numpy(), 0.7, color=PALE)
    top = float(heights.to_numpy().max())
    behind.set_yticks([tick for tick in MaxNLocator(3).tick_values(0, top) if tick <= 1.1 * top])
    behind.set_ylim(0, 2.2 * top)
    behind.set_ylabel(label, color=GREY, y=0.25)
    behind.tick_params(colors=GREY)
    plain_numbers(behind.yaxis)
    axes.set_zorder(behind.get_zorder() + 1)
    axes.patch.set_visible(False)


def among_largest(values: pl.Expr, count: int) -> pl.Expr:
    """A filter for the rows with the largest values, which keeps their order."""
    return values.rank("ordinal", descending=True) <= count


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderpad=0, columnspacing=1.2, handletextpad=0.4)
