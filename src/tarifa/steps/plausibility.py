"""For the step `tariff_cells`: signs that a column is not what the spec takes it for."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..arrays import Codes, Flags
from ..errors import listing
from ..findings import Faults, warns
from ..rows.book import Book
from ..rows.sums import FULL_YEARS
from ..spec.spec import Spec
from ..spec.values import PER_UNIT_OF, YEAR
from .roles import outcomes_filtered_on

_LEAST_ROWS = 3
_COMMON = 0.1  # of the rows: so many of exactly a year show its unit
_HIGHEST_FREQUENCY = 3.0  # claims a year that a policy could plausibly have
_MOST_CLAIMS_A_ROW = 1.0
_EXPECTED_CLAIMS = 10
_HARDLY_ANY = 0.02
_RECOVERIES_WORTH_A_WORD = 0.005


def _looks_like(unit: str, tallies: Counter[str], book: Book) -> bool:
    """Many rows are a year in this unit, or the longest are; and the frequency then makes sense."""
    rows = book.observations.sum(dtype=float)
    full_years = tallies[f"full_year_in_{unit}"]
    is_common = full_years >= max(_COMMON * rows, _LEAST_ROWS)
    is_ceiling = full_years >= (1 if unit == "days" else _LEAST_ROWS) and not tallies[f"over_a_year_in_{unit}"]
    frequency = book.claims.count.sum() / book.exposure.sum() * FULL_YEARS[unit][0]
    return bool((is_common or is_ceiling) and frequency <= _HIGHEST_FREQUENCY)


@warns
def exposure_in_years(spec: Spec, book: Book, tallies: Counter[str]) -> Faults:
    """Exposure looks like years, and rows without it like single policies."""
    policies = spec.policies
    unit = next((unit for unit in FULL_YEARS if policies.exposure and _looks_like(unit, tallies, book)), None)
    if unit:
        per_year = round(sum(FULL_YEARS[unit]) / 2)
        yield (
            f"policies.exposure must be in years, but {policies.exposure!r} looks like {unit}, which would make every "
            f"premium about {per_year} times too low. Divide it by {per_year} under [policies.columns]."
        )
    frequency = book.claims.count.sum() / book.exposure.sum()
    if not policies.exposure and not policies.start and frequency > _MOST_CLAIMS_A_ROW:
        yield (
            f"Each row counts as one year, which gives a frequency of {frequency:,.0%}. If a row stands for many "
            "policies, name the column of its years in policies.exposure."
        )


def _telling_levels(name: str, book: Book, claimed: Codes) -> Iterator[tuple[str, Flags]]:
    """Levels that hold half the book and hardly a claim, or in which every row has one though few were expected to."""
    factor = book.factors[name]
    exposure = book.exposure_by_level[name]
    expected = exposure * book.claims.count.sum() / exposure.sum()
    has_none = (expected >= _EXPECTED_CLAIMS) & (book.claims_by_level(factor) <= _HARDLY_ANY * expected)
    if exposure @ has_none >= exposure.sum() / 2:
        yield "there are hardly any claims", has_none
    rows = factor.sum(book.observations)
    with_claims = factor.sum(np.ones(len(claimed)), claimed)
    has_all = (rows >= 2 * _EXPECTED_CLAIMS) & (with_claims >= (1 - _HARDLY_ANY) * rows) & (expected < rows / 2)
    if has_all.any():
        yield "nearly every row has a claim", has_all


@warns
def no_factor_leaks(spec: Spec, book: Book) -> Faults:
    """No factor tells the rows with claims from the rest."""
    for column in outcomes_filtered_on(spec)[:1]:
        yield (
            f"policies.where chooses rows by their claims, in {column!r}, and a row where it is empty fails too. That "
            "biases the premium. To limit large claims, set experience.large_loss."
        )
    claimed = book.claims.cell[book.claims.by_observation().member]
    for name in spec.modelled_names:
        for what, is_telling in (
            list(_telling_levels(name, book, claimed))[:1] if name != YEAR and not name.endswith(PER_UNIT_OF) else ()
        ):
            levels = [book.factors[name].levels[level] for level in np.flatnonzero(is_telling)]
            yield (
                f"The factor {name!r} may leak the outcome: at {listing(levels, 4)} {what}. If it is known only after "
                "a claim, no quote can have it: remove the factor."
            )


@warns
def cost_is_whole(spec: Spec, book: Book) -> Faults:
    """No large recoveries are left out, and no large claim can hide among others in its row."""
    claims = book.claims
    if spec.experience.recoveries == "drop" and -book.recoveries > _RECOVERIES_WORTH_A_WORD * claims.cost.sum() > 0:
        yield (
            f"Negative amounts of {-book.recoveries / claims.cost.sum():.1%} of the cost are left out, so the premium "
            'is before recoveries. Set experience.recoveries to "net" to take them off.'
        )
    limit = spec.experience.large_loss
    if limit and (rows := int(((claims.count > 1) & (claims.cost > limit)).sum())):
        yield (
            f"{rows:,} rows hold several claims that together exceed experience.large_loss. It caps a row's mean "
            "claim, so a large one among small ones escapes. A [claims] table has each capped on its own."
        )
