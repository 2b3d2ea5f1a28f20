"""How well the models predict and order risks, in and out of sample."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from ..errors import TarifaError
from ..glm.families import Family, NegativeBinomial
from ..glm.mixed_cells import on_sample
from ..glm.ranking import Ranking
from ..glm.sample import Sample
from ..rows.book import Book
from ..spec.values import YEAR
from ..tables import Tables, labelled, named_values, stacked
from .cells import model_cells
from .choosing import Chooser
from .fitting import fit_model, with_credibility
from .model import Model, Task

LIFT_BINS = 10
_LORENZ_SHARES = np.linspace(0, 1, 51)


@np.errstate(all="ignore")
def _ranked(name: str, sample: str, mean: Floats, weight: Floats, total: Floats, more: dict[str, float]) -> Tables:
    """`validation`, `lift` and `lorenz`, for predictions `mean` of `total` over `weight`."""
    ranking = Ranking.by(mean, weight, total, mean * weight)
    actual, expected = (values / (weight.sum() / LIFT_BINS) for values in ranking.bins(LIFT_BINS))
    statistics = {
        "gini": ranking.gini(),
        "lift": actual[-1] / actual[0] if actual[0] else None,
        "actual_over_expected": actual.sum() / expected.sum(),
    }
    lorenz = {"weight_share": _LORENZ_SHARES, "actual_share": ranking.at(_LORENZ_SHARES)[0] / total.sum()}
    tables = {
        "validation": named_values("statistic", {**more, **statistics}).fill_nan(None),
        "lift": pl.DataFrame({"bin": np.arange(1, LIFT_BINS + 1), "actual": actual, "expected": expected}),
        "lorenz": pl.DataFrame(lorenz),
    }
    return {key: labelled(table, sample=sample, model=name) for key, table in tables.items()}


def _risk_premium(models: list[Model], sample: str, within: Flags | None) -> Tables:
    """Frequency and severity together."""
    if len(models) < 2:
        return {}
    frequency, severity = models
    book = frequency.task.book
    cells = None if within is None else np.flatnonzero(within)
    chosen = slice(None) if cells is None else cells
    mean = frequency.predict(True, cells) * severity.predict(True, cells)
    return _ranked("risk_premium", sample, mean, book.modelled_exposure[chosen], book.capped_cost[chosen], {})


def _gain(deviance: float, sample: Sample, family: Family, training: Sample) -> dict[str, float]:
    """Over one flat rate, that of the training part. Unlike the null deviance of `fit`, it keeps no offset."""
    flat_rate = np.full(len(sample.weight), training.total.sum() / training.weight.sum())
    flat_deviance = sample.deviance(family, flat_rate)
    return {"deviance_gain": 1 - deviance / flat_deviance if flat_deviance > 0 else 0.0}


def _as_fitted(model: Model) -> Tables:
    sample = model.cells.sample
    gain = _gain(model.fit.deviance, sample, model.fit.problem.family, sample)
    return _ranked(model.name, "fitted", model.rated_mean, sample.weight, sample.total, gain)


def in_sample(models: list[Model]) -> Tables:
    return stacked([*map(_as_fitted, models), _risk_premium(models, "fitted", None)])


HeldOut = Callable[[Book], Flags]


def by_holdout(book: Book) -> Flags:
    """The cells of the policies that the seed picks, or else of the last year."""
    if split := book.marks.get("held_out"):
        return np.asarray(np.array(split.levels) == "true")[split.codes]
    return np.asarray(book.marks[YEAR].codes == book.marks[YEAR].size - 1)


def _in_fold(number: int, book: Book) -> Flags:
    fold = book.marks["fold"]
    return np.asarray(np.array(fold.levels) == str(number))[fold.codes]


def _trained(task: Task) -> Model:
    trained = with_credibility(fit_model(task))
    if not (trained.fit.solution.converged and trained.settled):
        raise TarifaError(f"the {task.name} model does not converge without the part held out.")
    return trained


def _on_held_out(model: Model, held: Flags) -> Tables:
    by_size = isinstance(model.fit.problem.family, NegativeBinomial)
    cells = model_cells(model.task.book, model.name, model.rated_names, by_size, held)
    sample = cells.sample
    family = on_sample(model.fit.problem.family, sample)
    mean = np.full(len(sample.weight), model.rated_base)
    for name in model.rated_names:
        mean *= model.multipliers[name][cells.factors[name].codes]
    gain = _gain(sample.deviance(family, mean), sample, family, model.cells.sample)
    return _ranked(model.name, "held_out", mean, sample.weight, sample.total, gain)


def out_of_sample(chooser: Chooser, held_out: HeldOut) -> tuple[list[Model], Tables]:
    """The models chosen and fitted anew without the part held out, and how they do on it. Raises if they cannot be."""
    held = held_out(chooser.fine_book)
    claims_held = held[chooser.fine_book.claims.cell]
    if claims_held.all() or not claims_held.any():
        raise TarifaError("the claims all lie on one side of the split.")
    settlement = chooser.settle(~held)
    held = held_out(settlement.book)
    trained = [_trained(settlement.task(name, ~held)) for name in settlement.spec.models]
    parts = [_on_held_out(model, held) for model in trained]
    return trained, stacked([*parts, _risk_premium(trained, "held_out", held)])


def cross_validated(chooser: Chooser, folds: int) -> Tables:
    """`folds` has each fold's measures, `cross_validation` their spread, and the usual tables their means."""
    by_fold = [out_of_sample(chooser, partial(_in_fold, number))[1] for number in range(1, folds + 1)]
    measures = pl.concat(
        tables["validation"].select("model", "statistic", pl.lit(number, pl.Int64).alias("fold"), "value")
        for number, tables in enumerate(by_fold, 1)
    )
    value = pl.col("value")
    spread = measures.group_by("model", "statistic", maintain_order=True).agg(
        mean=value.mean(), standard_deviation=value.std(), lowest=value.min(), highest=value.max()
    )
    keys = {"validation": "statistic", "lift": "bin", "lorenz": "weight_share"}
    means = {
        name: table.with_columns(sample=pl.lit("folds"))
        .group_by("sample", "model", keys[name], maintain_order=True)
        .mean()
        for name, table in stacked(by_fold).items()
    }
    return means | {"folds": measures, "cross_validation": spread}
