"""What all charts share: the style, axes of levels, and the way from a figure to an image."""

import base64
import io
import logging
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
from matplotlib.ticker import FuncFormatter, MaxNLocator

BLUE, ORANGE, GREEN, GREY, PALE, INK = "#1f5fa8", "#d9730d", "#2a8c6a", "#6b7280", "#dde3ea", "#1c2430"
SERIES = (BLUE, ORANGE, GREEN, "#8a4fb0", "#b8342e", GREY)
WIDTH = 8.0
MOST_LEVELS = 30
_LONGEST_LABEL = 18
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
        key = repr(
            [
                (each.columns, each.hash_rows().to_list()) if isinstance(each, pl.DataFrame) else each
                for each in (*args, kwargs)
            ]
        )
        with _DRAWING, mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
            if key not in drawn:
                if len(drawn) > 8:
                    drawn.clear()
                (figure, description), buffer = draw(*args, **kwargs), io.BytesIO()
                figure.savefig(
                    buffer, format="svg", dpi=140, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
                )
                drawn[key] = Chart(
                    description, f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
                )
            return drawn[key]

    return render


def panels(
    count: int = 1, height: float = 2.1, left: float = 0.75, below: float = 0.55, right: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """Axes side by side. Margins are in inches and set by hand, since automatic layout triples the time."""
    whole, gap = height + below + 0.4, 0.75
    figure, width = Figure((WIDTH, whole)), (WIDTH - left - right - gap * (count - 1)) / count
    return figure, [
        figure.add_axes(((left + i * (width + gap)) / WIDTH, below / whole, width / WIDTH, height / whole))
        for i in range(count)
    ]


def short(label: str, most: int = _LONGEST_LABEL) -> str:
    label = "".join(char if char.isprintable() else " " for char in label)
    return label if len(label) <= most else f"{label[: most // 2]}…{label[-(most // 2 - 1) :]}"


def _crowded(levels: Sequence[str], inches: float) -> bool:
    return (max(len(short(level)) for level in levels) + 1.5) * 0.075 * len(levels) > inches


def room_below(levels: Sequence[str], inches: float = 6.4) -> float:
    """The margin that `label_levels` needs under an axis of this width."""
    return 0.5 + 0.055 * max(len(short(level)) for level in levels) if _crowded(levels, inches) else 0.55


def label_levels(axes: Axes, levels: Sequence[str], title: str = "") -> None:
    """Put levels along the x axis at 0, 1, …: slanted where they would touch, and thinned where that is not enough."""
    inches = axes.get_position().width * WIDTH
    every = -(-len(levels) // max(int(inches / 0.19), 1))
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    shown = [short(level) for level in levels[::every]]
    axes.set_xticks(range(0, len(levels), every), shown, **(slant if _crowded(shown, inches) else {}))
    axes.set_xlim(-0.6, len(levels) - 0.4)
    axes.set_xlabel(short(title, 60))


def plain_numbers(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x / 1e6:g}M" if abs(x) >= 1e6 else f"{x:,.6g}"))
    axis.set_minor_formatter(FuncFormatter(lambda x, _: ""))


def percentages(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{100 * x:g}%"))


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


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderpad=0, columnspacing=1.2, handletextpad=0.4)
