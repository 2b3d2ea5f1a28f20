"""How the models do against experience: actual against expected, lift and Gini, in and out of sample."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from ..coded import Coded
from ..errors import TarifaError
from ..findings import Finding
from ..glm.families import NegativeBinomial
from ..glm.ranking import Ranking
from ..rows.book import Book
from ..spec.values import MISSING, YEAR
from ..tables import Tables, labelled, named_values, stacked
from .cells import model_cells, responses
from .model import Model, fit_model, with_credibility

LIFT_BINS = 10
_NUMERIC_BANDS = 10


def _banded(factor: Coded, exposure: Floats) -> Coded:
    """A numeric factor in bands of about equal exposure."""
    if factor.values is None:
        return factor
    weight = factor.sum(exposure)
    band = np.minimum(
        ((np.cumsum(weight) - weight / 2) / weight.sum() * _NUMERIC_BANDS).astype(int), _NUMERIC_BANDS - 1
    )
    names = {b: f"{factor.values[band == b].min():g} to {factor.values[band == b].max():g}" for b in np.unique(band)}
    return factor.relabelled([names[b] for b in band], list(dict.fromkeys(names.values())))


def actual_expected(model: Model) -> Tables:
    """By every factor of the book, rated or not, and by year."""
    book, claims = model.task.book, model.task.book.claims
    actual = responses(book, model.name)
    if model.name == "severity":
        cells, weight = claims.cell, claims.count
        expected = weight * model.predict(False, cells)
        by_year = claims.year.sum(weight), claims.year.sum(expected)
    else:
        cells, weight, mean = None, book.modelled_exposure, model.fit.solution.mu[model.cells.index]
        expected = weight * mean
        by_year = book.expected_by_year(np.ones(book.size)), book.expected_by_year(mean)

    def part(name: str, of_claims: Coded, weight: Floats, expected: Floats) -> pl.DataFrame:
        sums = {"weight": weight, "actual": of_claims.sum(actual), "expected": expected}
        return pl.DataFrame({"factor": name, "level": of_claims.levels, **sums})

    parts = []
    for name, factor in book.factors.items():
        own = _banded(factor, book.exposure)
        parts.append(part(name, own.take(claims.cell), own.sum(weight, cells), own.sum(expected, cells)))
    table = pl.concat([*parts, part(YEAR, claims.year, *by_year).filter(pl.col("level") != MISSING)])
    ratio = (pl.col("actual") / pl.col("expected")).fill_nan(None)
    return {"actual_expected": labelled(table.with_columns(ratio=ratio), model=model.name)}


@np.errstate(all="ignore")
def _ranked(name: str, sample: str, mean: Floats, weight: Floats, total: Floats, more: dict[str, float]) -> Tables:
    ranking, shares = Ranking.by(mean, weight, total, mean * weight), np.linspace(0, 1, 51)
    actual, expected = (values / (weight.sum() / LIFT_BINS) for values in ranking.bins(LIFT_BINS))
    statistics = {
        "gini": ranking.gini(),
        "lift": actual[-1] / actual[0] if actual[0] else None,
        "actual_over_expected": actual.sum() / expected.sum(),
    }
    tables = {
        "validation": named_values("statistic", {**more, **statistics}).fill_nan(None),
        "lift": pl.DataFrame({"bin": np.arange(1, LIFT_BINS + 1), "actual": actual, "expected": expected}),
        "lorenz": pl.DataFrame({"weight_share": shares, "actual_share": ranking.at(shares)[0] / total.sum()}),
    }
    return {key: labelled(table, sample=sample, model=name) for key, table in tables.items()}


def _risk_premium(models: list[Model], sample: str, within: Flags | None) -> Tables:
    if len(models) < 2:
        return {}
    book, cells = models[0].task.book, None if within is None else np.flatnonzero(within)
    chosen = slice(None) if cells is None else cells
    mean = models[0].predict(True, cells) * models[1].predict(True, cells)
    return _ranked("risk_premium", sample, mean, book.modelled_exposure[chosen], book.capped_cost[chosen], {})


def _rated(model: Model) -> list[str]:
    return [name for name in model.multipliers if name not in model.control]


def _rated_mean(model: Model, factors: dict[str, Coded], size: int) -> Floats:
    mean = np.full(size, model.rated_base)
    for name in _rated(model):
        mean *= model.multipliers[name][factors[name].codes]
    return mean


def in_sample(models: list[Model]) -> Tables:
    parts = []
    for model in models:
        fit, sample = model.fit, model.cells.sample
        gain = {"deviance_gain": 1 - fit.deviance / fit.null_deviance if fit.null_deviance > 0 else 0.0}
        parts.append(_ranked(model.name, "fitted", model.rated_mean, sample.weight, sample.total, gain))
    return stacked([*parts, _risk_premium(models, "fitted", None)])


def _held_out(book: Book) -> Flags:
    if split := book.marks.get("held_out"):
        return np.asarray(np.array(split.levels) == "true")[split.codes]
    return np.asarray(book.marks[YEAR].codes == book.marks[YEAR].size - 1)


def out_of_sample(models: list[Model]) -> tuple[Tables, Finding]:
    """Selection, the GLM and credibility are all done again without the part held out, which is then rated."""
    book, parts, trained, faults = models[0].task.book, [], [], []
    held = _held_out(book)
    try:
        if held[book.claims.cell].all() or not held[book.claims.cell].any():
            raise TarifaError("the claims all lie on one side of the split.")
        for model in models:
            trained.append(with_credibility(fit_model(replace(model.task, within=~held, level_offset=None))))
            if not (trained[-1].fit.solution.converged and trained[-1].settled):
                raise TarifaError(f"the {model.name} model does not converge without the part held out.")
    except TarifaError as error:
        return {}, Finding("holds_out_of_sample", [f"The models could not be validated: {error}"])
    for model in trained:
        family, training = model.fit.problem.family, model.cells.sample
        cells = model_cells(book, model.name, _rated(model), isinstance(family, NegativeBinomial), held)
        sample = cells.sample
        if isinstance(family, NegativeBinomial):
            family = replace(family, exposure=sample.weight / sample.count)
        mean = _rated_mean(model, cells.factors, len(sample.weight))
        flat = sample.deviance(family, np.full(len(mean), training.total.sum() / training.weight.sum()))
        gain = 1 - sample.deviance(family, mean) / flat if flat > 0 else 0.0
        parts.append(_ranked(model.name, "held_out", mean, sample.weight, sample.total, {"deviance_gain": gain}))
        if gain < -1e-3 and _rated(model):
            faults.append(
                f"On the part held out, the {model.name} model does worse than one flat rate (deviance {-gain:+.2%}). "
                "It may be fitting noise: drop a factor, or group its levels."
            )
    return stacked([*parts, _risk_premium(trained, "held_out", held)]), Finding("holds_out_of_sample", faults)
