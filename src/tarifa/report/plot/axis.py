"""An axis: its limits, its round ticks, and the way from a value to a position."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats

_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_FAR_OFF = 1e4  # points; a value beyond the limits is drawn no further away


def plain_number(value: float) -> str:
    return f"{value / 1e6:g}M" if abs(value) >= 1e6 else f"{value:,.6g}"


def percentage(share: float) -> str:
    return f"{100 * share:g}%"


@dataclass(frozen=True)
class Axis:
    """A limit that is not given follows the marks, with a `margin` of their range. Ticks that are not given are round.

    `labels` take the place of what `written` makes of the ticks.
    """

    title: str = ""
    low: float | None = None
    high: float | None = None
    margin: float = 0.05
    is_log: bool = False
    ticks: Sequence[float] | None = None
    most_ticks: int = 6
    is_whole: bool = False
    labels: Sequence[str] | None = None
    written: Callable[[float], str] = plain_number
    is_slanted: bool = False


def round_ticks(low: float, high: float, most: int, is_whole: bool = False) -> list[float]:
    """At most so many multiples of a round step, between the two."""
    least_step = (high - low) / most
    power = 10 ** math.floor(math.log10(least_step))
    steps = [step * power for step in _ROUND_STEPS if step * power > least_step]
    step = next((step for step in steps if not is_whole or step == int(step)), 1)
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{multiple * step:.12g}") for multiple in multiples]


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ticks = [tick for power in powers for digit in digits if low <= (tick := digit * 10.0**power) <= high]
        if len(ticks) <= most:
            return ticks if len(ticks) >= 3 or digits == (1,) else round_ticks(low, high, most)
    return ticks[:: math.ceil(len(ticks) / most)]


class Scale:
    """An axis over some `values`, laid from the position `start` to `end`."""

    def __init__(self, axis: Axis, values: Floats, start: float, end: float) -> None:
        self.axis = axis
        self.start = start
        self.end = end
        self._low, self._high = self._limits(self._stretched(values))

    @np.errstate(all="ignore")
    def _stretched(self, values: Floats) -> Floats:
        return np.log(values) if self.axis.is_log else values

    def _limits(self, values: Floats) -> tuple[float, float]:
        axis = self.axis
        low, high = self._stretched(np.array([axis.low, axis.high], np.float64))
        known = np.append(values, [low, high])
        known = known[np.isfinite(known)] if np.isfinite(known).any() else np.zeros(1)
        least, most = float(known.min()), float(known.max())
        is_one_value = most - least <= 1e-9 * abs(most)
        room = (0.05 * abs(most) or 0.5) if is_one_value else axis.margin * (most - least)
        low = low if np.isfinite(low) else least - room
        high = high if np.isfinite(high) else most + room
        return (low, high) if low != high else (low - room, high + room)

    def __call__(self, values: Floats) -> Floats:
        """Their positions; NaN where there is no value."""
        share = (self._stretched(values) - self._low) / (self._high - self._low)
        return np.clip(self.start + share * (self.end - self.start), -_FAR_OFF, _FAR_OFF)

    def ticks(self) -> list[tuple[float, str]]:
        """The position and the label of each."""
        axis = self.axis
        low, high = sorted((self._low, self._high))
        if axis.ticks is not None:
            ticks = list(axis.ticks)
        elif axis.is_log:
            ticks = _log_ticks(math.exp(low), math.exp(high), axis.most_ticks)
        else:
            ticks = round_ticks(low, high, axis.most_ticks, axis.is_whole)
        labels = map(axis.written, ticks) if axis.labels is None else axis.labels
        return list(zip(self(np.array(ticks, np.float64)).tolist(), labels, strict=True))
