"""The step `bonus_malus`: the scale on the fitted book."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..bonus_malus import Analysis, CountFits, Gamma, Scale, open_book
from ..bonus_malus.mixing import Mixing
from ..comparison.relativities import scale_counterparts, within
from ..errors import TarifaError, listing, suggestion
from ..findings import Faults, warns
from ..models.description import credibility_tables
from ..models.fitting import fit_model, with_credibility
from ..models.heterogeneity import heterogeneity_of
from ..models.model import Model
from ..rows.book import Book
from ..spec import methods
from ..spec.values import BONUS_MALUS, MISSING
from ..tables import Tables, named_values, value_of
from ..tariff.rating import RatedScale
from .credibility import Credibility, fixed_point_reached
from .glms import Models, fit_converged, latest_models
from .setting import Setting
from .step import Headline, step
from .tariff_cells import TariffCells

_HEADLINE = ("shape", "mean_relativity", "loimaranta", "global_loimaranta")


@dataclass(frozen=True)
class BonusMalus(Models):
    """`expected` is each of the book's cells' mean level relativity.

    `models` holds frequency refitted around the book's own levels, where the spec asks for that.
    """

    rated: RatedScale
    analysis: Analysis
    expected: Floats


@warns
def scale_suits_book(scale: Scale, mixing: Mixing | None, book: Book) -> Faults:
    """The book has the differences between drivers, and the levels, that the scale needs."""
    if mixing is None:
        yield (
            "Claims show no overdispersion between policies: nothing is left for a claims record to reveal, so the "
            "Bayes and linear relativities are all 1. To assume otherwise, set bonus_malus.shape."
        )
    if BONUS_MALUS in book.factors and MISSING in book.factors[BONUS_MALUS].levels:
        yield f"Some policies have no bonus-malus level, and count at the entry level {scale.levels[scale.entry]!r}."
    if not scale.has_stationary:
        yield f"The scale {scale.name} has no single stationary distribution; what needs one is left out."


def _mixing(options: methods.BonusMalus, counts: CountFits) -> Mixing | None:
    """The law of Θ; none where policies do not differ."""
    if options.shape:
        return Gamma(options.shape)
    if counts.shape == math.inf:
        return None
    return Gamma(counts.shape) if options.mixing == "gamma" else counts.two_point


def _places_on_scale(book: Book, scale: Scale) -> list[int]:
    """Of each level that the book holds. A policy with none is at the entry level."""
    levels = book.factors[BONUS_MALUS].levels
    if unknown := [level for level in levels if level not in (*scale.levels, MISSING)]:
        raise TarifaError(
            f"The column that policies.bonus_malus_level names holds {listing(unknown)}, which the scale {scale.name} "
            f"lacks. Correct the rows or the scale. {suggestion(unknown[0], scale.levels)}"
        )
    return [scale.levels.index(level) if level in scale.levels else scale.entry for level in levels]


def _analysis(
    setting: Setting, scale: Scale, options: methods.BonusMalus, frequency: Model, mixing: Mixing | None
) -> Analysis:
    """With its relativities held by the cap on change, unless they are given."""
    mu = frequency.fit.solution.mu
    weight = frequency.cells.sample.weight
    analysis = Analysis(scale, mu, weight, mixing=mixing, relativities=options.relativities, discount=options.discount)
    most = setting.spec.change.max_relativity_change
    if most is not None and options.relativities != "given":
        analysis.relativities = within(analysis.relativities, scale_counterparts(scale.levels, setting.previous), most)
    return analysis


def _book_shares(frequency: Model, scale: Scale) -> Floats | None:
    """The share of the exposure at each level, where the book has its own."""
    book = frequency.task.book
    if BONUS_MALUS not in book.factors:
        return None
    exposure = np.bincount(_places_on_scale(book, scale), book.exposure_by_level[BONUS_MALUS], len(scale.levels))
    return np.asarray(exposure / frequency.cells.sample.weight.sum())


def _tables(analysis: Analysis, options: methods.BonusMalus, book_shares: Floats | None) -> Tables:
    tables = {"bonus_malus": analysis.levels(horizon=options.horizon)}
    if book_shares is not None:
        tables["bonus_malus"] = tables["bonus_malus"].with_columns(book_share=book_shares)
    if options.lapse_rate is not None:
        start = None if book_shares is None else book_shares.tolist()
        tables["bonus_malus_open_book"] = open_book(
            analysis.scale, analysis.frequency, options.lapse_rate, relativities=analysis.relativities, start=start
        )
    if analysis.scale.has_stationary:
        tables["bonus_malus_summary"] = named_values("statistic", analysis.summary())
        tables["bonus_malus_path"] = analysis.path()
        tables["bonus_malus_efficiency"] = analysis.efficiency()
    return tables


def _book_relativities(analysis: Analysis, book: Book) -> Floats:
    """Those of the levels that the book holds."""
    return analysis.relativities[_places_on_scale(book, analysis.scale)]


def _expected(analysis: Analysis, options: methods.BonusMalus, frequency: Model) -> Floats:
    """At the book's own levels, or else at each cell's long-run mix."""
    book = frequency.task.book
    if BONUS_MALUS in book.factors:
        return _book_relativities(analysis, book)[book.factors[BONUS_MALUS].codes]
    return analysis.mean_relativities(options.lapse_rate or 0.0)[frequency.cells.index]


def _around_levels(frequency: Model, analysis: Analysis) -> Model:
    """The same factors fitted again, with each policy's level relativity as an offset."""
    task = replace(frequency.task, level_offset=_book_relativities(analysis, frequency.task.book))
    chosen = [term.name for term in frequency.rated if term.width and not term.penalties]
    return replace(with_credibility(fit_model(task, chosen)), steps=frequency.steps)


def _headline(tables: Tables) -> Headline:
    summary = tables.get("bonus_malus_summary")
    return {} if summary is None else {name: value_of(summary, statistic=name) for name in _HEADLINE}


@step(
    "Applying the scale",
    [scale_suits_book, fixed_point_reached, fit_converged],
    applies_to=lambda spec: spec.bonus_malus,
)
def bonus_malus(
    setting: Setting, tariff_cells: TariffCells, frequency_model: Models, credibility: Credibility | None
) -> BonusMalus:
    scale = setting.scale
    options = setting.spec.bonus_malus
    assert scale and options
    frequency, *others = latest_models(frequency_model, credibility)
    heterogeneity = credibility and credibility.heterogeneity
    heterogeneity = heterogeneity or heterogeneity_of(frequency, tariff_cells.rows)
    mixing = _mixing(options, heterogeneity.counts)
    analysis = _analysis(setting, scale, options, frequency, mixing)
    tables = _tables(analysis, options, _book_shares(frequency, scale)) | heterogeneity.tables
    findings = [scale_suits_book(scale, mixing, tariff_cells.book)]
    models = {}
    if options.offset and analysis.relativities.min() > 0:
        refitted = _around_levels(frequency, analysis)
        models["frequency"] = refitted
        findings += [fixed_point_reached(refitted), fit_converged(refitted)]
        tables |= credibility_tables([refitted, *others])
    column = setting.spec.policies.bonus_malus_level
    rated = RatedScale(list(scale.levels), analysis.relativities.tolist(), scale.levels[scale.entry], column)
    expected = _expected(analysis, options, frequency)
    return BonusMalus(models, rated, analysis, expected, tables=tables, findings=findings, headline=_headline(tables))
