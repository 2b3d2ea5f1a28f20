"""Panels, axes and marks, written straight to SVG. Lengths are in points, from the top left corner."""

from .axis import Axis, percentage, plain_number
from .figure import WIDTH, Figure, Legend, Panel
from .marks import Boxes, Dots, Guide, Line, Segments, Texts

__all__ = [
    "WIDTH",
    "Axis",
    "Boxes",
    "Dots",
    "Figure",
    "Guide",
    "Legend",
    "Line",
    "Panel",
    "Segments",
    "Texts",
    "percentage",
    "plain_number",
]
