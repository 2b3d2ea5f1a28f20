"""The stored GLM estimates confirmed by statsmodels, on a plain design matrix that owes nothing to our solver."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from ..arrays import Codes, Floats
from ..glm.families import Family, NegativeBinomial
from ..glm.sample import Sample
from ..glm.terms import Term
from ..models import description
from ..models.model import Model
from ..spec.values import BONUS_MALUS

REFIT_UP_TO = 2_000_000  # cells times parameters
_CHUNK_ENTRIES = 4_000_000
_TIED = 1e-12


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


def _is_shaped(term: Term) -> bool:
    return bool(term.smooth or term.monotone or term.penalties)


class _PlainModel:
    """The stored table as columns of indicators. A smooth, monotone or automatic factor is held, like a fixed level.

    Each of `_columns` and `_offsets` is a factor's name, and a value for each of its levels.
    """

    def __init__(self, model: Model, stored: pl.DataFrame) -> None:
        self._model = model
        self.estimates = [np.log(stored["relativity"][0])]
        self._columns: list[tuple[str, Floats]] = []
        self._offsets = [(name, np.log(model.multipliers[name])) for name in (*model.experience, *model.task.units)]
        if model.task.level_offset is not None:
            self._offsets.append((BONUS_MALUS, np.log(model.task.level_offset)))
        for term in model.fit.all_terms:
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
        is_free = rows["estimate"].is_not_null().to_numpy() & (not _is_shaped(term))
        self._offsets.append((term.name, np.where(is_free, 0, effects)))
        for column in np.unique(term.column[is_free]):  # a level without claims may share its neighbour's
            shares_it = is_free & (term.column == column)
            effect = effects[shares_it][0]
            self._columns.append((term.name, shares_it.astype(np.float64)))
            self._offsets.append((term.name, np.where(shares_it, effects - effect, 0)))
            self.estimates.append(effect)

    def _rows(self, cells: Codes) -> tuple[Codes, Floats, Floats, Floats]:
        """Each row's cell, response, weight and further offset.

        A row is a cell; for the negative binomial, the observations of one cell and one exposure.
        """
        sample = self._model.cells.sample
        if sample.exposures is None:
            return cells, sample.total[cells] / sample.weight[cells], sample.weight[cells], np.zeros(len(cells))
        exposures, place = sample.exposures.of_cells(cells)
        listed = np.flatnonzero((sample.cell >= cells[0]) & (sample.cell <= cells[-1]))
        rows = pl.DataFrame(
            {
                "cell": np.concatenate([cells[place], sample.cell[listed]]),
                "exposure": np.concatenate([exposures, sample.w[listed]]),
                "claims": np.concatenate([np.zeros(len(place)), sample.w[listed] * sample.y[listed]]),
                "count": np.concatenate([np.ones(len(place)), np.zeros(len(listed))]),
            }
        )
        cell, exposure, claims, count = (
            column.to_numpy() for column in rows.group_by("cell", "exposure", maintain_order=True).sum()
        )
        return cell, claims / count, count, np.log(exposure)

    def on(self, cells: Codes) -> tuple[Any, Codes]:
        """statsmodels' GLM of a run of cells, and the cell of each of its rows."""
        from statsmodels.genmod.generalized_linear_model import GLM

        cell, response, weight, offset = self._rows(cells)
        codes = {name: factor.codes[cell] for name, factor in self._model.cells.factors.items()}
        design = np.column_stack([np.ones(len(weight)), *(values[codes[name]] for name, values in self._columns)])
        offset = sum((values[codes[name]] for name, values in self._offsets), offset)
        family = _family(self._model.fit.problem.family)
        return GLM(response, design, family, offset=offset, var_weights=weight, hasconst=True), cell

    def in_chunks(self) -> Iterator[tuple[Any, Codes]]:
        sample = self._model.cells.sample
        chunks = -(-_most_rows(sample) * len(self.estimates) // _CHUNK_ENTRIES)
        for cells in np.array_split(np.arange(len(sample.weight)), min(chunks, len(sample.weight))):
            yield self.on(cells)


def _most_rows(sample: Sample) -> int:
    return sample.observations if sample.exposures else len(sample.weight)


def _refit_gap(plain: _PlainModel, estimates: Floats, cells: int) -> float:
    # Starting nearby only picks the same optimum where a family has several.
    refit = plain.on(np.arange(cells))[0].fit(estimates + 0.02, maxiter=300, tol=1e-11, tol_criterion="params")
    return float(np.abs(refit.params - estimates).max())


def _newton_step(plain: _PlainModel, estimates: Floats) -> float:
    """Its length from the stored estimates, with the score equations summed in chunks."""
    width = len(estimates)
    score = np.zeros(width)
    hessian = np.zeros((width, width))
    for chunk, _ in plain.in_chunks():
        score += chunk.score(estimates, scale=1.0)
        hessian += chunk.hessian(estimates, scale=1.0, observed=False)
    return float(np.abs(np.linalg.solve(hessian, score)).max())


def _score_and_information(plain: _PlainModel, cells: int) -> tuple[Floats, Floats]:
    """Of each cell, with respect to its η."""
    estimates = np.array(plain.estimates)
    score, information = np.zeros((2, cells))
    for chunk, cell in plain.in_chunks():
        np.add.at(score, cell, chunk.score_factor(estimates, scale=1.0))
        np.add.at(information, cell, chunk.hessian_factor(estimates, scale=1.0, observed=False))
    return score, information


def _penalty(term: Term) -> sparse.csr_array:
    """Levels by levels."""
    if term.penalties:
        return term.penalty
    second_differences = np.diff(np.eye(term.size)[term.ordered], 2, axis=0)
    return sparse.csr_array(term.smooth * second_differences.T @ second_differences)


def _moving_together(term: Term, effects: Floats) -> Codes:
    """A number for each level, the same for those that share a coefficient or that a constraint ties."""
    together = term.column + 1
    for before, level in pairwise(term.ordered if term.monotone else []):
        if abs(effects[level] - effects[before]) < _TIED:
            together = np.where(together == together[level], together[before], together)
    return np.unique(together, return_inverse=True)[1]


def _penalised_step(term: Term, effects: Floats, score: Floats, information: Floats) -> float:
    """How far a Newton step on this factor's own equations, Zᵀ·score = penalty·effects, would move it."""
    from scipy.sparse.linalg import spsolve

    penalty = _penalty(term)
    gradient = np.bincount(term.codes, score, term.size) - penalty @ effects
    hessian = sparse.diags_array(np.bincount(term.codes, information, term.size)) + penalty
    groups = sparse.csr_array((np.ones(term.size), (np.arange(term.size), _moving_together(term, effects))))
    return float(np.abs(spsolve(sparse.csc_array(groups.T @ hessian @ groups), groups.T @ gradient)).max())


def _largest_penalised_step(model: Model, stored: pl.DataFrame, terms: list[Term]) -> float:
    score, information = _score_and_information(_PlainModel(model, stored), len(model.cells.sample.weight))
    effects = [np.log(stored.filter(factor=term.name)["relativity"].to_numpy()) for term in terms]
    return max(_penalised_step(term, effect, score, information) for term, effect in zip(terms, effects, strict=True))


def penalised_gap(model: Model, stored: pl.DataFrame) -> float | None:
    """How far the smooth, monotone and automatic factors are from their score equations; none if there are none.

    A wide factor is fitted before credibility, and so is checked in the model as it was then.
    """
    glm = model.before_credibility
    terms = [term for term in (model.fit.problem.terms if glm else model.fit.all_terms) if _is_shaped(term)]
    with warnings.catch_warnings(action="ignore"):
        gaps = [_largest_penalised_step(model, stored, terms)] if terms else []
        if glm:
            wide = [held.term for held in glm.fit.held]
            is_wide = pl.col("factor").is_in([term.name for term in wide])
            as_then = pl.concat([description.estimates(glm)["coefficients"].filter(~is_wide), stored.filter(is_wide)])
            gaps.append(_largest_penalised_step(glm, as_then, wide))
    return max(gaps, default=None)


def second_opinion(model: Model, stored: pl.DataFrame) -> tuple[float, str]:
    """The largest gap between a stored estimate and statsmodels', and how it was found."""
    plain = _PlainModel(model, stored)
    estimates = np.array(plain.estimates)
    cells = len(model.cells.sample.weight)
    with warnings.catch_warnings(action="ignore"):
        if len(estimates) < cells and _most_rows(model.cells.sample) * len(estimates) <= REFIT_UP_TO:
            return _refit_gap(plain, estimates, cells), "a refit"
        return _newton_step(plain, estimates), "the score equations"
