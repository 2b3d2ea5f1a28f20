"""The likelihood-ratio test between two fits, once one is seen to be a special case of the other."""

import numpy as np

from ..arrays import Floats
from ..errors import TarifaError
from .families import NegativeBinomial
from .fitted import Fit
from .inference import ChiSquareTest, likelihood_ratio

_OUTSIDE_THE_SPAN = 1e-6  # what least squares leaves of a predictor, over its size


def _can_express(larger: Fit, eta: Floats) -> bool:
    design = larger.problem.design
    gram = design.gram(np.ones(design.cells))
    left_over = eta
    for _ in range(2):  # the second round takes out the rounding of the first
        beta = np.asarray(np.linalg.solve(gram, design.transposed_times(left_over)), np.float64)
        left_over = np.subtract(left_over, design.times(beta))
    return bool(np.abs(left_over).max() <= _OUTSIDE_THE_SPAN * np.abs(eta).max())


def _offset(fit: Fit) -> Floats:
    return np.zeros(len(fit.problem.weight)) if fit.problem.offset is None else fit.problem.offset


def _why_not_nested(smaller: Fit, larger: Fit) -> str | None:
    small, large = smaller.problem, larger.problem
    if smaller.is_automatic or larger.is_automatic:
        return "automatic factors are penalised. Use factor_tests()"
    if (small.family.name, small.link.name) != (large.family.name, large.link.name):
        return "they differ in family or link"
    if small.family.power != large.family.power:
        return "they differ in their Tweedie power. Fit both with the same power"
    if isinstance(small.family, NegativeBinomial) and isinstance(large.family, NegativeBinomial):
        is_same_shape = small.family.shape == large.family.shape and "shape" not in smaller.estimated
        if not (is_same_shape or "shape" in larger.estimated):
            return "they differ in their shape. Give both the same, or leave the larger's to be estimated"
    if not (np.array_equal(smaller.sample.y, larger.sample.y) and np.array_equal(small.weight, large.weight)):
        return "they differ in their rows, response or weights"
    # A combination at random lies within the larger design only if every column does.
    at_random = small.design.times(np.random.default_rng(0).uniform(1, 2, small.design.width))
    if not _can_express(larger, at_random):
        return "the smaller has a term that the larger lacks. Call larger.test_against(smaller), or compare their AIC"
    if not _can_express(larger, _offset(smaller) - _offset(larger)):
        return "they differ in their offsets"
    return None


def nested_test(smaller: Fit, larger: Fit) -> ChiSquareTest:
    if reason := _why_not_nested(smaller, larger):
        raise TarifaError(f"The models are not nested: {reason}.")
    df = larger.parameters - smaller.parameters + ("shape" in larger.estimated) - ("shape" in smaller.estimated)
    if df <= 0:
        raise TarifaError("The smaller model must have fewer parameters, and these two are the same model.")
    if isinstance(larger.problem.family, NegativeBinomial):  # deviances at different shapes do not compare
        return likelihood_ratio(larger, 2 * ((larger.log_likelihood or 0) - (smaller.log_likelihood or 0)), df)
    return likelihood_ratio(larger, smaller.deviance - larger.deviance, df)
