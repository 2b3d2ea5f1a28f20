"""The stored GLM estimates confirmed by statsmodels, on a plain design matrix that owes nothing to our solver."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Floats
from ..glm.families import Family, NegativeBinomial
from ..glm.terms import Term
from ..models.model import Model
from ..spec.values import BONUS_MALUS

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


class _PlainModel:
    """The stored table as columns of indicators. A smooth or monotone factor is held as it is, like a fixed level.

    Each of `_columns` and `_offsets` is a factor's name, and a value for each of its levels.
    """

    def __init__(self, model: Model, stored: pl.DataFrame) -> None:
        self._model = model
        self.estimates = [np.log(stored["relativity"][0])]
        self._columns: list[tuple[str, Floats]] = []
        self._offsets = [(name, np.log(experience.relativity)) for name, experience in model.experience.items()]
        if model.task.level_offset is not None:
            self._offsets.append((BONUS_MALUS, np.log(model.task.level_offset)))
        for term in model.fit.problem.terms:
            rows = stored.filter(factor=term.name)
            if term.values is None:
                self._add_factor(term, rows)
            else:
                self._add_numeric(term.name, term.values, float(np.log(rows["relativity"].item())))

    def _add_numeric(self, name: str, values: Floats, effect: float) -> None:
        """Centred and scaled, or statsmodels would lose digits."""
        self._columns.append((name, (values - values.mean()) / values.std()))
        self.estimates[0] += effect * values.mean()
        self.estimates.append(effect * values.std())

    def _add_factor(self, term: Term, rows: pl.DataFrame) -> None:
        effects = np.log(rows["relativity"].to_numpy())
        is_free = rows["estimate"].is_not_null().to_numpy() & (not term.smooth and not term.monotone)
        self._offsets.append((term.name, np.where(is_free, 0, effects)))
        for column in np.unique(term.column[is_free]):  # a level without claims may share its neighbour's
            shares_it = is_free & (term.column == column)
            effect = effects[shares_it][0]
            self._columns.append((term.name, shares_it.astype(np.float64)))
            self._offsets.append((term.name, np.where(shares_it, effects - effect, 0)))
            self.estimates.append(effect)

    def on(self, cells: slice) -> Any:
        """statsmodels' GLM of some of the cells."""
        from statsmodels.genmod.generalized_linear_model import GLM

        sample = self._model.cells.sample
        family = self._model.fit.problem.family
        codes = {name: factor.codes[cells] for name, factor in self._model.cells.factors.items()}
        weight = sample.weight[cells]
        design = np.column_stack([np.ones(len(weight)), *(values[codes[name]] for name, values in self._columns)])
        offset = sum((values[codes[name]] for name, values in self._offsets), np.zeros(len(weight)))
        if isinstance(family, NegativeBinomial):
            offset = offset + np.log(weight / sample.count[cells])
            weight = sample.count[cells]
        response = sample.total[cells] / weight
        return GLM(response, design, _family(family), offset=offset, var_weights=weight, hasconst=True)


def _refit_gap(plain: _PlainModel, estimates: Floats) -> float:
    # Starting nearby only picks the same optimum where a family has several.
    refit = plain.on(slice(None)).fit(estimates + 0.02, maxiter=300, tol=1e-11, tol_criterion="params")
    return float(np.abs(refit.params - estimates).max())


def _newton_step(plain: _PlainModel, estimates: Floats, cells: int) -> float:
    """Its length from the stored estimates, with the score equations summed in chunks."""
    width = len(estimates)
    score = np.zeros(width)
    hessian = np.zeros((width, width))
    chunk_cells = max(_CHUNK_ENTRIES // width, 1)
    for first in range(0, cells, chunk_cells):
        chunk = plain.on(slice(first, first + chunk_cells))
        score += chunk.score(estimates, scale=1.0)
        hessian += chunk.hessian(estimates, scale=1.0, observed=False)
    return float(np.abs(np.linalg.solve(hessian, score)).max())


def second_opinion(model: Model, stored: pl.DataFrame) -> tuple[float, str]:
    """The largest gap between a stored estimate and statsmodels', and how it was found."""
    plain = _PlainModel(model, stored)
    estimates = np.array(plain.estimates)
    cells = len(model.cells.sample.weight)
    with warnings.catch_warnings(action="ignore"):
        if len(estimates) < cells and cells * len(estimates) <= REFIT_UP_TO:
            return _refit_gap(plain, estimates), "a refit"
        return _newton_step(plain, estimates, cells), "the score equations"
