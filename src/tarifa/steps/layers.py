"""The table `layers`: what a deductible, a limit or a cap at each of a range of amounts does to the cost."""

import math

import numpy as np
import polars as pl

from ..arrays import Floats
from ..rows.book import Claims

_LOWEST_SHARE = 0.02  # of the mean claim


def _round_amounts(least: float, most: float) -> Floats:
    """1, 2 and 5 times the powers of ten, from the least to the first that no claim exceeds."""
    powers = range(math.floor(math.log10(least)), math.ceil(math.log10(most)) + 1)
    amounts = np.array([float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)])
    return amounts[np.searchsorted(amounts, least) : np.searchsorted(amounts, most) + 1]


def layers_table(claims: Claims) -> pl.DataFrame:
    """On claims as developed and trended, before any cap. Those that share a row each count at their mean."""
    sizes = claims.cost / claims.count
    total = claims.cost.sum()
    amounts = _round_amounts(_LOWEST_SHARE * total / claims.count.sum(), sizes.max())
    below = np.array([np.minimum(claims.cost, amount * claims.count).sum() for amount in amounts]) / total
    return pl.DataFrame(
        {
            "amount": amounts,
            "share_of_claims_above": [claims.count @ (sizes > amount) / claims.count.sum() for amount in amounts],
            "share_removed_by_deductible": below,
            "share_kept_by_deductible": 1 - below,
            "share_kept_by_limit": below,
            "large_loss_load": 1 / below,
        }
    )
