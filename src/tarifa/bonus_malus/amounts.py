"""The sizes of claims, as a list of amounts or as a law."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError


class Distribution(Protocol):
    def sf(self, x: Any, /) -> Any: ...


Amounts = ArrayLike | str | Distribution

_LARGEST_MU = 30


@dataclass(frozen=True)
class _Law:
    """`above` gives P(amount > x) from x and the `parameters`."""

    parameters: tuple[str, ...]
    above: Callable[..., Floats]


LAWS = {
    "lognormal": _Law(("mu", "sigma"), lambda x, mu, sigma: special.ndtr((mu - np.log(x)) / sigma)),
    "gamma": _Law(("shape", "scale"), lambda x, shape, scale: special.gammaincc(shape, x / scale)),
    "exponential": _Law(("mean",), lambda x, mean: np.exp(-x / mean)),
    "pareto": _Law(("shape", "scale"), lambda x, shape, scale: (scale / (scale + x)) ** shape),
}
WAYS_TO_WRITE = ", ".join(f"{name}:{','.join(law.parameters).upper()}" for name, law in LAWS.items())


def names_a_law(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in LAWS


@np.errstate(divide="ignore")
def _share_by_law(text: str, thresholds: Floats) -> Floats:
    name, _, written = text.partition(":")
    try:
        law = LAWS[name.strip().lower()]
        parameters = dict(zip(law.parameters, map(float, written.split(",")), strict=True))
    except (KeyError, ValueError):
        raise TarifaError(f"{text!r} is not a law of amounts. Write one of {WAYS_TO_WRITE}.") from None
    for parameter, value in parameters.items():
        if parameter == "mu":
            calls.number("The mu of lognormal, which is the mean of the logarithm,", value, -_LARGEST_MU, _LARGEST_MU)
        else:
            calls.positive(f"The {parameter} of {name}", value)
    return law.above(np.maximum(thresholds, 0), *parameters.values())


def share_above(amounts: Amounts, thresholds: Floats) -> Floats:
    """The share of claims that cost more than each threshold."""
    if isinstance(amounts, str):
        return _share_by_law(amounts, thresholds)
    if hasattr(amounts, "sf"):
        return np.asarray(amounts.sf(thresholds), np.float64)
    sizes = np.sort(calls.numbers("amounts", amounts, dimensions=2), axis=None)
    if not len(sizes):
        raise TarifaError("Hunger for bonus needs claim amounts, and there are none.")
    return np.asarray(1 - np.searchsorted(sizes, thresholds, side="right") / len(sizes))
