"""All that the row stage knows of a run. It can be sent to another machine, and its hash names the result."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from ..ingest.records import Part, Staged
from ..shaping.lookups import load_lookup
from ..shaping.shaping import Lookup, Shaping
from ..spec.factors import LevelRule
from ..spec.methods import DEVELOPMENTS, Validation
from ..spec.sources import Claims, Policies, Source
from ..spec.spec import Spec
from ..spec.values import YEAR, as_read
from ..spec.window import Window, valuation_day
from .columns import lookup_table, shaping_of


@dataclass(frozen=True)
class Inputs:
    """The snapshot of a run's tables under `root`. Where it is cut into shares, each table has one part a share."""

    tables: dict[str, Staged]
    root: Path
    lookups: dict[str, Staged] = field(default_factory=dict)

    @property
    def everything(self) -> dict[str, Staged]:
        """Under the names that they have in a manifest."""
        return self.tables | {lookup_table(name): staged for name, staged in self.lookups.items()}

    def loaded_lookups(self, spec: Spec) -> list[Lookup]:
        return [load_lookup(name, spec.lookups[name], staged, self.root) for name, staged in self.lookups.items()]

    @property
    def is_shared_out(self) -> bool:
        return self.tables["policies"].parts[0].file is None

    def shares(self) -> list[dict[str, list[Part]]]:
        if not self.is_shared_out:
            return [{table: staged.parts for table, staged in self.tables.items()}]
        count = len(self.tables["policies"].parts)
        return [{table: [staged.parts[share]] for table, staged in self.tables.items()} for share in range(count)]


@dataclass(frozen=True)
class EarningYear:
    """A year's part of the window. `count_factor` divides its exposure."""

    year: int
    first_day: dt.date
    last_day: dt.date
    count_factor: float


def earning_years(window: Window, adjusts_later: bool) -> tuple[EarningYear, ...]:
    return tuple(
        EarningYear(year.year, year.first_day, year.last_day, 1.0 if adjusts_later else year.count_factor)
        for year in window.years
    )


@dataclass(frozen=True)
class OtherTariff:
    """How another tariff reads a row. `spellings` has, by rule, the levels that it spelt in a way of its own."""

    rules: dict[str, LevelRule] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    shaping: Shaping = field(default_factory=Shaping)
    spellings: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class PlannedPeril:
    """Its claims, the condition for the rows that buy it, and the names of the `rules` that it needs."""

    name: str
    number: int
    only: dict[str, list[str]]
    claim_count: str | None
    claim_amount: str | None
    covered: str | None
    rules: list[str]

    @property
    def cover(self) -> str:
        """In SQL: whether a row buys it."""
        return f"covered_{self.number}" if self.covered else "true"


def _rules_as_read(spec: Spec) -> dict[str, LevelRule]:
    banded = spec.banded_automatically
    return {as_read(name) if name in banded else name: rule for name, rule in spec.rules.items()}


def _planned_perils(spec: Spec) -> tuple[PlannedPeril, ...]:
    return tuple(
        PlannedPeril(
            name,
            number,
            peril.only,
            peril.claim_count,
            peril.claim_amount,
            peril.covered,
            sorted(_rules_as_read(spec.of_peril(name))),
        )
        for number, (name, peril) in enumerate(spec.perils.items())
    )


@dataclass(frozen=True)
class Plan:
    """It holds no model and no loading, so a change to one leaves the plan as it is.

    `years_apart` keeps cells apart by year, and `by_size` keeps each observation's exposure. `split` marks the policies
    held out for validation, and `folds` deals them out.
    `drop_last_year` leaves out the rows that start in the window's last twelve months.
    The rules of the `other` tariff are read beside the spec's own, and no row is set aside on their account.
    One that `adjusts_later` leaves exposure as earned, for count factors that it cannot know.
    """

    inputs: Inputs
    policies: Policies
    claims: Claims | None
    shapings: dict[str, Shaping]
    years: tuple[EarningYear, ...]
    valuation_day: dt.date | None
    spec_rules: dict[str, LevelRule]
    years_apart: bool
    by_size: bool
    split: Validation | None
    folds: Validation | None = None
    perils: tuple[PlannedPeril, ...] = ()
    adjusts_later: bool = False
    estimates_frequency_trend: bool = False
    makes_triangles: bool = False
    drop_last_year: bool = False
    other: OtherTariff = field(default_factory=OtherTariff)

    @classmethod
    def of(cls, spec: Spec, window: Window, inputs: Inputs) -> Self:
        models = spec.all_models
        by_size = any(model.family == "negative_binomial" for model in models)
        experiences = [alone.experience for alone in spec.each_peril]
        estimates_counts = any(
            experience.to_estimate("count_development", "frequency_trend") for experience in experiences
        )
        adjusts_later = bool(spec.perils) or estimates_counts
        lookups = inputs.loaded_lookups(spec)
        validated = spec.validation.holdout
        return cls(
            inputs,
            spec.policies,
            spec.claims,
            {table: shaping_of(spec, table, lookups) for table in spec.sources},
            earning_years(window, adjusts_later),
            valuation_day(spec, window) if spec.claims and (spec.claims.valued or spec.claims.booked) else None,
            _rules_as_read(spec),
            years_apart=validated or (by_size and adjusts_later) or any(YEAR in model.control for model in models),
            by_size=by_size,
            perils=_planned_perils(spec),
            adjusts_later=adjusts_later,
            estimates_frequency_trend=any(experience.to_estimate("frequency_trend") for experience in experiences),
            makes_triangles=any(experience.to_estimate(*DEVELOPMENTS) for experience in experiences),
            split=spec.validation if validated and not spec.has_years else None,
            folds=spec.validation if spec.validation.folds else None,
        )

    @property
    def covers(self) -> list[str]:
        """The columns in SQL that say which perils a row buys."""
        return [peril.cover for peril in self.perils if peril.covered]

    @property
    def perils_in_rows(self) -> list[PlannedPeril]:
        return [peril for peril in self.perils if peril.claim_count]

    @property
    def counts_in_rows(self) -> bool:
        return bool(self.policies.claim_count or self.perils_in_rows)

    @property
    def amounts_in_rows(self) -> bool:
        return bool(self.policies.claim_amount or any(peril.claim_amount for peril in self.perils))

    def covers_needing(self, rule: str) -> tuple[str, ...]:
        """A row needs this rule's value only if it has one of these covers. With none, every row does."""
        users = [peril for peril in self.perils if rule in peril.rules]
        return tuple(peril.cover for peril in users) if all(peril.covered for peril in users) else ()

    def source(self, table: str) -> Source:
        return self.claims if table == "claims" and self.claims else self.policies

    @property
    def first_day(self) -> dt.date:
        return self.years[0].first_day

    @property
    def last_day(self) -> dt.date:
        return self.years[-1].last_day

    @property
    def rules(self) -> dict[str, LevelRule]:
        return self.spec_rules | self.other.rules

    @property
    def factor_columns(self) -> dict[str, str]:
        """Each factor's column in SQL, where no user's name appears."""
        names = sorted(self.rules)
        return {name: f"factor_{names.index(name)}" for name in self.rules}

    @property
    def splits_by_values(self) -> bool:
        """Whether rows are held out by a hash of their values, for want of an id."""
        return bool(self.split or self.folds) and not self.policies.id

    @property
    def reading_order(self) -> list[str]:
        """The factors, in the spec's order only where that counts: for a row's first fault, and for its hash."""
        if self.splits_by_values:
            return list(self.rules)
        texts = sorted(name for name, rule in self.rules.items() if rule.kind == "text")
        return [name for name in self.rules if name not in texts] + texts

    @property
    def claims_have_years(self) -> bool:
        return bool(self.claims and self.claims.has_years)

    @property
    def whole_rows(self) -> bool:
        """Whether dated rows cannot be split by year, because nothing says when their claims happened."""
        return bool(self.policies.start) and not self.claims_have_years

    @property
    def splits_rows(self) -> bool:
        return bool(self.policies.start) and not self.whole_rows

    @property
    def cuts_into_terms(self) -> bool:
        """Whether a row is cut at each anniversary of its start, for a driver to age within it."""
        return self.splits_rows and any(rule.age for rule in self.rules.values())

    @property
    def marks(self) -> list[str]:
        """The columns that tell cells apart, other than factors.

        Where they can, cells hold their years side by side, and so are several times fewer.
        """
        needed = {
            YEAR: self.years_apart or not self.splits_rows,
            "held_out": self.split,
            "fold": self.folds,
            "charged": self.policies.premium,
        }
        return [mark for mark in needed if needed[mark]] + self.covers

    @property
    def keys(self) -> list[str]:
        """The columns that tell cells apart."""
        return [*self.factor_columns.values(), *self.marks]

    @property
    def rows_keep_their_cell(self) -> bool:
        """Whether all the observations of a dated row fall in one cell, as they need not where a driver ages."""
        return bool(self.rules) and not (self.marks or self.cuts_into_terms or self.policies.has_transactions)
