"""What all charts share: the colours, axes of levels, and the way from a figure to an image."""

import base64
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import ParamSpec

import numpy as np
import polars as pl

from ..arrays import Floats
from .plot import Axis, Boxes, Figure, Panel
from .plot.axis import round_ticks
from .plot.marks import Colours, Values
from .plot.svg import GREY

BLUE = "#1f5fa8"
LIGHT_BLUE = "#9db9dc"
ORANGE = "#d9730d"
GREEN = "#2a8c6a"
PURPLE = "#8a4fb0"
RED = "#b8342e"
PALE = "#dde3ea"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
TENTHS = range(1, 11)
MOST_LEVELS = 30

# In points.
ONE_PANEL = 460.0
_MARGIN_BELOW = 40.0
_LETTER_WIDTH = 5.4
_SLANTED_LETTER_HEIGHT = 4.0
_SLANTED_LABEL_WIDTH = 13.7

# In letters.
_LONGEST_LABEL = 18
_LONGEST_TITLE = 60
_LABEL_GAP = 1.5

_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Chart:
    """An image as a data URI, with words for a reader who cannot see it."""

    description: str
    uri: str


def chart(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Chart]:
    """Turn a function that returns a figure into one that returns the image."""

    @wraps(draw)
    def render(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Chart:
        with np.errstate(all="ignore"):
            figure = draw(*args, **kwargs)
            image = figure.as_svg().encode()
        return Chart(figure.description, f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}")

    return render


def short(label: str, most: int = _LONGEST_LABEL) -> str:
    """The label on one line, without its middle if it is too long."""
    label = "".join(char if char.isprintable() else " " for char in label)
    if len(label) <= most:
        return label
    half = most // 2
    return f"{label[:half]}…{label[-(half - 1) :]}"


def _longest_label(levels: Sequence[str]) -> int:
    return max((len(short(level)) for level in levels), default=0)


def _crowded(levels: Sequence[str], width: float) -> bool:
    return (_longest_label(levels) + _LABEL_GAP) * _LETTER_WIDTH * len(levels) > width


def room_below(levels: Sequence[str], width: float = ONE_PANEL) -> float:
    """The margin that `levels_along` needs under an axis of this width."""
    return 36 + _SLANTED_LETTER_HEIGHT * _longest_label(levels) if _crowded(levels, width) else _MARGIN_BELOW


def levels_along(levels: Sequence[str], title: str = "", width: float = ONE_PANEL) -> Axis:
    """An x axis with levels at 0, 1, …: slanted where they would touch, and thinned where that is not enough."""
    every = max(math.ceil(len(levels) * _SLANTED_LABEL_WIDTH / width), 1)
    labels = [short(level) for level in levels[::every]]
    return Axis(
        short(title, _LONGEST_TITLE),
        low=-0.6,
        high=len(levels) - 0.4,
        ticks=range(0, len(levels), every),
        labels=labels,
        is_slanted=_crowded(labels, width),
    )


def rows_downwards(labels: Sequence[str], most_letters: int) -> Axis:
    """A y axis with rows at 0, 1, … from the top down."""
    shown = [short(label, most_letters) for label in labels]
    return Axis(low=len(labels) - 0.4, high=-0.6, ticks=range(len(labels)), labels=shown)


def bars(x: Values, heights: Values, colour: Colours, width: float = 0.7, label: str = "") -> Boxes:
    return Boxes(np.asarray(x) - width / 2, 0, np.asarray(x) + width / 2, heights, colour, label=label)


def bars_across(lengths: Values, colour: str) -> Boxes:
    y = np.arange(len(lengths))
    return Boxes(0, y - 0.325, lengths, y + 0.325, colour)


def over_bars(panel: Panel, heights: pl.Series, title: str, width: float = 0.7) -> Panel:
    """The panel with pale bars behind it, in its lower half, on their own scale at the right."""
    top = float(heights.to_numpy().max()) or 1.0
    axis = Axis(title, low=0, high=2.2 * top, ticks=round_ticks(0, 1.1 * top, 4))
    return replace(panel, behind=[bars(range(len(heights)), heights, PALE, width)], behind_y=axis)


def shades(shares: Floats, stops: Sequence[str]) -> list[str]:
    """The colour at each share of the way through some evenly spaced ones."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    mixed = [np.interp(np.nan_to_num(shares), np.linspace(0, 1, len(stops)), channel) for channel in channels]
    return ["#" + bytes(colour).hex() for colour in np.column_stack(mixed).round().astype(int).tolist()]


def among_largest(values: pl.Expr, count: int) -> pl.Expr:
    """A filter for the rows with the largest values, which keeps their order."""
    return values.rank("ordinal", descending=True) <= count
