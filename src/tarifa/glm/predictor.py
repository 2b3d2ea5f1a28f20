"""The linear predictor of new rows, from estimates given level by level.

Each term has one column for every level it holds, or for its unit, after the intercept's.
"""

import numpy as np

from ..arrays import Floats
from .design import Design
from .terms import Term


def _standardising(design: Design) -> Floats:
    """The matrix that turns estimates by level and per unit into the design's own coefficients."""
    return np.linalg.inv(np.vstack([design.intercept(), *(design.contrast(term) for term in design.terms)]))


def predictor(terms: list[Term], rows: int, estimates: Floats) -> Floats:
    design = Design(terms, rows, limited=False)
    return design.times(_standardising(design) @ estimates) if rows else np.zeros(0)


def predictor_variance(terms: list[Term], rows: int, covariance: Floats) -> Floats:
    if not rows:
        return np.zeros(0)
    design = Design(terms, rows, limited=False)
    change = _standardising(design)
    return np.maximum(design.quadratic(change @ covariance @ change.T), 0)
