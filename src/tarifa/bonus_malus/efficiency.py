"""How closely premiums follow a driver's frequency: Loimaranta's and De Pril's elasticities, by exact derivatives."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import TarifaError
from .scale import Scale


def _stack(frequency: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(frequency, np.float64))


def stationary_slopes(scale: Scale, frequencies: Floats) -> tuple[Floats, Floats]:
    """π and dπ/dλ, from π′(I − P + 1π) = πP′."""
    shares = scale._stationaries(frequencies)
    safe = np.maximum(frequencies, 1e-12)
    system = np.eye(len(scale.levels)) - scale._transitions(safe) + shares[:, None, :]
    pushed = shares[:, None, :] @ scale._transition_slopes(safe)
    return shares, np.asarray(np.linalg.solve(system.mT, pushed.mT)[..., 0], np.float64)


def loimaranta(scale: Scale, frequency: ArrayLike, relativities: ArrayLike | None = None) -> Floats:
    """d ln(mean stationary relativity) / d ln λ, at one frequency or along an array of them."""
    frequencies, r = _stack(frequency), scale._per_level(relativities)
    shares, slopes = stationary_slopes(scale, frequencies)
    return np.asarray(frequencies * (slopes @ r) / (shares @ r)).reshape(np.shape(frequency))


def _discounting(scale: Scale, frequencies: Floats, discount: float) -> Floats:
    if not 0 < discount < 1:
        raise TarifaError(f"The discount factor must be between 0 and 1, such as 0.96, not {discount!r}.")
    return np.eye(len(scale.levels)) - discount * scale._transitions(frequencies)


def present_values(
    scale: Scale, frequency: ArrayLike, relativities: ArrayLike | None = None, discount: float = 0.96
) -> Floats:
    """V = r + vPV: all future premiums from each level, the first paid now. Levels are the last axis."""
    values = np.linalg.solve(_discounting(scale, _stack(frequency), discount), scale._per_level(relativities))
    return np.asarray(values, np.float64).reshape(*np.shape(frequency), -1)


def de_pril(
    scale: Scale, frequency: ArrayLike, relativities: ArrayLike | None = None, discount: float = 0.96
) -> Floats:
    """d ln V / d ln λ for each level, with V′ = v(P′V + PV′). It needs no stationary distribution."""
    frequencies = _stack(frequency)
    values = present_values(scale, frequencies, relativities, discount)[..., None]
    pushed = discount * scale._transition_slopes(frequencies) @ values
    slopes = np.linalg.solve(_discounting(scale, frequencies, discount), pushed)
    return np.asarray(frequencies[:, None] * (slopes / values)[..., 0]).reshape(*np.shape(frequency), -1)


def central_value(scale: Scale, claim_cost: float, relativities: ArrayLike | None = None) -> float:
    """The least λ at which the mean stationary premium equals λ · `claim_cost`, given in base premiums."""
    from scipy.optimize import brentq

    r = scale._per_level(relativities)
    if not (claim_cost > 0 and r.min() > 0):
        raise TarifaError("The central value needs a positive claim cost and positive relativities.")

    def surplus(frequencies: Floats) -> Floats:
        return scale._stationaries(frequencies) @ r - frequencies * claim_cost

    grid = np.geomspace(0.99 * r.min(), 1.01 * r.max(), 200) / claim_cost
    first = int(np.argmax(surplus(grid) <= 0))
    return float(brentq(lambda at: surplus(np.array([at]))[0], grid[first - 1], grid[first], xtol=1e-14))
