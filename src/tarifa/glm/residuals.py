"""Residuals and leverage of a fit's cells."""

import numpy as np
import polars as pl

from .fitted import Fit

_FULL_LEVERAGE = 1 - 1e-9  # a leverage of 1, but for rounding


@np.errstate(all="ignore")
def residuals(fit: Fit) -> pl.DataFrame:
    """One row a cell. A standardised residual is divided by √(φ(1 − leverage)), and is empty at a leverage of 1."""
    problem = fit.problem
    mu = fit.solution.mu
    leverage = fit.leverage
    y = problem.total / problem.weight
    pearson = (y - mu) * np.sqrt(problem.weight / problem.family.variance(mu))
    deviance = np.sign(y - mu) * np.sqrt(np.maximum(problem.weight * problem.family.deviance(y, mu), 0))
    can_standardise = (leverage < _FULL_LEVERAGE) & (fit.dispersion > 0)
    spread = np.where(can_standardise, np.sqrt(fit.dispersion * (1 - leverage)), np.nan)
    return pl.DataFrame(
        {
            "weight": problem.weight,
            "actual": y,
            "fitted": mu,
            "leverage": leverage,
            "pearson": pearson,
            "deviance": deviance,
            "std_pearson": pearson / spread,
            "std_deviance": deviance / spread,
        }
    ).fill_nan(None)
