"""How closely premiums follow a driver's frequency: Loimaranta's and De Pril's elasticities, by exact derivatives."""

import numpy as np
from numpy.typing import ArrayLike

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError
from .scale import Scale
from .scale_file import ScaleLike, as_scale

DEFAULT_DISCOUNT = 0.96

_LEAST_FREQUENCY = 1e-12  # at 0 itself the system for dπ/dλ can be singular
_SEARCH_POINTS = 200
_SEARCH_FROM = 0.99  # times the least relativity
_SEARCH_TO = 1.01  # times the greatest
_ROOT_TOLERANCE = 1e-14


def _stack(frequency: ArrayLike) -> Floats:
    frequencies = np.atleast_1d(calls.numbers("frequency", frequency))
    if not len(frequencies):
        raise calls.wrong("frequency", frequency, "a number or a list of numbers")
    return frequencies


def stationary_slopes(scale: Scale, frequencies: Floats) -> tuple[Floats, Floats]:
    """π and dπ/dλ, from π′(I − P + 1π) = πP′."""
    shares = scale._stationaries(frequencies)
    share_rows = shares[:, None, :]
    positive_frequencies = np.maximum(frequencies, _LEAST_FREQUENCY)
    system = np.eye(len(scale.levels)) - scale._transitions(positive_frequencies) + share_rows
    right_side = share_rows @ scale._transition_slopes(positive_frequencies)
    try:
        slopes = np.linalg.solve(system.mT, right_side.mT)[..., 0]
    except np.linalg.LinAlgError:  # at a frequency that all but cuts the chain in two
        slopes = (np.linalg.pinv(system.mT) @ right_side.mT)[..., 0]
    return shares, np.asarray(slopes, np.float64)


def loimaranta(scale: ScaleLike, frequency: ArrayLike, relativities: ArrayLike | None = None) -> Floats:
    """d ln(mean stationary relativity) / d ln λ, at one frequency or along an array of them."""
    scale = as_scale(scale)
    frequencies = _stack(frequency)
    r = scale._per_level(relativities)
    shares, slopes = stationary_slopes(scale, frequencies)
    elasticities = frequencies * (slopes @ r) / (shares @ r)
    return np.asarray(elasticities).reshape(np.shape(frequency))


def _discounting(scale: Scale, frequencies: Floats, discount: float) -> Floats:
    """I − vP."""
    if not 0 < calls.number("The discount factor", discount) < 1:
        raise TarifaError(f"The discount factor must be between 0 and 1, such as 0.96, not {discount!r}.")
    return np.eye(len(scale.levels)) - discount * scale._transitions(frequencies)


def present_values(
    scale: ScaleLike, frequency: ArrayLike, relativities: ArrayLike | None = None, discount: float = DEFAULT_DISCOUNT
) -> Floats:
    """V = r + vPV: all future premiums from each level, the first paid now. Levels are the last axis."""
    scale = as_scale(scale)
    values = np.linalg.solve(_discounting(scale, _stack(frequency), discount), scale._per_level(relativities))
    return np.asarray(values, np.float64).reshape(*np.shape(frequency), -1)


def de_pril(
    scale: ScaleLike, frequency: ArrayLike, relativities: ArrayLike | None = None, discount: float = DEFAULT_DISCOUNT
) -> Floats:
    """d ln V / d ln λ for each level, with V′ = v(P′V + PV′). It needs no stationary distribution."""
    scale = as_scale(scale)
    frequencies = _stack(frequency)
    values = present_values(scale, frequencies, relativities, discount)[..., None]
    right_side = discount * scale._transition_slopes(frequencies) @ values
    slopes = np.linalg.solve(_discounting(scale, frequencies, discount), right_side)
    elasticities = frequencies[:, None] * (slopes / values)[..., 0]
    return np.asarray(elasticities).reshape(*np.shape(frequency), -1)


def central_value(
    scale: ScaleLike, claim_cost: float, relativities: ArrayLike | None = None, lapse_rate: float = 0.0
) -> float:
    """The least λ at which the mean long-run premium equals λ · `claim_cost`, given in base premiums."""
    from scipy.optimize import brentq

    scale = as_scale(scale)
    r = scale._per_level(relativities)
    if not (calls.number("claim_cost", claim_cost) > 0 and r.min() > 0):
        raise TarifaError("The central value needs a positive claim cost and positive relativities.")

    def surplus(frequencies: Floats) -> Floats:
        return scale._open_mixes(frequencies, lapse_rate) @ r - frequencies * claim_cost

    def surplus_at(frequency: float) -> float:
        return float(surplus(np.array([frequency]))[0])

    grid = np.geomspace(_SEARCH_FROM * r.min(), _SEARCH_TO * r.max(), _SEARCH_POINTS) / claim_cost
    first_loss = int(np.argmax(surplus(grid) <= 0))
    return float(brentq(surplus_at, grid[first_loss - 1], grid[first_loss], xtol=_ROOT_TOLERANCE))
