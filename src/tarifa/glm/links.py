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


LOG = Link("log", np.log, np.exp, lambda mu: mu, np.ones_like)
LINKS = {
    "log": LOG,
    "identity": Link("identity", lambda mu: mu, lambda eta: eta, np.ones_like, np.zeros_like),
    "logit": Link("logit", special.logit, special.expit, lambda mu: mu * (1 - mu), lambda mu: 1 - 2 * mu),
    "inverse": Link("inverse", np.reciprocal, np.reciprocal, lambda mu: -(mu**2), lambda mu: -2 * mu),
}
