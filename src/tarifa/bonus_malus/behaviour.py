"""What drivers do under a scale: keep small claims, protect their bonus, enter and lapse."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .. import calls, markov
from ..arrays import Floats
from .amounts import Amounts, share_above
from .efficiency import DEFAULT_DISCOUNT, present_values
from .scale import MOST_YEARS, Scale
from .scale_file import ScaleLike, as_scale

_HIGHEST_LAPSE_RATE = 1 - 1e-12  # at 1 the intensity of lapsing is infinite
_QUADRATURE_NODES = 24


def _premium_gaps(scale: Scale, r: Floats, renewals: int) -> Floats:
    """Renewals by levels: what a driver with one claim, and none after it, pays over one who never claims."""
    moves = np.array(scale.moves)
    claim_free = moves[:, 0]
    place_without = claim_free
    place_with_claim = moves[:, 1]
    gaps = []
    for _ in range(renewals):
        gaps.append(r[place_with_claim] - r[place_without])
        place_without = claim_free[place_without]
        place_with_claim = claim_free[place_with_claim]
    return np.array(gaps)


def retentions(scale: ScaleLike, relativities: ArrayLike | None = None, horizon: int | None = None) -> Floats:
    """What one claim adds to the next `horizon` premiums, undiscounted, for a driver who has no other.

    With no horizon it is infinite from a level where the two drivers never again pay the same.
    """
    scale = as_scale(scale)
    r = scale._per_level(relativities)
    if horizon is not None:
        renewals = calls.whole("The horizon", horizon, 1, MOST_YEARS)
        return np.asarray(_premium_gaps(scale, r, renewals).sum(axis=0))
    # After as many renewals as there are levels, both drivers only repeat themselves.
    size = len(scale.levels)
    gaps = _premium_gaps(scale, r, 2 * size)
    extra: Floats = gaps.sum(axis=0)
    never_closes = gaps[size:].any(axis=0)
    return np.where(never_closes, np.copysign(np.inf, extra), extra)


def hunger_for_bonus(
    scale: ScaleLike,
    frequency: float,
    amounts: Amounts,
    base_premium: float,
    relativities: ArrayLike | None = None,
    horizon: int | None = None,
) -> pl.DataFrame:
    """By level, when only claims above the retention are reported: the frequency, the mix and the premium income.

    `amounts` are those of single claims; or their law, such as "lognormal:5,2" or a distribution of `scipy.stats`.
    """
    scale = as_scale(scale)
    frequency = calls.number("frequency", frequency, 0)
    base_premium = calls.positive("base_premium", base_premium)
    r = scale._per_level(relativities)
    retention = base_premium * retentions(scale, r, horizon)
    reported = share_above(amounts, retention)
    honest = scale.stationary(frequency)
    hungry = scale.stationary(frequency * reported)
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
    moves = []
    for place, (claim_free, *with_claims) in enumerate(scale.moves):
        moves.append((claim_free, place, *with_claims))
    return replace(scale, moves=tuple(moves))


def protection_prices(
    scale: ScaleLike, frequency: float, relativities: ArrayLike | None = None, discount: float = DEFAULT_DISCOUNT
) -> Floats:
    """The present value of the premiums forgone by protecting each level for one year: v(P − P*)V."""
    scale = as_scale(scale)
    frequency = calls.number("frequency", frequency, 0)
    values = present_values(scale, frequency, relativities, discount)
    forgone = scale.transition(frequency) - protected(scale).transition(frequency)
    return discount * forgone @ values


def _newcomers_after_a_year(scale: Scale, moving: Floats, lapse: float) -> Floats:
    """Where a year's steady inflow of 1 stands at its end: ∫₀¹ e^(−δt) P(t) dt from the entry mix."""
    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    ages = (nodes + 1) / 2  # the rule is given on (−1, 1)
    newcomers = np.zeros(len(scale.levels))
    for age, weight in zip(ages, weights / 2, strict=True):
        newcomers += weight * math.exp(-lapse * age) * scale._starting_mix("entry") @ markov.transition(moving, age)
    return newcomers


def _book_table(scale: Scale, drivers: Floats, r: Floats, years: int) -> pl.DataFrame:
    """`drivers` has a row for each year from 0, and a column for each level."""
    return pl.DataFrame(
        {
            "year": np.repeat(np.arange(years + 1), len(scale.levels)),
            "level": list(scale.levels) * (years + 1),
            "drivers": drivers.ravel(),
            "share": (drivers / drivers.sum(axis=1, keepdims=True)).ravel(),
            "premium": (drivers * r).ravel(),
        }
    )


def open_book(
    scale: ScaleLike,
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
    scale = as_scale(scale)
    years = calls.whole("years", years)
    r = scale._per_level(relativities)
    rho = min(calls.number("A lapse rate", lapse_rate, 0, 1), _HIGHEST_LAPSE_RATE)
    lapse = -math.log1p(-rho)
    inflow = lapse if new_business is None else calls.number("new_business", new_business, 0)
    kappa = lapse * (1 - rho) / rho if rho else 1.0
    moving = kappa * (scale.transition(frequency) - np.eye(len(scale.levels)))
    # Drivers move whether or not they will lapse, so survival is a factor, and newcomers a convolution with it.
    survive_and_move = math.exp(-lapse) * markov.transition(moving, 1.0)
    newcomers = inflow * _newcomers_after_a_year(scale, moving, lapse)
    drivers = [scale._starting_mix("entry" if start is None else start)]
    for _ in range(years):
        drivers.append(drivers[-1] @ survive_and_move + newcomers)
    return _book_table(scale, np.array(drivers), r, years)
