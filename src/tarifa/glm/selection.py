"""Stepwise selection of factors."""

import math
from collections.abc import Callable, Sequence
from typing import Literal

import polars as pl

from .fitted import Fit
from .inference import factor_tests

Procedure = Literal["none", "lrt", "aic_backward", "aic_forward"]
STEPS = {
    "step": pl.Int64,
    "factor": pl.String,
    "action": pl.String,
    **dict.fromkeys(("statistic", "df", "p_value", "aic_gain"), pl.Float64),
}


def select(
    fit_with: Callable[[list[str]], Fit], candidates: Sequence[str], procedure: Procedure, alpha: float
) -> tuple[list[str], pl.DataFrame]:
    """The factors chosen, in the order given, and each step's tests.

    `aic_gain` is what the factor takes off the AIC: its likelihood-ratio statistic less 2 · df. Being scaled by φ,
    it also serves the families that have no likelihood.
    """
    forward = procedure == "aic_forward"
    chosen = [] if forward else list(candidates)
    steps = [pl.DataFrame(schema=STEPS)]
    while procedure != "none" and (open_to := [name for name in candidates if (name in chosen) != forward]):
        if forward:
            tests = pl.concat(factor_tests(fit_with([*chosen, name]), [name]) for name in open_to)
        else:
            tests = factor_tests(fit_with(chosen), open_to)
        tests = tests.with_columns(aic_gain=pl.col("statistic") - 2 * pl.col("df"))
        worth = alpha - tests["p_value"] if procedure == "lrt" else tests["aic_gain"]
        # A factor that cannot be tested is neither added nor dropped.
        urge = (worth if forward else -worth).fill_null(-math.inf).to_numpy()
        picked = open_to[int(urge.argmax())] if urge.max() > 0 else None
        taken, left = ("added", "left out") if forward else ("dropped", "kept")
        actions = pl.Series([taken if name == picked else left for name in open_to])
        steps.append(tests.with_columns(step=pl.lit(len(steps), pl.Int64), action=actions).select(*STEPS))
        if picked is None:
            break
        chosen = [name for name in candidates if (name in chosen) != (name == picked)]
    return chosen, pl.concat(steps)
