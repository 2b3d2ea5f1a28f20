"""The table `contributions`: what each factor of a model with automatic ones is worth, and where its curve turns."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..glm.terms import Term
from ..glm.what_if import deviance_if_monotone
from .model import Model

_TURN_BEYOND = 0.03  # in log relativity
_COLUMNS = {
    "factor": pl.String,
    **dict.fromkeys(("parameters", "deviance", "share_of_gain"), pl.Float64),
    **dict.fromkeys(("direction", "turns_back_at"), pl.String),
    **dict.fromkeys(("monotone_deviance", "share_lost_if_monotone"), pl.Float64),
}


def turning_back(effects: Floats, direction: int) -> list[int]:
    """The places at which a curve has come clearly back from the farthest that it had gone, having just been there."""
    rising = direction * effects
    is_back = np.maximum.accumulate(rising) - rising > _TURN_BEYOND
    return [int(place) + 1 for place in np.flatnonzero(is_back[1:] & ~is_back[:-1])]


def _if_monotone(model: Model, term: Term, gain: float) -> dict[str, object]:
    """In the direction that costs less."""
    if len(term.ordered) < 3 or term.monotone or not term.penalties:
        return {}
    effects = model.fit.effects(term)[term.ordered]
    if not (turning_back(effects, 1) and turning_back(effects, -1)):
        return {}
    costs = {direction: deviance_if_monotone(model.fit, term, direction) for direction in (1, -1)}
    direction = min(costs, key=costs.__getitem__)
    return {
        "direction": "increasing" if direction > 0 else "decreasing",
        "turns_back_at": "; ".join(term.levels[term.ordered[place]] for place in turning_back(effects, direction)),
        "monotone_deviance": costs[direction],
        "share_lost_if_monotone": costs[direction] / gain,
    }


def contributions(model: Model, tests: pl.DataFrame) -> pl.DataFrame:
    """The largest first. Shares are of the deviance that the whole model gains over one flat rate."""
    fit = model.fit
    gain = (fit.null_deviance - fit.deviance) or np.nan
    terms = {term.name: term for term in fit.all_terms}
    rows = []
    for name, statistic, df in tests.filter(~pl.col("factor").is_in(model.control))["factor", "statistic", "df"].rows():
        deviance = (statistic or 0.0) * fit.dispersion
        row = {"factor": name, "parameters": df, "deviance": deviance, "share_of_gain": deviance / gain}
        rows.append(row | _if_monotone(model, terms[name], gain))
    table = pl.DataFrame(rows, _COLUMNS).fill_nan(None)
    return table.sort(pl.col("deviance").cast(pl.Float32), descending=True, maintain_order=True)
