"""The stored GLM estimates confirmed by statsmodels, on a plain design matrix that owes nothing to our solver."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Floats
from ..glm.families import Family, NegativeBinomial
from ..pricing.model import Model

REFIT_UP_TO = 2_000_000  # cells times parameters
_CHUNK_ENTRIES = 4_000_000


def _family(family: Family) -> Any:
    from statsmodels.genmod import families

    log = families.links.Log()
    if isinstance(family, NegativeBinomial):
        return families.NegativeBinomial(log, alpha=1 / family.shape)
    named: dict[float, Any] = {
        0: families.Gaussian,
        1: families.Poisson,
        2: families.Gamma,
        3: families.InverseGaussian,
    }
    return named[family.power](log) if family.power in named else families.Tweedie(log, var_power=family.power)


class _Plain:
    """The stored table as columns of indicators. A smooth or monotone factor is held as it is, like a fixed level."""

    def __init__(self, model: Model, stored: pl.DataFrame) -> None:
        self.model, self.estimates = model, [np.log(stored["relativity"][0])]
        self.columns: list[tuple[str, Floats]] = []
        self.offsets: list[tuple[str, Floats]] = [
            (name, np.log(own.relativity)) for name, own in model.experience.items()
        ]
        if model.task.level_offset is not None:
            self.offsets.append(("bonus_malus", np.log(model.task.level_offset)))
        for term in model.fit.problem.terms:
            rows = stored.filter(factor=term.name)
            effects = np.log(rows["relativity"].to_numpy())
            free = rows["estimate"].is_not_null().to_numpy() & (not term.smooth and not term.monotone)
            if term.values is not None:
                centre, scale = term.values.mean(), term.values.std()
                self.columns.append((term.name, (term.values - centre) / scale))
                self.estimates[0] += effects[0] * centre
                self.estimates.append(effects[0] * scale)
                continue
            self.offsets.append((term.name, np.where(free, 0, effects)))
            self.columns += [(term.name, np.eye(1, term.size, level)[0]) for level in np.flatnonzero(free).tolist()]
            self.estimates += effects[free].tolist()

    def on(self, cells: slice) -> Any:
        from statsmodels.genmod.generalized_linear_model import GLM

        sample, factors, family = self.model.cells.sample, self.model.cells.factors, self.model.fit.problem.family
        weight, total = sample.weight[cells], sample.total[cells]
        design = np.column_stack(
            [np.ones(len(weight)), *(values[factors[name].codes[cells]] for name, values in self.columns)]
        )
        offset = sum((values[factors[name].codes[cells]] for name, values in self.offsets), np.zeros(len(weight)))
        if isinstance(family, NegativeBinomial):
            weight, offset = sample.count[cells], offset + np.log(weight / sample.count[cells])
        return GLM(total / weight, design, _family(family), offset=offset, var_weights=weight, hasconst=True)


def second_opinion(model: Model, stored: pl.DataFrame) -> tuple[float, str]:
    """The largest gap between a stored estimate and statsmodels', and how it was found."""
    plain, cells = _Plain(model, stored), len(model.cells.sample.weight)
    estimates = np.array(plain.estimates)
    at, method = estimates, "the score equations"
    with warnings.catch_warnings(action="ignore"):
        if len(estimates) < cells and cells * len(estimates) <= REFIT_UP_TO:
            # Starting nearby only picks the same optimum where a family has several.
            refit = plain.on(slice(None)).fit(estimates + 0.02, maxiter=300, tol=1e-11, tol_criterion="params")
            return float(np.abs(refit.params - estimates).max()), "a refit"
        score, hessian, size = np.zeros(len(at)), np.zeros((len(at), len(at))), max(_CHUNK_ENTRIES // len(at), 1)
        for first in range(0, cells, size):
            chunk = plain.on(slice(first, first + size))
            score += chunk.score(at, scale=1.0)
            hessian += chunk.hessian(at, scale=1.0, observed=False)
    return float(np.abs(np.linalg.solve(hessian, score)).max()), method
