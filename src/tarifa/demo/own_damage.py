"""The demo's second peril. Some policies buy it, and its claims are in proportion to the car's value."""

import numpy as np
import polars as pl

from .simulation import FIRST_CLAIM_NUMBER, LAST_DAY, price_index

TRUE_FREQUENCY = 0.09
TRUE_SHARE_OF_VALUE = 0.07
_BUSINESS_RELATIVITY = 1.4
_BUYING_SHARE = 0.4
_RATE_CHARGED = 0.008  # of the car's value, a year


def _with_cover(policies: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    driver = policies["policy"].rank("dense").to_numpy() - 1
    drivers = driver.max() + 1
    value = np.round(policies["power_kw"].to_numpy() * 0.2 * rng.lognormal(0, 0.3, drivers)[driver]) * 1000
    buys = (rng.random(drivers) < _BUYING_SHARE)[driver]
    years = ((policies["end"] - policies["start"]).dt.total_days().to_numpy() + 1) / 365
    charged = buys * _RATE_CHARGED * value * years * price_index(policies["start"].to_numpy())
    return policies.with_columns(
        cover=np.where(buys, "full", "basic"),
        car_value=pl.when(pl.lit(buys)).then(pl.lit(value).cast(pl.Int64)),
        premium=(pl.col("premium") + charged).round(2),
    )


def _claims(covered: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    days = (covered["end"] - covered["start"]).dt.total_days().to_numpy() + 1
    frequency = TRUE_FREQUENCY * np.where(covered["use"] == "business", _BUSINESS_RELATIVITY, 1)
    row = np.repeat(np.arange(len(covered)), rng.poisson(frequency * days / 365))
    loss_date = covered["start"].to_numpy()[row] + rng.integers(0, days[row])
    mean = TRUE_SHARE_OF_VALUE * covered["car_value"].to_numpy()[row] * price_index(loss_date)
    paid = np.round(mean * rng.gamma(1.5, 1 / 1.5, len(row)) + 1, 2)
    claims = pl.DataFrame({"policy": covered["policy"][row], "loss_date": loss_date, "paid": paid})
    return claims.filter(pl.col("loss_date") <= LAST_DAY.item())


def with_own_damage(policies: pl.DataFrame, liability: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The policies with their `cover` and `car_value`, and the claims of both kinds, numbered again by date."""
    rng = np.random.default_rng(len(policies))
    policies = _with_cover(policies, rng)
    kinds = {"TPL": liability.drop("claim"), "OD": _claims(policies.filter(cover="full"), rng)}
    claims = pl.concat(table.with_columns(kind=pl.lit(kind)) for kind, table in kinds.items())
    number = FIRST_CLAIM_NUMBER + pl.int_range(pl.len())
    return policies, claims.sort("loss_date", "policy", "paid").select(
        pl.format("C{}", number).alias("claim"), pl.all()
    )
