"""The step `tariff`: the price of every risk, and how it compares with last year's."""

from dataclasses import dataclass

import polars as pl

from ..arrays import Floats
from ..comparison.dislocation import comparison_tables
from ..comparison.joint import joint_book
from ..comparison.premiums import Premiums
from ..comparison.relativities import relativity_changes
from ..rows.book import Book
from ..spec.values import BONUS_MALUS
from ..tables import Tables, value_of
from ..tariff.rating import BASES, Rating
from . import tariff_checks as checks
from .assemble import assemble
from .bonus_malus import BonusMalus
from .change_checks import change_within_threshold
from .credibility import Credibility
from .glms import Models, latest_models
from .hindsight import hindsight_tables, last_years_tariff_held
from .premium_moved import waterfall_table
from .scale_effects import hunger_table, levels_are_settled, no_double_charge, premium_over_cost
from .setting import Setting
from .step import Headline, Result, step, tables_of
from .tariff_cells import TariffCells


@dataclass(frozen=True)
class Tariff(Result):
    rating: Rating


def _priced_cells(setting: Setting, cells: TariffCells, rating: Rating) -> pl.DataFrame:
    """The table `cells`, with the prices that a quote would give."""
    sources = {name: cells.book.sources[name].take(cells.members) for name in rating.parts}
    prices = {
        "risk_premium" if kind == "relativity" else kind: rating.product(sources, len(cells.members), kind)
        for kind in BASES
    }
    return cells.tables["cells"].hstack(setting.engine.put_away(pl.DataFrame(prices, nan_to_null=True)))


def _headline(rating: Rating, book: Book, risk_premium: Floats, tables: Tables) -> Headline:
    weight = book.modelled_exposure / book.modelled_exposure.sum()
    summary = tables.get("change_summary")
    premiums = Premiums(rating, risk_premium, book.sources.get(BONUS_MALUS), {})
    return {
        "mean_risk_premium": float(weight @ risk_premium),
        "mean_gross_premium": float(weight @ premiums.gross()),
        "change": None if summary is None else value_of(summary, against="previous", statistic="change"),
        **premiums.scale_effect(weight),
        **rating.premium,
    }


@step(
    "Assembling the tariff",
    [
        checks.relativities_positive,
        checks.tariff_in_balance,
        checks.missing_earns_no_discount,
        checks.fixed_relativities_kept,
        checks.sex_not_rated,
        no_double_charge,
        levels_are_settled,
        checks.monotone_is_needed,
        checks.controls_keep_their_mix,
        change_within_threshold,
        last_years_tariff_held,
    ],
    by_peril=True,
)
def tariff(
    setting: Setting,
    tariff_cells: TariffCells,
    frequency_model: Models | None,
    severity_model: Models | None,
    pure_premium_model: Models | None,
    credibility: Credibility | None,
    bonus_malus: BonusMalus | None,
) -> Tariff:
    spec = tariff_cells.rows.spec
    book = tariff_cells.book
    before_the_scale = (frequency_model, severity_model, pure_premium_model, credibility)
    models = latest_models(*before_the_scale, bonus_malus)
    last_year = joint_book(setting.previous, tariff_cells.rows) if setting.previous else None
    scale = bonus_malus.applied if bonus_malus else None
    assembled = assemble(setting, tariff_cells.rows, models, scale, last_year)
    rating = assembled.rating
    tables = rating.tables()
    findings = [
        checks.relativities_positive(rating),
        checks.tariff_in_balance(rating, book, assembled.model_balance),
    ]
    if any(finding.faults for finding in findings):
        return Tariff(rating, tables=tables, findings=findings)
    tables["cells"] = _priced_cells(setting, tariff_cells, rating)
    if not setting.peril:
        tables |= comparison_tables(rating, book, last_year, setting.window)
    elif last_year:  # premiums are compared once the perils are added up
        tables["change_relativities"] = relativity_changes(rating, last_year)
    tables |= hindsight_tables(setting, tariff_cells.rows, last_year)
    findings += [
        last_years_tariff_held(tables, setting.window.last_day.year),
        checks.missing_earns_no_discount(rating, setting.spec),
        checks.fixed_relativities_kept(spec, rating),
        checks.sex_not_rated(rating, book),
        checks.monotone_is_needed(spec, models),
        checks.controls_keep_their_mix(book, models, assembled.risk_premium),
        change_within_threshold(setting, tables, rating, last_year),
    ]
    if scale:
        tables |= premium_over_cost(scale.held.relativity, assembled.risk_premium, latest_models(*before_the_scale))
        tables |= {} if setting.peril else hunger_table(scale.analysis, rating, spec, book)
        findings.append(no_double_charge(tables.get("premium_over_cost"), spec))
        findings.append(levels_are_settled(scale, assembled.risk_premium, spec))
    headline = _headline(rating, book, assembled.risk_premium, tables)
    tables |= waterfall_table(setting, rating, last_year, tables_of(tariff_cells), headline)
    if setting.peril:
        del headline["mean_gross_premium"]
    return Tariff(rating, tables=tables, findings=findings, headline=headline)
