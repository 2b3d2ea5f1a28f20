"""The linear predictor of new rows, from estimates given level by level.

Each term has one column for every level it holds, or for its unit, after the intercept's.
"""

import numpy as np

from ..arrays import Floats
from .design import Design
from .terms import Term


def _standardising(design: Design) -> Floats:
    """The matrix that turns estimates by level and per unit into the design's own coefficients."""
    return np.asarray(np.linalg.inv(design.all_contrasts()), np.float64)


def predictor(terms: list[Term], rows: int, estimates: Floats) -> Floats:
    """η of each row."""
    design = Design(terms, rows, limited=False)
    if not rows:
        return np.zeros(0)
    return design.times(_standardising(design) @ estimates)


def predictor_variance(terms: list[Term], rows: int, covariance: Floats) -> Floats:
    """The variance of each row's η, from the covariance of the estimates."""
    if not rows:
        return np.zeros(0)
    design = Design(terms, rows, limited=False)
    standardising = _standardising(design)
    return np.maximum(design.quadratic(standardising @ covariance @ standardising.T), 0)
