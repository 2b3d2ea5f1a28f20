"""Panels side by side, each with its axes, its marks and its legend."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from . import svg
from .axis import Axis, Scale
from .marks import Mark, Texts

WIDTH = 576.0
Legend = Literal["above", "inside", "below", "beside"]

_FONTS = "'DejaVu Sans', 'Segoe UI', Helvetica, Arial, sans-serif"
_TITLE_SIZE = 9.5
_ABOVE = 29.0
_GAP = 54.0
_TICK = 3.5
_LINE = 12.0
_KEY_WIDTH = 18.0
_KEY_GAP = 11.0
_BEYOND_THE_AXES = 3.0  # so that a dot on an axis is whole


@dataclass
class Panel:
    """The marks `behind` stand on the axis `behind_y` of their own, at the right."""

    marks: list[Mark]
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    title: str = ""
    legend: Legend = "above"
    legend_title: str = ""
    behind: list[Mark] = field(default_factory=list)
    behind_y: Axis = field(default_factory=Axis)


def _widest(labels: list[str]) -> float:
    return svg.LETTER_WIDTH * max((len(line) for label in labels for line in label.split("\n")), default=0)


def _x_axis(x: Scale, bottom: float) -> list[str]:
    """One that has no ticks and no title is left out."""
    ticks = x.ticks()
    if not (ticks or x.axis.title):
        return []
    path = f"M{x.start:.1f} {bottom:.1f}H{x.end:.1f}" + "".join(f"M{at:.1f} {bottom:.1f}v{_TICK}" for at, _ in ticks)
    if x.axis.is_slanted:
        labels = [svg.text(label, at + 1, bottom + 8, "end", turn=45) for at, label in ticks]
        depth = 0.7 * _widest([label for _, label in ticks]) + 4
    else:
        labels = [svg.text(label, at, bottom + _LINE) for at, label in ticks]
        depth = _LINE
    return [svg.stroke(path), *labels, svg.text(x.axis.title, (x.start + x.end) / 2, bottom + depth + _LINE + 2)]


def _y_axis(y: Scale, edge: float, is_right: bool = False) -> list[str]:
    """One at the right is grey, has no line of its own, and has its title beside its ticks."""
    ticks = y.ticks()
    outwards = 1 if is_right else -1
    colour = svg.GREY if is_right else None
    path = "" if is_right else f"M{edge:.1f} {y.start:.1f}V{y.end:.1f}"
    path += "".join(f"M{edge:.1f} {at:.1f}h{outwards * _TICK}" for at, _ in ticks)
    anchor = "start" if is_right else "end"
    labels = [svg.text(label, edge + 7 * outwards, at, anchor, colour=colour) for at, label in ticks]
    title_x = float(np.clip(edge + outwards * (_widest([label for _, label in ticks]) + 19), 6, WIDTH - 6))
    title_y = float(np.mean([at for at, _ in ticks])) if is_right and ticks else (y.start + y.end) / 2
    if is_right:
        title_y = min(title_y, y.start - _widest([y.axis.title]) / 2)
    return [svg.stroke(path), *labels, svg.text(y.axis.title, title_x, title_y, turn=90, colour=colour)]


def _legend(panel: Panel, x: Scale, y: Scale) -> list[str]:
    marks = [mark for mark in panel.marks if mark.label]
    widths = np.array([_KEY_WIDTH + _widest([mark.label]) + _KEY_GAP for mark in marks])
    in_a_row = np.cumsum(widths) - widths
    in_a_column = _LINE * np.arange(len(marks))
    places = {
        "above": np.broadcast_arrays(x.end - widths.sum() + _KEY_GAP + in_a_row, y.end - 9),
        "below": np.broadcast_arrays((x.start + x.end - widths.sum()) / 2 + in_a_row, y.start + 41),
        "inside": np.broadcast_arrays(x.start + 6, y.end + 7 + in_a_column),
        "beside": np.broadcast_arrays(x.end + 10, y.end + 7 + _LINE + in_a_column),
    }
    drawn = [svg.text(panel.legend_title, x.end + 10, y.end + 6, "start")]
    for mark, left, middle in zip(marks, *places[panel.legend], strict=True):
        drawn += [mark.key(float(left) + 7, float(middle)), svg.text(mark.label, left + _KEY_WIDTH, middle, "start")]
    return drawn


def _reach(marks: list[Mark], axis: int) -> np.ndarray:
    return np.concatenate([np.zeros(0), *(mark.extent()[axis] for mark in marks)])


def _panel(panel: Panel, name: str, left: float, right: float, height: float) -> str:
    bottom = _ABOVE + height
    x = Scale(panel.x, _reach([*panel.marks, *panel.behind], 0), left, right)
    y = Scale(panel.y, _reach(panel.marks, 1), bottom, _ABOVE)
    behind_y = Scale(panel.behind_y, _reach(panel.behind, 1), bottom, _ABOVE)
    beyond = _BEYOND_THE_AXES
    frame = svg.element(
        "rect", x=left - beyond, y=_ABOVE - beyond, width=right - left + 2 * beyond, height=height + 2 * beyond
    )
    shapes = [mark.drawn(x, behind_y) for mark in panel.behind]
    shapes += [mark.drawn(x, y) for mark in panel.marks if not isinstance(mark, Texts)]
    parts = [
        svg.element("clipPath", frame, id=name),
        svg.element("g", "".join(shapes), clip_path=f"url(#{name})"),
        *(mark.drawn(x, y) for mark in panel.marks if isinstance(mark, Texts)),
        *_x_axis(x, bottom),
        *_y_axis(y, left),
        *(_y_axis(behind_y, right, is_right=True) if panel.behind else []),
        svg.text(panel.title, left, _ABOVE - 10, "start", size=_TITLE_SIZE),
        *_legend(panel, x, y),
    ]
    return "".join(parts)


@dataclass(frozen=True)
class Figure:
    """`description` is for a reader who cannot see it. `height` is the panels', within the margins.

    A `key` is a narrow panel in the right margin, such as a scale of colours.
    """

    description: str
    panels: list[Panel]
    height: float = 150.0
    left: float = 54.0
    right: float = 15.0
    below: float = 40.0
    key: Panel | None = None

    def as_svg(self) -> str:
        width = (WIDTH - self.left - self.right + _GAP) / len(self.panels) - _GAP
        parts = [svg.element("rect", width="100%", height="100%", fill="white")]
        for number, panel in enumerate(self.panels):
            left = self.left + number * (width + _GAP)
            parts.append(_panel(panel, f"panel{number}", left, left + width, self.height))
        if self.key:
            parts.append(_panel(self.key, "key", WIDTH - 22, WIDTH - 12, self.height))
        height = _ABOVE + self.height + self.below
        return svg.element(
            "svg",
            "".join(parts),
            xmlns="http://www.w3.org/2000/svg",
            width=f"{WIDTH:g}pt",
            height=f"{height:g}pt",
            viewBox=f"0 0 {WIDTH:g} {height:g}",
            font_family=_FONTS,
            font_size=svg.FONT_SIZE,
            fill=svg.INK,
        )
