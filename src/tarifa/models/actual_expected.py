"""A model's claims against its expectation, by every factor of the book, rated or not, and by year."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..spec.values import MISSING, YEAR
from ..tables import Tables, labelled
from .cells import responses
from .model import Model


def _by_level(model: Model, name: str, of_claims: Coded, weight: Floats, expected: Floats) -> pl.DataFrame:
    actual = of_claims.sum(responses(model.task.book, model.name))
    sums = {"weight": weight, "actual": actual, "expected": expected}
    return pl.DataFrame({"factor": name, "level": of_claims.levels, **sums})


def _of_severity(model: Model, factors: dict[str, Coded]) -> list[pl.DataFrame]:
    claims = model.task.book.claims
    expected = claims.count * model.predict(False, claims.cell)
    of_claims = {name: factor.take(claims.cell) for name, factor in factors.items()} | {YEAR: claims.year}
    return [
        _by_level(model, name, factor, factor.sum(claims.count), factor.sum(expected))
        for name, factor in of_claims.items()
    ]


def _of_a_rate(model: Model, factors: dict[str, Coded]) -> list[pl.DataFrame]:
    book = model.task.book
    mean = model.fit.solution.mu[model.cells.index]
    expected = book.modelled_exposure * mean
    by_factor = [
        _by_level(model, name, factor.take(book.claims.cell), factor.sum(book.modelled_exposure), factor.sum(expected))
        for name, factor in factors.items()
    ]
    exposure_by_year = book.expected_by_year(np.ones(book.size))
    return [*by_factor, _by_level(model, YEAR, book.claims.year, exposure_by_year, book.expected_by_year(mean))]


def actual_expected(model: Model) -> Tables:
    book = model.task.book
    factors = {name: factor.banded(book.exposure) for name, factor in book.own_factors.items()}
    parts = _of_severity(model, factors) if model.name == "severity" else _of_a_rate(model, factors)
    has_no_year = (pl.col("factor") == YEAR) & (pl.col("level") == MISSING)
    ratio = (pl.col("actual") / pl.col("expected")).fill_nan(None)
    table = pl.concat(parts).filter(~has_no_year).with_columns(ratio=ratio)
    return {"actual_expected": labelled(table, model=model.name)}
