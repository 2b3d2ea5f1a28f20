"""A scale on a book of fitted frequencies, be they of one peril or of several together."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Codes, Floats
from ..bonus_malus import Analysis, CountFits, Gamma, Scale, open_book
from ..bonus_malus.mixing import Mixing
from ..comparison.relativities import scale_counterparts, within
from ..errors import TarifaError, listing, suggestion
from ..findings import Faults, warns
from ..models.heterogeneity import Heterogeneity
from ..rows.book import Book
from ..spec import methods
from ..spec.values import BONUS_MALUS, MISSING
from ..tables import Tables, named_values, value_of
from ..tariff.rating import RatedScale
from .levels_ahead import LevelMix, levels_ahead, newcomers_fit_the_book
from .setting import Setting
from .step import Headline, Result

_HEADLINE = ("shape", "mean_relativity", "loimaranta", "global_loimaranta")


@dataclass(frozen=True)
class Classes:
    """Fitted frequencies with their weights, and the class of each of the `book`'s cells."""

    book: Book
    frequency: Floats
    weight: Floats
    of_cell: Codes


@dataclass(frozen=True)
class AppliedScale(Result):
    """`held` has the levels that the book held, or its long-run mix, and `balanced` those that set the balance.

    Where the spec does not say whether the book is open, `if_open` has those that would set it then.
    """

    rated: RatedScale
    analysis: Analysis
    held: LevelMix
    balanced: LevelMix
    if_open: LevelMix | None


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


def _place_of_each_cell(book: Book, scale: Scale) -> Codes | None:
    if BONUS_MALUS not in book.factors:
        return None
    return np.array(_places_on_scale(book, scale))[book.factors[BONUS_MALUS].codes]


def _analysis(setting: Setting, classes: Classes, mixing: Mixing | None, is_open: bool) -> Analysis:
    """With its relativities held by the cap on change, unless they are given."""
    scale = setting.scale
    options = setting.spec.bonus_malus
    assert scale and options
    analysis = Analysis(
        scale,
        classes.frequency,
        classes.weight,
        mixing=mixing,
        relativities=options.relativities,
        discount=options.discount,
        lapse_rate=(options.lapse_rate or 0.0) if is_open else 0.0,
    )
    most = setting.spec.change.max_relativity_change
    if most is not None and options.relativities != "given":
        analysis.relativities = within(analysis.relativities, scale_counterparts(scale.levels, setting.previous), most)
    return analysis


def _book_shares(classes: Classes, scale: Scale) -> Floats | None:
    """The share of the exposure at each level, where the book has its own."""
    book = classes.book
    if BONUS_MALUS not in book.factors:
        return None
    exposure = np.bincount(_places_on_scale(book, scale), book.exposure_by_level[BONUS_MALUS], len(scale.levels))
    return np.asarray(exposure / classes.weight.sum())


def _tables(analysis: Analysis, options: methods.BonusMalus, book_shares: Floats | None) -> Tables:
    tables = {"bonus_malus": analysis.levels(horizon=options.horizon)}
    if book_shares is not None:
        tables["bonus_malus"] = tables["bonus_malus"].with_columns(book_share=book_shares)
    if options.lapse_rate is not None:
        start = None if book_shares is None else book_shares.tolist()
        tables["bonus_malus_open_book"] = open_book(
            analysis.scale, analysis.frequency, options.lapse_rate, relativities=analysis.relativities, start=start
        )
    if analysis.has_long_run:
        tables["bonus_malus_summary"] = named_values("statistic", analysis.summary())
    if analysis.scale.has_stationary:
        tables["bonus_malus_path"] = analysis.path()
        tables["bonus_malus_efficiency"] = analysis.efficiency()
    return tables


def book_relativities(analysis: Analysis, book: Book) -> Floats:
    """Those of the levels that the book holds."""
    return analysis.relativities[_places_on_scale(book, analysis.scale)]


def _held(analysis: Analysis, options: methods.BonusMalus, classes: Classes) -> LevelMix:
    """The book's own levels, or else each cell's long-run mix."""
    book = classes.book
    if BONUS_MALUS in book.factors:
        return LevelMix(book.modelled_exposure, book_relativities(analysis, book)[book.factors[BONUS_MALUS].codes])
    return LevelMix(book.modelled_exposure, analysis.mean_relativities(options.lapse_rate or 0.0)[classes.of_cell])


def _of_open_book(
    setting: Setting, analysis: Analysis, options: methods.BonusMalus, classes: Classes
) -> tuple[LevelMix, Floats | None]:
    """The levels that set an open book's balance; and where they are its own, moved on, the share of each."""
    book = classes.book
    place = _place_of_each_cell(book, analysis.scale)
    if place is None:
        return _held(analysis, options, classes), None
    return levels_ahead(setting, analysis, book, place, classes.frequency[classes.of_cell], options.lapse_rate)


def _headline(tables: Tables) -> Headline:
    summary = tables.get("bonus_malus_summary")
    return {} if summary is None else {name: value_of(summary, statistic=name) for name in _HEADLINE}


def applied_scale(setting: Setting, classes: Classes, heterogeneity: Heterogeneity) -> AppliedScale:
    scale = setting.scale
    options = setting.spec.bonus_malus
    assert scale and options
    mixing = _mixing(options, heterogeneity.counts)
    analysis = _analysis(setting, classes, mixing, bool(options.open_book))
    tables = _tables(analysis, options, _book_shares(classes, scale)) | heterogeneity.tables
    held = _held(analysis, options, classes)
    balanced = held
    if_open = None
    if options.open_book:
        balanced, shares_ahead = _of_open_book(setting, analysis, options, classes)
        if shares_ahead is not None:
            tables["bonus_malus"] = tables["bonus_malus"].with_columns(next_share=shares_ahead)
    elif options.open_book is None:
        as_open = analysis if options.relativities == "given" else _analysis(setting, classes, mixing, is_open=True)
        if_open, _ = _of_open_book(setting, as_open, options, classes)
    column = setting.spec.policies.bonus_malus_level
    return AppliedScale(
        RatedScale(list(scale.levels), analysis.relativities.tolist(), scale.levels[scale.entry], column),
        analysis,
        held,
        balanced,
        if_open,
        tables=tables,
        findings=[
            scale_suits_book(scale, mixing, classes.book),
            newcomers_fit_the_book(analysis, classes.book, _place_of_each_cell(classes.book, scale)),
        ],
        headline=_headline(tables),
    )
