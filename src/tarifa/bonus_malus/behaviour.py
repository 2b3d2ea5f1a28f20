"""What drivers do under a scale: keep small claims, protect their bonus, enter and lapse."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .. import markov
from ..arrays import Floats
from ..errors import TarifaError
from .efficiency import present_values
from .scale import Scale


def retentions(scale: Scale, relativities: ArrayLike | None = None, horizon: int | None = None) -> Floats:
    """What one claim adds to the next `horizon` premiums, undiscounted, for a driver who has no other.

    With no horizon it is infinite from a level where the two drivers never again pay the same.
    """
    if horizon is not None and not 1 <= horizon <= 1000:
        raise TarifaError(f"The horizon is from 1 to 1,000 renewals, not {horizon!r}.")
    r, moves = scale._per_level(relativities), np.array(scale.moves)
    without, with_claim, gaps = moves[:, 0], moves[:, 1], []
    for _ in range(horizon or 2 * len(r)):
        gaps.append(r[with_claim] - r[without])
        without, with_claim = moves[without, 0], moves[with_claim, 0]
    extra: Floats = np.sum(gaps, axis=0)
    return extra if horizon else np.where(np.any(gaps[len(r) :], axis=0), np.copysign(np.inf, extra), extra)


def hunger_for_bonus(
    scale: Scale,
    frequency: float,
    amounts: ArrayLike,
    base_premium: float,
    relativities: ArrayLike | None = None,
    horizon: int | None = None,
) -> pl.DataFrame:
    """By level, when only claims above the retention are reported: the frequency, the mix and the premium income."""
    r, sizes = scale._per_level(relativities), np.sort(np.asarray(amounts, np.float64))
    if not len(sizes) or not np.isfinite(sizes).all():
        raise TarifaError("Hunger for bonus needs claim amounts, all of them numbers.")
    retention = base_premium * retentions(scale, r, horizon)
    reported = 1 - np.searchsorted(sizes, retention, side="right") / len(sizes)
    honest, hungry = scale.stationary(frequency), scale.stationary(frequency * reported)
    return pl.DataFrame(
        {
            "level": scale.levels,
            "retention": retention,
            "reported_share": reported,
            "reported_frequency": frequency * reported,
            "stationary": honest,
            "stationary_with_hunger": hungry,
            "income": base_premium * honest * r,
            "income_with_hunger": base_premium * hungry * r,
        }
    )


def protected(scale: Scale) -> Scale:
    """The scale on which the first claim of a year moves nobody, and each further one counts as the one before."""
    return replace(scale, moves=tuple((row[0], level, *row[1:]) for level, row in enumerate(scale.moves)))


def protection_prices(
    scale: Scale, frequency: float, relativities: ArrayLike | None = None, discount: float = 0.96
) -> Floats:
    """The present value of the premiums forgone by protecting each level for one year: v(P − P*)V."""
    forgone = scale.transition(frequency) - protected(scale).transition(frequency)
    return discount * forgone @ present_values(scale, frequency, relativities, discount)


def open_book(
    scale: Scale,
    frequency: float,
    lapse_rate: float,
    years: int = 30,
    relativities: ArrayLike | None = None,
    start: Sequence[float] | None = None,
    new_business: float | None = None,
) -> pl.DataFrame:
    """The book in continuous time, by `year` and `level`, as drivers lapse and newcomers enter. It starts at size 1.

    Drivers lapse with intensity δ = −ln(1 − ρ), and move by κ(P − I) with κ = δ(1 − ρ)/ρ, which gives the long-run
    mix of the yearly chain. `new_business` is the yearly inflow; by default it replaces those who lapse.
    """
    if not 0 <= lapse_rate <= 1 or not (new_business is None or new_business >= 0):
        raise TarifaError("A lapse rate is between 0 and 1, and new business is 0 or more.")
    r, size, rho = scale._per_level(relativities), len(scale.levels), min(lapse_rate, 1 - 1e-12)
    lapse = -math.log1p(-rho)
    inflow = lapse if new_business is None else new_business
    moving = (lapse * (1 - rho) / rho if rho else 1.0) * (scale.transition(frequency) - np.eye(size))
    # Drivers move whether or not they will lapse, so survival is a factor, and newcomers a convolution with it.
    year_on = math.exp(-lapse) * markov.transition(moving, 1.0)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    entered = sum(
        weight / 2 * math.exp(-lapse * age) * markov.transition(moving, age)[scale.entry]
        for age, weight in zip((nodes + 1) / 2, weights, strict=True)
    )
    drivers = [scale._start("entry" if start is None else start)]
    for _ in range(years):
        drivers.append(drivers[-1] @ year_on + inflow * entered)
    counts = np.array(drivers)
    return pl.DataFrame(
        {
            "year": np.repeat(np.arange(years + 1), size),
            "level": list(scale.levels) * (years + 1),
            "drivers": counts.ravel(),
            "share": (counts / counts.sum(axis=1, keepdims=True)).ravel(),
            "premium": (counts * r).ravel(),
        }
    )
