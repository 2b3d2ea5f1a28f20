"""Intervals for a risk's fitted mean, from a version's table `covariance`."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..glm.fitted import Z_95
from ..glm.predictor import predictor_variance
from ..glm.terms import BASE, PER_UNIT, Term


def _term(name: str, factor: Coded) -> Term:
    levels = factor.levels if factor.values is None else [PER_UNIT]
    return Term(name, levels, factor.codes, np.arange(len(levels)), factor.values)


def half_widths(covariance: pl.DataFrame, model: str, factors: dict[str, Coded], size: int) -> Floats:
    """1.96 standard errors of each risk's log mean. Credibility factors are held fixed, and add nothing."""
    table = covariance.filter(model=model)
    labels = table.select("factor", "level").unique(maintain_order=True).rows()
    if not labels:
        return np.full(size, np.nan)
    matrix = table["value"].to_numpy().reshape(len(labels), -1)
    place = {label: row for row, label in enumerate(labels)}
    names = dict.fromkeys(factor for factor, _ in labels if factor != BASE)
    terms = [_term(name, factors[name]) for name in names]
    chosen = [place[BASE, BASE], *(place[term.name, level] for term in terms for level in term.levels)]
    return Z_95 * np.sqrt(predictor_variance(terms, size, matrix[np.ix_(chosen, chosen)]))
