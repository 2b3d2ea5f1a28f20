"""The step `development`: factors to ultimate, by chain ladder on the claims file's own valuations or payments."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..chain_ladder import ChainLadder
from ..errors import TarifaError
from ..findings import Faults, warns
from ..spec.methods import DEVELOPMENTS
from ..tables import Tables, labelled, stacked
from .exposure import Exposure
from .setting import Setting
from .step import Headline, Result, step
from .triangles import TO_CUTOFF, Triangle, Valuations, movements_of
from .valuation_checks import valuations_are_even

STILL_RISING = 1.02
FEW_CLAIMS = 20
MOSTLY_DEVELOPMENT = 2.0


@dataclass(frozen=True)
class Development(Result):
    """`estimates` are keys of `[experience]`."""

    estimates: dict[str, list[float]]


def _tables(triangle: Triangle, ladder: ChainLadder) -> Tables:
    years, ages = np.nonzero(~np.isnan(triangle.values))
    by_year, in_all = ladder.errors()
    reserves = {
        "year": [*map(str, triangle.years), "all"],
        "latest": [*ladder.latest, ladder.latest.sum()],
        "ultimate": [*ladder.ultimates, ladder.ultimates.sum()],
        "reserve": [*(ladder.ultimates - ladder.latest), (ladder.ultimates - ladder.latest).sum()],
        "std_error": [*by_year, in_all],
    }
    links = {
        "age": np.arange(len(ladder.links)) + 1,
        "link": ladder.links,
        "std_error": ladder.link_errors,
        "sigma": np.sqrt(ladder.variances),
        "to_ultimate": ladder.to_ultimate[:-1],
        "years": ladder.years_a_link,
    }
    values = {"year": np.array(triangle.years)[years], "age": ages + 1, "value": triangle.values[years, ages]}
    tables: dict[str, Any] = {"development": links, "reserves": reserves, "triangles": values}
    return {name: labelled(pl.DataFrame(table).fill_nan(None), kind=triangle.kind) for name, table in tables.items()}


def _factors(key: str, ladders: dict[str, ChainLadder], years: int) -> list[float]:
    """Last year first. A year that the cutoff ends develops as the same months of earlier years did."""
    kind = key.removesuffix("_development")
    factors: list[float] = ladders[kind].to_ultimate[:years].tolist()
    factors[0] = float(ladders.get(kind + TO_CUTOFF, ladders[kind]).to_ultimate[0])
    if len(ladders[kind].links) and np.isfinite(factors).all() and min(factors) > 0:
        return factors
    raise TarifaError(
        f"experience.{key} cannot be estimated: the claims' history is too short. Each link needs an accident year "
        "that has claims at two anniversaries of the valuation day in a row. Check that the file's valuations fall "
        "on that day, which experience.valuation_lag moves. Or give earlier years and valuations, or "
        f"the factors themselves, such as {key} = [1.3, 1.1]."
    )


@warns
def development_is_sound(ladders: dict[str, ChainLadder], estimates: dict[str, list[float]], tail: float) -> Faults:
    """The triangle is long and full enough, and the last year is more than its development."""
    for key, factors in estimates.items():
        links = ladders[key.removesuffix("_development")].links
        if links[-1] > STILL_RISING and (tail == 1 or key == "count_development"):
            remedy = "Set experience.tail" if key == "amount_development" else "Give more years, or the factors"
            yield (
                f"The oldest link of {key}, at age {len(links)}, is still {links[-1]:.3f}, and claims are taken as "
                f"final after it. The premium may be too low. {remedy}."
            )
        if factors[0] > MOSTLY_DEVELOPMENT:
            yield (
                f"By {key}, {1 - 1 / factors[0]:.0%} of the last year is still to come, so it is mostly an estimate. "
                "Set experience.lag to leave it out, or experience.valuation_lag to use a later valuation."
            )
    thin = [age for age, claims in enumerate(ladders["count"].volumes, 1) if claims < FEW_CLAIMS]
    moving = [age for age in thin if any(abs(ladder.links[age - 1] - 1) > 1e-3 for ladder in ladders.values())]
    if moving:
        yield (
            f"The development at age {', '.join(map(str, moving))} rests on fewer than {FEW_CLAIMS} claims. Check it "
            "in the table development, or give the factors."
        )


@step(
    "Developing the claims",
    [development_is_sound, valuations_are_even],
    applies_to=lambda spec: spec.experience.to_estimate(*DEVELOPMENTS),
    by_peril=True,
)
def development(setting: Setting, exposure: Exposure) -> Development:
    spec = setting.spec
    triangles = Valuations.of(exposure.plan, exposure.shares, setting.peril_number).triangles(spec.has_amounts)
    ladders = {triangle.kind: ChainLadder.of(triangle.values) for triangle in triangles}
    keys = spec.experience.to_estimate(*DEVELOPMENTS)
    estimates = {key: _factors(key, ladders, spec.experience.years) for key in keys}
    tables = stacked(_tables(triangle, ladders[triangle.kind]) for triangle in triangles)
    headline: Headline = {f"last_year_{key}": factors[0] for key, factors in estimates.items()}
    findings = [
        development_is_sound(ladders, estimates, spec.experience.tail),
        valuations_are_even(movements_of(exposure.shares), exposure.plan),
    ]
    return Development(estimates, tables=tables, findings=findings, headline=headline)
