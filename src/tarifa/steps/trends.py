"""The step `trends`: the yearly rates at which the models find no slope left, net of the change in mix."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..errors import TarifaError
from ..findings import Faults, warns
from ..glm.fitted import Z_95
from ..models.choosing import Settlement
from ..models.fitting import fit_model, with_credibility
from ..models.model import Model
from ..models.slopes import Slope, slope_left
from ..rows.book import Book
from ..rows.merge import build_book
from ..spec.methods import TRENDS
from ..spec.spec import Spec
from ..spec.values import YEAR
from ..spec.window import Window
from ..tables import labelled
from .development import Development
from .exposure import Exposure, chooser_of
from .setting import Setting
from .step import Headline, Result, step

MOVES_THE_PREMIUM = 0.05
_BENT = 0.03
_MOST_ROUNDS = 25
_TOLERANCE = 1e-7
_LONGEST_STEP = 0.25  # in the log of 1 + the rate
_PLACES = 7
_STEEPEST = 0.5


@dataclass(frozen=True)
class Trends(Result):
    """`estimates` are keys of `[experience]`."""

    estimates: dict[str, float]


def trend_key(model: str) -> str:
    return "frequency_trend" if model == "frequency" else "amount_trend"


@dataclass(frozen=True)
class _Root:
    """The search for one log rate. The slope left moves by `response` for each unit of it: less than 1 under a cap."""

    log_rate: float = 0.0
    slope: Slope | None = None
    response: float = 1.0
    last_step: float = 0.0

    def after(self, slope: Slope) -> "_Root":
        """One secant step on, from the slope that is left at this rate."""
        response = self.response
        if self.slope and abs(self.last_step) > 1e-5:
            response = float(np.clip((slope.value - self.slope.value) / self.last_step, 0.1, 2))
        step = float(np.clip(-slope.value / response, -_LONGEST_STEP, _LONGEST_STEP))
        return _Root(self.log_rate + step, slope, response, step)

    def row(self, model: str) -> dict[str, object]:
        assert self.slope
        margin = Z_95 * self.slope.std_error / self.response
        by_year = self.slope.by_year
        return {
            "model": model,
            "rate": round(math.expm1(self.log_rate), _PLACES),
            "lower": math.expm1(self.log_rate - margin),
            "upper": math.expm1(self.log_rate + margin),
            "premium_change": math.expm1(margin * float(np.average(by_year["t"], weights=by_year["expected"]))),
        }

    def by_year(self) -> pl.DataFrame:
        """Each year's level as it was, and on the trend, over that of the tariff year."""
        assert self.slope
        on_trend = (-self.log_rate * pl.col("t")).exp()
        return self.slope.by_year.select(
            "year", level=pl.col("actual") / pl.col("expected") * on_trend, on_trend=on_trend
        )


def _without_the_year(spec: Spec) -> Spec:
    """As a control it would take the slope for itself."""
    models = {
        name: model.model_copy(update={"control": [factor for factor in model.control if factor != YEAR]})
        for name, model in spec.models.items()
    }
    return spec.model_copy(update=models)


def _slope(model: Model, window: Window) -> Slope:
    key = trend_key(model.name)
    if not (model.fit.solution.converged and model.settled):
        raise TarifaError(f"experience.{key} cannot be estimated. In the {model.name} model: {model.fit.failure()}")
    slope = slope_left(model, window)
    if slope is None or not math.isfinite(slope.value):
        raise TarifaError(
            f"experience.{key} cannot be estimated: it needs claims in two or more years, which no factor tells apart. "
            f"Widen experience.years, or give a rate, such as {key} = 0.03."
        )
    return slope


def _roots(models: list[str], at_rates: Callable[[dict[str, float]], tuple[Settlement, Window]]) -> dict[str, _Root]:
    """The factors that selection keeps at first stay, or the search could go back and forth."""
    roots = dict.fromkeys(models, _Root())
    selected: dict[str, list[str]] = {}
    for _ in range(_MOST_ROUNDS):
        settlement, window = at_rates({trend_key(name): math.expm1(root.log_rate) for name, root in roots.items()})
        for name, root in roots.items():
            if root.slope is None or abs(root.last_step) > _TOLERANCE:
                model = fit_model(settlement.task(name), selected.get(name))
                selected[name] = [term.name for term in model.rated if term.width and not term.penalties]
                roots[name] = root.after(_slope(with_credibility(model), window))
        if all(abs(root.last_step) <= _TOLERANCE for root in roots.values()):
            return roots
        if any(abs(root.log_rate) > _STEEPEST for root in roots.values()):
            break
    raise TarifaError(
        "The trend cannot be estimated: the years differ too much, or hold too few claims. Look at the years with a "
        "given rate, such as 0, and check their development."
    )


@warns
def trend_is_precise(table: pl.DataFrame) -> Faults:
    """No estimated trend's interval moves the premium by over 5%."""
    for row in table.filter(pl.col("premium_change") > MOVES_THE_PREMIUM).iter_rows(named=True):
        yield (
            f"The {row['model'].replace('_', ' ')} trend is {row['rate']:+.1%} a year, but could be "
            f"{row['lower']:+.1%} to {row['upper']:+.1%}, which would move the premium by {row['premium_change']:.0%}. "
            f"Use more years, or give experience.{trend_key(row['model'])} from a price index or the market."
        )


def _bent_by_the_cap(spec: Spec, book: Book, window: Window) -> float:
    """By how much the premium would rise if claims were capped before they are developed, through the trend.

    One factor scales paid and part-paid claims alike, so the cap takes too much from the young years.
    """
    limit, claims = spec.experience.large_loss, book.claims
    years = [year for year in window.years if year.year in book.accident_years]
    if not limit or len(years) < 2:
        return 0.0
    gaps = []
    for year in years:
        trend = (1 + spec.experience.trend("amount_trend")) ** year.trend_years
        developed = year.cost_factor / trend / spec.experience.tail
        in_year = book.claims_in(year.year)
        capped_first = np.minimum(claims.cost, max(developed, 1) * limit * claims.count)
        gaps.append(math.log(capped_first @ in_year / (claims.capped_cost @ in_year)))
    t = [year.trend_years for year in years]
    return math.expm1(-np.polyfit(t, gaps, 1)[0] * np.mean(t))


@warns
def cap_leaves_the_trend(spec: Spec, book: Book, window: Window) -> Faults:
    """Capping developed claims does not bend the trend of amounts."""
    bent = _bent_by_the_cap(spec, book, window) if spec.experience.to_estimate("amount_trend") else 0.0
    if bent > _BENT:
        yield (
            "experience.large_loss cuts more from the young years, whose claims are scaled up by development. That "
            f"bends amount_trend down, and the premium may be too low by up to {bent:.0%}. Raise large_loss, or give "
            "amount_trend as estimated without it."
        )


@warns
def given_trend_fits(model: Model, window: Window, stated: Spec) -> Faults:
    """A trend that is given lies within the book's own interval."""
    key = trend_key(model.name)
    is_given = key in stated.experience.model_fields_set and not stated.experience.to_estimate(key)
    is_bent = is_given and key == "amount_trend" and _bent_by_the_cap(model.task.spec, model.task.book, window) > _BENT
    slope = slope_left(model, window) if is_given and not is_bent else None
    if slope and abs(slope.value) > max(Z_95 * slope.std_error, 1e-3):
        given = stated.experience.trend(key)
        lower, upper = ((1 + given) * math.exp(sign * Z_95 * slope.std_error - slope.value) - 1 for sign in (-1, 1))
        yield (
            f"experience.{key} is {given:+.1%} a year, but the book shows about {lower:+.1%} to {upper:+.1%}. "
            'Check the rate and the development, or set it to "estimate".'
        )


@step(
    "Estimating trends",
    [trend_is_precise, cap_leaves_the_trend],
    applies_to=lambda spec: spec.experience.to_estimate(*TRENDS),
    by_peril=True,
)
def trends(setting: Setting, exposure: Exposure, development: Development | None) -> Trends:
    spec = _without_the_year(setting.spec)
    chooser = chooser_of(replace(setting, spec=spec), exposure, development.estimates if development else {})
    chosen = chooser.settle()

    def at_rates(rates: dict[str, float]) -> tuple[Settlement, Window]:
        """The automatic choices stay those made without a trend."""
        trended = chosen.spec.with_estimates(rates)
        window = exposure.window_of(trended, setting.peril_number)
        book = build_book(trended, window, chooser.plan, chooser.shares) if any(rates.values()) else chosen.book
        return replace(chosen, spec=trended, book=book), window

    roots = _roots([name for name in spec.models if spec.experience.to_estimate(trend_key(name))], at_rates)
    table = pl.DataFrame([root.row(name) for name, root in roots.items()]).fill_nan(None)
    by_year = pl.concat(labelled(root.by_year(), model=name) for name, root in roots.items())
    estimates = {trend_key(name): rate for name, rate in table["model", "rate"].rows()}
    headline: Headline = dict(estimates)
    tables = {"trends": table, "trend_by_year": by_year}
    findings = [trend_is_precise(table), cap_leaves_the_trend(chosen.spec, chosen.book, chooser.window)]
    return Trends(estimates, tables=tables, findings=findings, headline=headline)
