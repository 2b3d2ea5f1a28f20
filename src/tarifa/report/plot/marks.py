"""What is drawn in a panel. Values are numbers, lists, arrays or polars series; one that is missing leaves a gap."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from ...arrays import Floats
from . import svg
from .axis import Scale

Values = Any
Colours = str | Sequence[str]
Dash = Literal["solid", "dashed", "dotted"]

_DASHES = {"solid": None, "dashed": "4 2", "dotted": "1 1.7"}
_DOTS_A_PATH = 40  # within one path, pale dots do not darken where they overlap


def _floats(*values: Values) -> list[Floats]:
    return list(np.broadcast_arrays(*(np.atleast_1d(np.asarray(each, np.float64)) for each in values)))


def _known(*positions: Floats) -> list[tuple[float, ...]]:
    """A row for each place that has all its positions, with the place's number at the end."""
    rows = np.column_stack([*positions, np.arange(len(positions[0]))])
    return [tuple(row) for row in rows[~np.isnan(rows).any(axis=1)].tolist()]


def _colour(colours: Colours, place: float) -> str:
    return colours if isinstance(colours, str) else str(colours[int(place)])


@dataclass(frozen=True)
class Mark(ABC):
    """One with a `label` stands in the legend."""

    _: KW_ONLY
    label: str = ""

    @abstractmethod
    def extent(self) -> tuple[Floats, Floats]:
        """The x and the y values that the axes must reach."""

    @abstractmethod
    def drawn(self, x: Scale, y: Scale) -> str:
        """As SVG."""

    def key(self, x: float, y: float) -> str:
        """Its sign in a legend, around this point."""
        return ""


@dataclass(frozen=True)
class Dots(Mark):
    """`size` is a diameter. With a size or a colour for each, they are discs with a thin outline."""

    x: Values
    y: Values
    colour: Colours
    size: Values = 4.5
    shape: Literal["disc", "ring", "square", "cross"] = "disc"
    opacity: float | None = None

    def extent(self) -> tuple[Floats, Floats]:
        x, y = _floats(self.x, self.y)
        return x, y

    def _alike(self, points: Sequence[tuple[float, ...]]) -> str:
        size = float(self.size)
        r = size / 2
        outlines = {
            "disc": "h0",
            "ring": f"m{-r} 0a{r} {r} 0 1 0 {size} 0a{r} {r} 0 1 0 {-size} 0",
            "square": f"m{-r} {-r}h{size}v{size}h{-size}z",
            "cross": f"m{-r} {-r}l{size} {size}m0 {-size}l{-size} {size}",
        }
        path = "".join(f"M{x:.1f} {y:.1f}{outlines[self.shape]}" for x, y, *_ in points)
        width = size if self.shape == "disc" else 1.0
        return svg.stroke(path, _colour(self.colour, 0), width, stroke_linecap="round", opacity=self.opacity)

    def drawn(self, x: Scale, y: Scale) -> str:
        x_values, y_values, sizes = _floats(self.x, self.y, self.size)
        points = _known(x(x_values), y(y_values), sizes)
        if isinstance(self.colour, str):
            return "".join(
                self._alike(points[first : first + _DOTS_A_PATH]) for first in range(0, len(points), _DOTS_A_PATH)
            )
        discs = [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{size / 2:.1f}" fill="{_colour(self.colour, place)}"/>'
            for x, y, size, place in points
        ]
        return svg.element("g", "".join(discs), stroke=svg.GREY, stroke_width=0.15)

    def key(self, x: float, y: float) -> str:
        return self._alike([(x, y)])


@dataclass(frozen=True)
class Line(Mark):
    """With a `dot_size`, each point has a dot."""

    x: Values
    y: Values
    colour: str
    width: float = 1.5
    dash: Dash = "solid"
    dot_size: float = 0.0

    def extent(self) -> tuple[Floats, Floats]:
        x, y = _floats(self.x, self.y)
        return x, y

    def _stroke(self, path: str) -> str:
        return svg.stroke(path, self.colour, self.width, stroke_dasharray=_DASHES[self.dash], stroke_linejoin="round")

    @property
    def _dots(self) -> Dots:
        return Dots(self.x, self.y, self.colour, self.dot_size)

    def drawn(self, x: Scale, y: Scale) -> str:
        x_values, y_values = self.extent()
        moves = []
        before = -2.0
        for across, down, place in _known(x(x_values), y(y_values)):
            moves.append(f"{'L' if place == before + 1 else 'M'}{across:.1f} {down:.1f}")
            before = place
        return self._stroke("".join(moves)) + (self._dots.drawn(x, y) if self.dot_size else "")

    def key(self, x: float, y: float) -> str:
        return self._stroke(f"M{x - 7:.1f} {y:.1f}h14") + (self._dots.key(x, y) if self.dot_size else "")


@dataclass(frozen=True)
class _BetweenCorners(Mark):
    """Shapes that each reach from one point to another."""

    from_x: Values
    from_y: Values
    to_x: Values
    to_y: Values

    def extent(self) -> tuple[Floats, Floats]:
        from_x, from_y, to_x, to_y = _floats(self.from_x, self.from_y, self.to_x, self.to_y)
        return np.append(from_x, to_x), np.append(from_y, to_y)

    def _corners(self, x: Scale, y: Scale) -> list[tuple[float, ...]]:
        from_x, from_y, to_x, to_y = _floats(self.from_x, self.from_y, self.to_x, self.to_y)
        return _known(x(from_x), y(from_y), x(to_x), y(to_y))


@dataclass(frozen=True)
class Segments(_BetweenCorners):
    colour: str = svg.GREY
    width: float = 1.2

    def drawn(self, x: Scale, y: Scale) -> str:
        path = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*corners) for corners in self._corners(x, y))
        return svg.stroke(path, self.colour, self.width)


@dataclass(frozen=True)
class Boxes(_BetweenCorners):
    colour: Colours = svg.GREY

    def drawn(self, x: Scale, y: Scale) -> str:
        paths: dict[str, str] = {}
        for left, bottom, right, top, place in self._corners(x, y):
            colour = _colour(self.colour, place)
            paths[colour] = paths.get(colour, "") + f"M{left:.1f} {bottom:.1f}H{right:.1f}V{top:.1f}H{left:.1f}z"
        return "".join(svg.element("path", d=path, fill=colour) for colour, path in paths.items())

    def key(self, x: float, y: float) -> str:
        return svg.element("rect", x=x - 6.0, y=y - 3.0, width=12, height=6, fill=_colour(self.colour, 0))


@dataclass(frozen=True)
class Guide(Mark):
    """A thin line across the panel, at an `x` or at a `y`."""

    x: float = np.nan
    y: float = np.nan
    dash: Dash = "solid"

    def extent(self) -> tuple[Floats, Floats]:
        return np.array([self.x]), np.array([self.y])

    def _stroke(self, path: str) -> str:
        return svg.stroke(path, width=0.6 if self.dash == "solid" else 0.8, stroke_dasharray=_DASHES[self.dash])

    def drawn(self, x: Scale, y: Scale) -> str:
        x_value, y_value = self.extent()
        upright = [f"M{across:.1f} {y.start:.1f}V{y.end:.1f}" for across, _ in _known(x(x_value))]
        level = [f"M{x.start:.1f} {down:.1f}H{x.end:.1f}" for down, _ in _known(y(y_value))]
        return self._stroke("".join([*upright, *level]))

    def key(self, x: float, y: float) -> str:
        return self._stroke(f"M{x - 7:.1f} {y:.1f}h14")


@dataclass(frozen=True)
class Texts(Mark):
    """Each is moved `right` and `up` from its point. They may reach beyond the panel."""

    x: Values
    y: Values
    texts: Sequence[str]
    anchor: Literal["start", "middle"] = "middle"
    right: float = 0.0
    up: float = 0.0
    colour: Colours = svg.INK
    size: float | None = None

    def extent(self) -> tuple[Floats, Floats]:
        x, y = _floats(self.x, self.y)
        return x, y

    def drawn(self, x: Scale, y: Scale) -> str:
        x_values, y_values = self.extent()
        return "".join(
            svg.text(
                self.texts[int(place)], across, down, self.anchor, colour=_colour(self.colour, place), size=self.size
            )
            for across, down, place in _known(x(x_values) + self.right, y(y_values) - self.up)
        )
