"""Profiling the files, and writing the spec that they suggest."""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..database import Connection, connect
from ..spec.sources import FileOptions
from .experience_section import last_year, write_experience
from .expressions import Derived
from .factors import guess_factors
from .model_sections import suggest_scale_and_loadings, write_factors, write_frequency, write_severity
from .peril_sections import write_peril
from .portfolio import Portfolio, guess_portfolio
from .profiled_table import profile_table
from .source_sections import write_claims, write_head, write_policies
from .text import SpecText
from .trial import Lessons, tried_out


@dataclass(frozen=True)
class Draft:
    text: SpecText
    year: int
    warnings: list[str]


def draft_spec(
    policies: str, claims: str | None, options: FileOptions, claim_options: FileOptions, home: Path
) -> Draft:
    """`home` is the folder that the spec will be saved in."""
    with tempfile.TemporaryDirectory(prefix="tarifa-") as folder, connect(Path(folder, "spill")) as connection:
        scratch = Path(folder)
        policy_table = profile_table(connection, scratch, "policies", policies, options, home)
        claim_table = profile_table(connection, scratch, "claims", claims, claim_options, home) if claims else None
        portfolio = guess_portfolio(connection, policy_table, claim_table)
        text, year = tried_out(partial(_write, connection, portfolio), home, scratch)
    readings = policy_table.readings + (claim_table.readings if claim_table else [])
    return Draft(text, year, [warning for reading in readings for warning in reading.warnings])


def _write(connection: Connection, portfolio: Portfolio, lessons: Lessons) -> tuple[SpecText, int]:
    """The spec and the tariff year."""
    guesses = guess_factors(connection, portfolio)
    for guess in guesses:
        if guess.name in lessons.aliased:
            guess.leave_out(lessons.aliased[guess.name])
    text = SpecText()
    derived = Derived(portfolio.policies)
    write_head(text, portfolio)
    write_policies(text, portfolio, guesses, derived)
    write_claims(text, portfolio)
    write_experience(text, portfolio, lessons.may_estimate)
    write_factors(text, guesses)
    write_frequency(text, guesses)
    for peril in portfolio.perils:
        if peril.name:
            write_peril(text, portfolio, peril, guesses, derived)
        elif portfolio.has_amounts:
            write_severity(text, guesses, portfolio, peril)
    derived.write(text)
    suggest_scale_and_loadings(text, guesses)
    return text, last_year(portfolio) + 1
