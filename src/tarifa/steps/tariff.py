"""The step `tariff`: the price of every risk, and how it compares with last year's."""

from dataclasses import dataclass

import polars as pl

from ..arrays import Floats
from ..comparison.dislocation import gross_premiums
from ..comparison.on_book import compare_on_book
from ..rows.book import Book
from ..tables import Tables, value_of
from ..tariff.rating import BASES, Rating
from . import tariff_checks as checks
from .assemble import assemble
from .bonus_malus import BonusMalus
from .credibility import Credibility
from .glms import Models, latest_models
from .scale_effects import hunger_table, no_double_charge, premium_over_cost
from .setting import Setting
from .step import Headline, Result, step
from .tariff_cells import TariffCells


@dataclass(frozen=True)
class Tariff(Result):
    rating: Rating


def _priced_cells(cells: TariffCells, rating: Rating) -> pl.DataFrame:
    """The table `cells`, with the prices that a quote would give."""
    sources = {name: cells.book.sources[name].take(cells.members) for name in rating.parts}
    prices = {
        "risk_premium" if kind == "relativity" else kind: rating.product(sources, len(cells.members), kind)
        for kind in BASES
    }
    return cells.tables["cells"].hstack(pl.DataFrame(prices, nan_to_null=True))


def _headline(rating: Rating, book: Book, risk_premium: Floats, tables: Tables) -> Headline:
    weight = book.modelled_exposure / book.modelled_exposure.sum()
    summary = tables.get("change_summary")
    return {
        "mean_risk_premium": float(weight @ risk_premium),
        "mean_gross_premium": float(weight @ gross_premiums(rating, book, risk_premium)),
        "change": None if summary is None else value_of(summary, against="previous", statistic="change"),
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
        checks.change_within_threshold,
    ],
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
    spec = setting.spec
    book = tariff_cells.book
    before_the_scale = (frequency_model, severity_model, pure_premium_model, credibility)
    assembled = assemble(setting, book, latest_models(*before_the_scale, bonus_malus), bonus_malus)
    rating = assembled.rating
    tables = rating.tables()
    findings = [
        checks.relativities_positive(rating),
        checks.tariff_in_balance(rating.product(book.sources, book.size), book, assembled.model_balance),
    ]
    if any(finding.faults for finding in findings):
        return Tariff(rating, tables=tables, findings=findings)
    tables["cells"] = _priced_cells(tariff_cells, rating)
    tables |= compare_on_book(setting.previous, rating, tariff_cells.rows)
    findings += [
        checks.missing_earns_no_discount(rating),
        checks.fixed_relativities_kept(spec, rating),
        checks.sex_not_rated(rating, book),
        checks.change_within_threshold(tables, spec, rating, setting.previous),
    ]
    if bonus_malus:
        tables |= premium_over_cost(bonus_malus.expected, assembled.risk_premium, latest_models(*before_the_scale))
        tables |= hunger_table(bonus_malus.analysis, rating, spec, book)
        findings.append(no_double_charge(tables.get("premium_over_cost"), spec))
    headline = _headline(rating, book, assembled.risk_premium, tables)
    return Tariff(rating, tables=tables, findings=findings, headline=headline)
