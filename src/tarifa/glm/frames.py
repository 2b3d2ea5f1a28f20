"""The library's face: GLMs on pandas or polars frames."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError, listing
from ..frames import as_polars, numbers_of
from . import call, selection
from .automatic_columns import Asked, AutomaticColumn, Bands, with_automatic
from .columns import factor_term, numeric_term
from .estimate import estimate
from .families import Family
from .fitted import DispersionMethod, Fit
from .interactions import Interaction, interaction_terms
from .model import Model, Stated
from .sample import Sample
from .solver import Problem
from .terms import Term

Names = Sequence[str] | str


def _sample(data: pl.DataFrame, response: str, weight: str | None, exposure: str | None) -> Sample:
    """Each row as an observation: its weight, and its response as a mean over that weight."""
    if weight is not None and exposure is not None:
        raise TarifaError("Give weight (the response is a mean) or exposure (it is a total), not both.")
    weight_column = exposure if weight is None else weight
    w = np.ones(len(data)) if weight_column is None else numbers_of(data, weight_column)
    if not len(w) or w.min() <= 0:
        raise TarifaError("A model needs rows, each of positive weight. Leave out the rows that have none.")
    y = numbers_of(data, response)
    return Sample.of_rows(y if exposure is None else y / w, w)


def _check_response(family: Family, y: Floats, response: str) -> None:
    admitted = family.admits(y)
    if not admitted.all():
        row = int(admitted.argmin())
        raise TarifaError(f"Row {row} of {response!r} is {y[row]:g}, which the {family.name} family cannot give.")


def _terms(
    data: pl.DataFrame, named: call.NamedTerms, bases: dict[str, object], weight: Floats
) -> tuple[list[Term], dict[str, Interaction]]:
    """All but the automatic ones, and how each interaction among them is made."""
    if strays := [name for name in bases if name not in (*named.factors, *named.automatic)]:
        raise TarifaError(f"base names {listing(strays)}. Give a base only for one of the factors.")
    terms = {name: factor_term(data, name, bases.get(name), weight) for name in named.factors}
    terms |= {name: numeric_term(data, name) for name in named.numeric}
    added = [
        made for first, second in named.pairs for made in interaction_terms(data, terms[first], terms[second], weight)
    ]
    return [*terms.values(), *(term for term, _ in added)], {term.name: how for term, how in added}


def _converged(fitted: Fit) -> Fit:
    if not fitted.solution.converged:
        raise TarifaError(fitted.failure())
    return fitted


def _selected(
    problem: Problem, fit_of: Callable[[Problem], Fit], stated: Stated, procedure: selection.Procedure, alpha: float
) -> tuple[Problem, Stated]:
    """The problem with the terms that the procedure keeps, and its steps."""
    aic_of: dict[frozenset[str], float | None] = {}

    def keeping(names: list[str]) -> Problem:
        return replace(problem, terms=[term for term in problem.terms if term.name in names])

    def fit_with(names: list[str]) -> Fit:
        fitted = fit_of(keeping(names))
        aic_of[frozenset(names)] = fitted.statistics().get("aic")
        return fitted

    candidates = [term.name for term in problem.terms]
    parts = {name: interaction.parts for name, interaction in stated.interactions.items()}
    chosen, steps = selection.select(fit_with, candidates, procedure, alpha, parts)
    held = frozenset(() if procedure == "aic_forward" else candidates)
    if held not in aic_of:
        fit_with(list(held))
    aic = []
    for step in steps.partition_by("step", maintain_order=True):
        aic += [aic_of[held]] * len(step)
        held ^= set(step.filter(pl.col("action").is_in(["added", "dropped"]))["factor"])
    return keeping(chosen), replace(stated, selection=steps.with_columns(aic=pl.Series(aic, dtype=pl.Float64)))


def fit(
    frame: Any,
    response: str,
    *,
    factors: Names = (),
    numeric: Names = (),
    family: str = "poisson",
    link: str | None = None,
    weight: str | None = None,
    exposure: str | None = None,
    offset: str | None = None,
    base: Mapping[str, object] | None = None,
    power: float | None = None,
    shape: float | None = None,
    dispersion: DispersionMethod = "pearson",
    select: selection.Procedure | None = "none",
    alpha: float = 0.05,
    automatic: Names = (),
    bands: Bands | None = None,
    location: Mapping[str, Sequence[str]] | None = None,
    monotone: Mapping[str, str] | None = None,
    interactions: int | str | Sequence[str | Sequence[str]] = 0,
) -> Model:
    """Fit a GLM to the columns of a pandas or polars frame.

    With `weight` the response is a mean over that weight; with `exposure` it is a total over it. The link is logit for
    the binomial, identity for the normal and otherwise log. A factor's base is its level of most weight unless `base`
    names one. A Tweedie `power` or negative binomial `shape` that is not given is estimated.

    `interactions` names pairs of factors or numeric terms, as in `["area:use", "smoker:bmi"]`. `select` is "lrt" at the
    level `alpha`, "aic_backward" or "aic_forward".

    `automatic` factors are penalised, and with a number for `interactions` up to so many pairs of them are added. Each
    may have `bands`, as edges or "auto"; or a `location`, as two columns; and may be `monotone`, "increasing" or
    "decreasing". Selection comes before them.
    """
    data = as_polars(frame)
    family = call.family_name(family)
    link_function = call.link_named(link, family)
    calls.choice("dispersion", dispersion, get_args(DispersionMethod))
    procedure = "none" if select is None else select
    calls.choice("select", procedure, get_args(selection.Procedure))
    named = call.named_terms(data, factors, numeric, automatic, interactions)
    if calls.column_name("response", response) in (*named.factors, *named.numeric, *named.automatic):
        raise TarifaError(f"{response!r} is the response, and cannot also be a term.")
    bases = calls.by_name("base", base)
    of_automatic = (
        calls.by_name("bands", bands),
        calls.by_name("location", location),
        calls.by_name("monotone", monotone),
    )
    asked = Asked(named.automatic, *of_automatic, named.automatic_pairs, bases)
    sample = _sample(data, response, weight, exposure)
    distribution = call.starting_family(family, sample.w, power, shape)
    _check_response(distribution, sample.y, response)

    terms, made_of = _terms(data, named, bases, sample.w)
    offsets = None if offset is None else numbers_of(data, offset)
    problem = Problem(terms, sample.w, sample.w * sample.y, distribution, link_function, offsets)
    estimated = call.left_to_estimate(family, power, shape)

    def fit_of(problem: Problem) -> Fit:
        return _converged(estimate(problem, sample, dispersion, estimated))

    stated = Stated(response, made_of)
    chosen: dict[str, AutomaticColumn] = {}
    with threadpool_limits(1):  # the matrices are small, and the sums then do not depend on the number of cores
        if procedure != "none":
            problem, stated = _selected(problem, fit_of, stated, procedure, calls.number("alpha", alpha, 0, 1))
        if named.automatic:
            problem, chosen = with_automatic(problem, sample, data, asked, estimated)
        return Model(fit_of(problem), offset, chosen, stated)
