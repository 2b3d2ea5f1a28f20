"""Checks on the book, before any model."""

from collections import defaultdict

import polars as pl

from ..errors import listing
from ..findings import Finding
from ..rows.book import Book
from ..spec.spec import Spec
from ..spec.values import YEAR
from ..spec.window import Window

CLAIMS_EXPECTED = 20


def every_year_has_claims(experience: pl.DataFrame) -> Finding:
    frequency = experience["frequency"][-1]
    if not frequency:
        return Finding(
            "every_year_has_claims", ["No claim was used, so there is nothing to price. Check the claims file."]
        )
    gaps = experience.with_columns(expected_claims=pl.col("exposure") * frequency).filter(
        pl.col("expected_claims") >= CLAIMS_EXPECTED, claims=0
    )
    faults = [
        f"The year {year} has no claims, where its exposure leads one to expect {expected:,.0f}. Every premium would "
        "be too low. Add that year's claims, or shorten the window with experience.years or experience.lag."
        for year, expected in gaps[YEAR, "expected_claims"].rows()
    ]
    return Finding("every_year_has_claims", faults, gaps)


def spec_fits_book(spec: Spec, book: Book) -> Finding:
    faults = []
    for name, rule in spec.rules.items():
        spellings = defaultdict(list)
        for level in book.sources[name].levels:
            spellings[level.casefold()].append(level)
        if alike := [level for own in spellings.values() if len(own) > 1 for level in own]:
            faults.append(
                f"Levels of {name!r} differ only in case, and are priced apart: {listing(alike)}. Join them "
                "with groups."
            )
        if absent := sorted(set(rule.groups) - book.values_grouped.get(name, set(rule.groups))):
            faults.append(f"factors.{name}.groups names {listing(absent)}, which no row has. Check the spelling.")
        held = {*book.sources[name].levels, *rule.groups}
        if empty := [level for level in rule.band_levels() if level not in held]:
            faults.append(
                f"{name!r} has no exposure at {listing(empty)}, so such a risk cannot be quoted. Widen the bands."
            )
    if not spec.has_amounts and (spec.loadings.fixed_expense or spec.loadings.minimum_premium or spec.policies.premium):
        faults.append(
            "Without claim amounts the tariff is in claims a year, and money in [loadings] or premium means nothing."
        )
    if unused := [name for name in spec.factors if name not in (*spec.factor_names, *spec.rules)]:
        faults.append(f"{listing(unused)} has a table under [factors], but no model lists it, so it plays no part.")
    return Finding("spec_fits_book", faults)


def recent_year_developed(spec: Spec, window: Window, book: Book) -> Finding:
    experience, last = spec.experience, list(book.years)[-1]
    given = experience.amount_development or experience.count_development
    recent = spec.has_years and not given and window.tariff_year - int(last) <= 2
    key = "amount_development" if spec.has_amounts else "count_development"
    fault = (
        f"The claims of {last} are taken as final. If some are still to be reported or settled, the premium is too "
        f"low: set experience.{key}, to [1.0] if they are final."
    )
    return Finding("recent_year_developed", [fault] if recent else [])


def claims_reach_cutoff(window: Window, book: Book) -> Finding:
    """A fault where the last claim is over two weeks before the cutoff, and ten claims were due in between."""
    faults, last = [], book.last_claim
    if last and list(book.years)[-1].isdigit():
        frequency, due = book.claims.count.sum() / book.exposure.sum(), 0.0
        exposure = {level: year.exposure.sum() for level, year in book.years.items()}
        for year in window.years:
            days = (year.last_day - year.first_day).days + 1
            due += frequency * exposure.get(str(year.year), 0) * min(max((year.last_day - last).days / days, 0), 1)
        if (window.last_day - last).days > 14 and due >= 10:
            faults.append(
                f"The last claim is dated {last}, but the window runs to {window.last_day}, and about "
                f"{due:,.0f} claims "
                "were due in between. If the claims file ends early, set experience.cutoff to where it ends."
            )
    return Finding("claims_reach_cutoff", faults)
