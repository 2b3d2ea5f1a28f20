"""Intervals for a risk's fitted mean, from a version's table `covariance`."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..glm.fitted import Z_95
from ..glm.predictor import predictor_variance
from ..glm.terms import BASE, PER_UNIT, Term
from ..tables import of_peril


def _term(name: str, factor: Coded) -> Term:
    levels = factor.levels if factor.values is None else [PER_UNIT]
    return Term(name, levels, factor.codes, np.arange(len(levels)), factor.values)


def _of_wide_factors(variances: pl.DataFrame, factors: dict[str, Coded]) -> list[Floats]:
    parts = []
    for (name,), table in variances.group_by("factor", maintain_order=True):
        known = dict(table["level", "value"].rows())
        factor = factors[name]
        parts.append(np.array([known.get(level) for level in factor.levels], np.float64)[factor.codes])
    return parts


def half_widths(
    covariance: pl.DataFrame, peril: str | None, model: str, factors: dict[str, Coded], size: int
) -> Floats:
    """1.96 standard errors of each risk's log mean, or NaN at a level never seen. Credibility factors add nothing."""
    table = of_peril(covariance, peril).filter(model=model)
    is_in_matrix = pl.col("factor").is_in(table.filter(with_factor=BASE)["factor"].implode())
    labels = table.filter(with_factor=BASE).select("factor", "level").rows()
    if not labels:
        return np.full(size, np.nan)
    matrix = table.filter(is_in_matrix)["value"].to_numpy().reshape(len(labels), -1)
    place = {label: row for row, label in enumerate(labels)}
    parts = _of_wide_factors(table.filter(~is_in_matrix), factors)
    terms = []
    for name, first_level in {factor: level for factor, level in reversed(labels) if factor != BASE}.items():
        factor = factors[name]
        unseen = [level for level in factor.levels if factor.values is None and (name, level) not in place]
        if unseen:
            parts.append(np.where(np.isin(factor.levels, unseen), np.nan, 0)[factor.codes])
        terms.append(_term(name, factor.renamed(dict.fromkeys(unseen, first_level))))
    chosen = [place[BASE, BASE], *(place[term.name, level] for term in terms for level in term.levels)]
    return np.asarray(Z_95 * np.sqrt(sum(parts, predictor_variance(terms, size, matrix[np.ix_(chosen, chosen)]))))
