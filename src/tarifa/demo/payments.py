"""The demo's claims as they are paid: late, and many in two parts."""

import numpy as np
import polars as pl

from .simulation import LAST_DAY

_DAYS_TO_FIRST_PAYMENT = {"TPL": 45, "OD": 20}  # on average
_DAYS_TO_SECOND_PAYMENT = {"TPL": 300, "OD": 40}
_PAID_IN_TWO_PARTS = 0.4


def as_payments(claims: pl.DataFrame) -> pl.DataFrame:
    """A row for each payment up to the book's last day, with the day it was `paid_on`."""
    rng = np.random.default_rng(len(claims))

    def later(days: pl.Series, mean_days: dict[str, int]) -> np.ndarray:
        return np.asarray(days.to_numpy() + rng.exponential(claims["kind"].replace_strict(mean_days)).astype(int))

    share = np.where(rng.random(len(claims)) < _PAID_IN_TWO_PARTS, rng.uniform(0.2, 0.8, len(claims)), 1)
    first = claims.with_columns(
        paid=(pl.col("paid") * share).round(2), paid_on=later(claims["loss_date"], _DAYS_TO_FIRST_PAYMENT)
    )
    rest = (pl.col("paid") - first["paid"]).round(2)
    second = claims.with_columns(paid=rest, paid_on=later(first["paid_on"], _DAYS_TO_SECOND_PAYMENT))
    return pl.concat([first, second]).filter(pl.col("paid") > 0, pl.col("paid_on") <= LAST_DAY.item())
