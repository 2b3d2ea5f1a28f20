"""Link functions, with the derivatives that scoring and Newton steps need."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats

Elementwise = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Link:
    """`slope` is dμ/dη and `bend` is (d²μ/dη²) / (dμ/dη), both as functions of μ."""

    name: str
    predictor: Elementwise
    mean: Elementwise
    slope: Elementwise
    bend: Elementwise

    @property
    def is_logarithmic(self) -> bool:
        """Whether a coefficient is the logarithm of a relativity, of the mean or of the odds."""
        return self.name in ("log", "logit")


LOG = Link("log", predictor=np.log, mean=np.exp, slope=lambda mu: mu, bend=np.ones_like)
_IDENTITY = Link("identity", predictor=lambda mu: mu, mean=lambda eta: eta, slope=np.ones_like, bend=np.zeros_like)
_LOGIT = Link(
    "logit", predictor=special.logit, mean=special.expit, slope=lambda mu: mu * (1 - mu), bend=lambda mu: 1 - 2 * mu
)
_INVERSE = Link(
    "inverse", predictor=np.reciprocal, mean=np.reciprocal, slope=lambda mu: -(mu**2), bend=lambda mu: -2 * mu
)
LINKS = {link.name: link for link in (LOG, _IDENTITY, _LOGIT, _INVERSE)}
