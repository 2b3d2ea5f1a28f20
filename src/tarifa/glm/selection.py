"""Stepwise selection of factors."""

import math
from collections.abc import Callable, Mapping, Sequence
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


def _tests(fit_with: Callable[[list[str]], Fit], chosen: list[str], movable: list[str], forward: bool) -> pl.DataFrame:
    """The test of adding each movable factor to the chosen ones, or of dropping it from them."""
    if forward:
        tests = pl.concat(factor_tests(fit_with([*chosen, name]), [name]) for name in movable)
    else:
        tests = factor_tests(fit_with(chosen), movable)
    return tests.with_columns(aic_gain=pl.col("statistic") - 2 * pl.col("df"))


def _factor_to_move(tests: pl.DataFrame, procedure: Procedure, alpha: float) -> str | None:
    """The factor most worth adding, or least worth keeping; none if the model is best as it is."""
    worth = alpha - tests["p_value"] if procedure == "lrt" else tests["aic_gain"]
    gain_from_moving = worth if procedure == "aic_forward" else -worth
    # A factor that cannot be tested is neither added nor dropped.
    gains = gain_from_moving.fill_null(-math.inf).to_numpy()
    return str(tests["factor"][int(gains.argmax())]) if gains.max() > 0 else None


def _step_table(tests: pl.DataFrame, step: int, moved: str | None, forward: bool) -> pl.DataFrame:
    if_moved = "added" if forward else "dropped"
    otherwise = "left out" if forward else "kept"
    actions = pl.Series([if_moved if name == moved else otherwise for name in tests["factor"]])
    return tests.with_columns(step=pl.lit(step, pl.Int64), action=actions).select(*STEPS)


def _may_move(name: str, chosen: list[str], parts: Mapping[str, Sequence[str]], forward: bool) -> bool:
    """An interaction enters after its parts, and leaves before them."""
    if forward:
        return name not in chosen and set(parts.get(name, ())) <= set(chosen)
    return name in chosen and not any(name in parts.get(other, ()) for other in chosen)


def select(
    fit_with: Callable[[list[str]], Fit],
    candidates: Sequence[str],
    procedure: Procedure,
    alpha: float,
    parts: Mapping[str, Sequence[str]] | None = None,
) -> tuple[list[str], pl.DataFrame]:
    """The factors chosen, in the order given, and each step's tests. `parts` has those of each interaction.

    `aic_gain` is what the factor takes off the AIC: its likelihood-ratio statistic less 2 · df. Being scaled by φ,
    it also serves the families that have no likelihood.
    """
    if procedure == "none":
        return list(candidates), pl.DataFrame(schema=STEPS)
    forward = procedure == "aic_forward"
    chosen = [] if forward else list(candidates)
    steps = [pl.DataFrame(schema=STEPS)]
    while movable := [name for name in candidates if _may_move(name, chosen, parts or {}, forward)]:
        tests = _tests(fit_with, chosen, movable, forward)
        moved = _factor_to_move(tests, procedure, alpha)
        steps.append(_step_table(tests, len(steps), moved, forward))
        if moved is None:
            break
        chosen = [name for name in candidates if (name in chosen) != (name == moved)]
    return chosen, pl.concat(steps)
