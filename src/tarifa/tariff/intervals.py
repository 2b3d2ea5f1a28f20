"""Intervals for a risk's fitted mean, from a version's table `covariance`."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..glm.fitted import Z_95
from ..glm.predictor import predictor_variance
from ..glm.terms import BASE, PER_UNIT, Term


def half_widths(covariance: pl.DataFrame, model: str, factors: dict[str, Coded], size: int) -> Floats:
    """1.96 standard errors of each risk's log mean. Credibility factors are held fixed, and add nothing."""
    table = covariance.filter(model=model)
    labels = table.select("factor", "level").unique(maintain_order=True).rows()
    if not labels:
        return np.full(size, np.nan)
    matrix, place = table["value"].to_numpy().reshape(len(labels), -1), {label: i for i, label in enumerate(labels)}
    terms, rows = [], [[place[BASE, BASE]]]
    for name in dict.fromkeys(factor for factor, _ in labels if factor != BASE):
        own = factors[name]
        levels = own.levels if own.values is None else [PER_UNIT]
        terms.append(Term(name, levels, own.codes, np.arange(len(levels)), own.values))
        rows.append([place[name, level] for level in levels])
    chosen = np.concatenate(rows).astype(np.intp)
    return Z_95 * np.sqrt(predictor_variance(terms, size, matrix[np.ix_(chosen, chosen)]))
