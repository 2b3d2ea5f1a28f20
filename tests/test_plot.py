"""Axes and marks, as SVG."""

from xml.etree import ElementTree

import numpy as np
import pytest

from tarifa.report.plot import Axis, Dots, Figure, Line, Panel
from tarifa.report.plot.axis import Scale, round_ticks


@pytest.mark.parametrize(
    ("low", "high", "is_whole", "ticks"),
    [
        (0.07, 0.33, False, [0.1, 0.15, 0.2, 0.25, 0.3]),
        (-30, 980, False, [0, 200, 400, 600, 800]),
        (2022.9, 2025.1, True, [2023, 2024, 2025]),
    ],
)
def test_ticks_are_round(low, high, is_whole, ticks):
    assert round_ticks(low, high, 6, is_whole) == ticks


def test_a_log_axis_puts_equal_ratios_equally_far_apart():
    scale = Scale(Axis(is_log=True, margin=0), np.array([0.5, 8]), start=100, end=0)
    assert scale(np.array([0.5, 1, 2, 8])) == pytest.approx([100, 75, 50, 0])


def test_names_stay_text():
    name = '</text><script>"&'
    panel = Panel([Dots([0, 1], [1, 2], "red", label=name)], Axis(name, ticks=[0, 1], labels=[name, "b"]), title=name)
    elements = list(ElementTree.fromstring(Figure(name, [panel]).as_svg()).iter())
    assert [element.text for element in elements].count(name) == 4
    assert not any(element.tag.endswith("script") for element in elements)


@pytest.mark.parametrize("y", [[], [np.nan, np.nan], [0, 0], [1, np.inf], [-1, 1]])
@pytest.mark.parametrize("is_log", [False, True])
def test_values_that_have_no_place_are_left_out(y, is_log):
    x = list(range(len(y)))
    drawn = Figure("odd", [Panel([Line(x, y, "red"), Dots(x, y, "red")], y=Axis(is_log=is_log))]).as_svg()
    assert "nan" not in drawn
    assert "inf" not in drawn
