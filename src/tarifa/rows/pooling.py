"""From the factors as read to the factors as modelled: thin levels pooled, and interactions crossed."""

import numpy as np

from ..arrays import Floats
from ..coded import Coded, crossed
from ..errors import TarifaError, listing
from ..spec.spec import Spec
from ..spec.values import MISSING, OTHER


def _pooled(factor: Coded, exposure: Floats, least: float) -> Coded:
    """The factor with its levels of under `least` exposure in (other)."""
    if not least:
        return factor
    is_thin = factor.sum(exposure) < least * (1 - 1e-12)
    if not is_thin.any():
        return factor
    labels = [OTHER if thin else level for level, thin in zip(factor.levels, is_thin, strict=True)]
    kept = [level for level in labels if level != OTHER]
    return factor.relabelled(labels, [*kept, OTHER], [factor.levels[code] for code in np.flatnonzero(is_thin)])


def _refuse_partial_order(name: str, order: list[str], factor: Coded) -> None:
    left_out = [level for level in factor.levels if level not in (*order, MISSING, OTHER)]
    if order and left_out:
        raise TarifaError(f"factors.{name}.order leaves out the levels {listing(left_out)}. List every level.")


def modelled_factors(spec: Spec, sources: dict[str, Coded], exposure: Floats) -> dict[str, Coded]:
    factors = {}
    for name in spec.rules:
        factors[name] = _pooled(sources[name], exposure, spec.factor(name).min_exposure)
        _refuse_partial_order(name, spec.factor(name).order, factors[name])
    for name in spec.factor_names:
        if parts := spec.factor(name).interaction:
            interaction = crossed([factors[part] for part in parts])
            factors[name] = _pooled(interaction, exposure, spec.factor(name).min_exposure)
    return factors
