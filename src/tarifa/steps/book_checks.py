"""The checks of the step `tariff_cells`: on the book, before any model."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from ..coded import Coded
from ..errors import listing
from ..findings import Faults, stops_the_run, warns
from ..rows.book import Book
from ..spec.factors import Factor
from ..spec.spec import Spec
from ..spec.values import YEAR
from ..spec.window import Window

CLAIMS_EXPECTED = 20
_RECENT_YEARS = 2
_QUIET_DAYS = 14
_CLAIMS_DUE = 10


@stops_the_run
def every_year_has_claims(experience: pl.DataFrame) -> Faults:
    """No year lacks claims where 20 or more are expected."""
    frequency = experience["frequency"][-1]
    if not frequency:
        yield "No claim was used, so there is nothing to price. Check the claims file."
        return
    years = experience.with_columns(expected_claims=pl.col("exposure") * frequency)
    gaps = years.filter(pl.col("expected_claims") >= CLAIMS_EXPECTED, claims=0)
    yield gaps
    for year, expected in gaps[YEAR, "expected_claims"].rows():
        yield (
            f"The year {year} has no claims, where its exposure leads one to expect {expected:,.0f}. Every premium "
            "would be too low. Add that year's claims, or shorten the window with experience.years or experience.lag."
        )


def _bare(level: str) -> str:
    """Without case or punctuation, but for the signs of a number, a band or a grade such as A+."""
    return re.sub(r"(?<![0-9])[.,](?![0-9])|(?<=[^\W\d])[- _/](?=\w)|[\'’\"!?;]|[.,]$| ", "", level.casefold()) or level


def _spelt_alike(levels: list[str]) -> list[str]:
    spellings = defaultdict(list)
    for level in levels:
        spellings[_bare(level)].append(level)
    return [level for alike in spellings.values() if len(alike) > 1 for level in alike]


def _scattered_groups(coded: Coded) -> list[str]:
    """Those within whose span the next level begins."""
    pairs = pairwise(coded.spans.items())
    return [coded.levels[level] for (level, span), (_, following) in pairs if following.first < span.last]


def _level_faults(name: str, factor: Factor, book: Book) -> Iterator[str]:
    rule = factor.rule(name)
    levels = book.sources[name].levels
    if alike := _spelt_alike(levels):
        yield (
            f"Levels of {name!r} differ only in case or punctuation, and are priced apart: {listing(alike)}. "
            + "Join them with groups."
        )
    if scattered := _scattered_groups(book.factors[name]) if factor.smooth or factor.monotone else []:
        yield (
            f"In factors.{name}.groups, the members of {listing(scattered)} are not next to each other. It is smoothed "
            "or held monotone as if it stood at the first of them: split it, or give the factor an order."
        )
    held = {*levels, *rule.groups}
    if empty := [level for level in rule.band_levels() if level not in held]:
        yield f"{name!r} has no exposure at {listing(empty)}, so such a risk has no price of its own. Widen the bands."


@warns
def spec_fits_book(spec: Spec, book: Book) -> Faults:
    """No levels differ only in case, and bands, groups and loadings suit the book."""
    for name in spec.rules:
        if name in book.factors:  # which a coordinate is not
            yield from _level_faults(name, spec.factor(name), book)
    names_money = spec.loadings.fixed_expense or spec.loadings.minimum_premium or spec.policies.premium
    if names_money and not spec.has_amounts:
        yield "Without claim amounts the tariff is in claims a year, and money in [loadings] or premium means nothing."


@warns
def recent_year_developed(spec: Spec, window: Window, book: Book) -> Faults:
    """A recent year's claims are developed to ultimate."""
    if not spec.has_years or spec.experience.amount_development or spec.experience.count_development:
        return
    last_year = list(book.years)[-1]
    if window.tariff_year - int(last_year) <= _RECENT_YEARS:
        key = "amount_development" if spec.has_amounts else "count_development"
        yield (
            f"The claims of {last_year} are taken as final. If some are still to be reported or settled, the premium "
            f"is too low: set experience.{key}, to [1.0] if they are final."
        )


def _claims_due_after_the_last(window: Window, book: Book) -> float:
    assert book.last_claim
    exposure = 0.0
    for year in window.years:
        if earned := book.years.get(str(year.year)):
            share_after = (year.last_day - book.last_claim).days / ((year.last_day - year.first_day).days + 1)
            exposure += earned.exposure.sum() * min(max(share_after, 0), 1)
    return float(exposure * book.claims.count.sum() / book.exposure.sum())


@warns
def claims_reach_cutoff(stated: Spec, window: Window, book: Book) -> Faults:
    """The last claim is not well before the cutoff."""
    if stated.experience.to_estimate("count_development"):  # which allows for late claims, and has its own check
        return
    if not book.last_claim or (window.last_day - book.last_claim).days <= _QUIET_DAYS:
        return
    due = _claims_due_after_the_last(window, book)
    if due >= _CLAIMS_DUE:
        yield (
            f"The last claim is dated {book.last_claim}, but the window runs to {window.last_day}, and about "
            f"{due:,.0f} claims were due in between. If the claims file ends early, set experience.cutoff to where "
            "it ends."
        )
