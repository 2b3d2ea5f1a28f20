"""The whole spec, and the rules that reach across its tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

from ..places import DIGITS
from ..toml_files import Table, parse, read_bytes
from .factors import Factor, LevelRule
from .methods import (
    BonusMalus,
    Change,
    Diagnostics,
    Experience,
    Frequency,
    Loadings,
    ModelSpec,
    PurePremium,
    Schedule,
    Severity,
    Validation,
)
from .sources import Claims, LookupSource, Policies, Source
from .values import BONUS_MALUS, YEAR, MonthDay, Name, Share, column_key, coordinates_of


class Spec(Table):
    name: Name
    currency: str = ""
    effective: MonthDay = "01-01"
    max_set_aside: Share = 0.02
    policies: Policies
    claims: Claims | None = None
    lookups: dict[str, LookupSource] = Field(default_factory=dict)
    experience: Experience = Experience()
    factors: dict[Name, Factor] = Field(default_factory=dict)
    frequency: Frequency | None = None
    severity: Severity | None = None
    pure_premium: PurePremium | None = None
    bonus_malus: BonusMalus | None = None
    loadings: Loadings = Loadings()
    diagnostics: Diagnostics = Diagnostics()
    validation: Validation = Validation(holdout=False)
    change: Change = Change()
    schedule: Schedule = Schedule()

    @field_validator("name")
    @classmethod
    def _fit_for_a_folder(cls, value: str) -> str:
        if not re.fullmatch(r"\w[\w-]{0,59}", value):
            raise ValueError(f"{value!r} names a folder, so it takes up to 60 letters, digits, _ and -, and no others.")
        return value

    @field_validator("lookups")
    @classmethod
    def _fit_for_files(cls, lookups: dict[str, LookupSource]) -> dict[str, LookupSource]:
        for name in lookups:
            if (
                not re.fullmatch(r"\w{1,40}", name)
                or [other.casefold() for other in lookups].count(name.casefold()) > 1
            ):
                raise ValueError(
                    f"{name!r} names a file, so it takes up to 40 letters, digits and _, unlike any other."
                )
        return lookups

    @property
    def sources(self) -> dict[str, Source]:
        return {"policies": self.policies, **({"claims": self.claims} if self.claims else {})}

    @property
    def has_amounts(self) -> bool:
        return bool(self.claims.amount if self.claims else self.policies.claim_amount)

    @property
    def has_years(self) -> bool:
        return self.policies.has_years

    @property
    def claims_have_years(self) -> bool:
        return bool(self.claims and self.claims.has_years)

    @property
    def models(self) -> dict[str, ModelSpec]:
        if self.pure_premium:
            return {"pure_premium": self.pure_premium}
        severity: dict[str, ModelSpec] = {"severity": self.severity or Severity()} if self.has_amounts else {}
        return {"frequency": self.frequency or Frequency(), **severity}

    @property
    def has_credibility(self) -> bool:
        return any(model.credibility for model in self.models.values())

    @property
    def needs_policy_totals(self) -> bool:
        """Whether each policy's claims are to be set against its fitted frequency."""
        return "frequency" in self.models and (self.has_credibility or self.bonus_malus is not None)

    def factor(self, name: str) -> Factor:
        factor = self.factors.get(name) or Factor()
        names_levels = factor.bands or factor.groups or factor.order or factor.base or factor.min_exposure
        if factor.age_from and not names_levels and name in self.automatic_names:
            return factor.model_copy(update={"bands": "auto"})  # or an age that the book lacks would get the mean
        return factor

    @property
    def automatic_names(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.models.values() for name in model.automatic))

    @property
    def banded_automatically(self) -> list[str]:
        return [name for name in self.factor_names if self.factor(name).bands == "auto"]

    @property
    def makes_choices(self) -> bool:
        """Whether bands, strengths or pairs are left to the book."""
        return bool(self.automatic_names or self.banded_automatically)

    @property
    def modelled_names(self) -> list[str]:
        """Every factor that a model names, the year included."""
        return list(dict.fromkeys(name for model in self.models.values() for name in model.names))

    @property
    def factor_names(self) -> list[str]:
        """Every factor that a model or a diagnostic names, but the year."""
        return [name for name in dict.fromkeys([*self.modelled_names, *self.diagnostics.factors]) if name != YEAR]

    def parts(self, name: str) -> list[str]:
        """The factors, each read from one column, that this one is made of."""
        return self.factor(name).interaction or [name]

    def columns_of(self, name: str) -> list[str]:
        """The keys of the columns that a factor is read from."""
        columns = [self.factor(part).rule(part).column for part in self.parts(name) if part != YEAR]
        return [column_key(column) for column in (*columns, *self.factor(name).location)]

    @property
    def rules(self) -> dict[str, LevelRule]:
        """Every factor that is read from a column, the book's bonus-malus level included."""
        rules = {part: self.factor(part).rule(part) for name in self.factor_names for part in self.parts(name)}
        for name in self.factor_names:
            for axis, column in zip(coordinates_of(name), self.factor(name).location, strict=False):
                rules[axis] = LevelRule(column, digits=DIGITS)
        if self.policies.bonus_malus_level:
            rules[BONUS_MALUS] = LevelRule(self.policies.bonus_malus_level)
        return rules

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for rule in (_claim_faults, _experience_faults, _model_faults, _factor_faults, _role_faults, _scale_faults):
            for fault in rule(self):
                raise ValueError(fault)
        return self


def _claim_faults(spec: Spec) -> Iterator[str]:
    policies = spec.policies
    if spec.claims and (policies.claim_count or policies.claim_amount):
        yield "claims stand either in [claims] or in policies.claim_count and claim_amount, not both."
    if not spec.claims and not policies.claim_count:
        yield "claims must be counted, even for a pure premium. Add [claims], or policies.claim_count."
    if spec.claims and (not policies.id or len(policies.id) != len(spec.claims.policy)):
        yield "claims are matched by claims.policy and policies.id. Give both, each with as many columns."


def _experience_faults(spec: Spec) -> Iterator[str]:
    for key in ("amount_development", "amount_trend", "large_loss"):
        if getattr(spec.experience, key) and not spec.has_amounts:
            yield f"experience.{key} needs claim amounts. Name them."
    for key in ("amount_development", "count_development", "amount_trend", "frequency_trend"):
        has_years = spec.has_years or (spec.claims_have_years and key.startswith("amount"))
        if getattr(spec.experience, key) and not has_years:
            yield f"experience.{key} goes by year, and the policies have none. Give start and end, or year."


def _model_faults(spec: Spec) -> Iterator[str]:
    if spec.pure_premium and (spec.frequency or spec.severity):
        yield "[pure_premium] replaces [frequency] and [severity]."
    if not (spec.frequency or spec.pure_premium):
        yield "there is no model. Add [frequency] with its factors."
    models_cost = spec.pure_premium or (spec.severity and spec.severity.names)
    if models_cost and not spec.has_amounts:
        yield "a model of cost needs claim amounts. Name them in claims.amount or policies.claim_amount."
    for key, model in spec.models.items():
        if YEAR in model.control and not spec.has_years:
            yield f"{key}.control has 'year', and the policies have none."


def _factor_faults(spec: Spec) -> Iterator[str]:
    parts = [part for name in spec.factor_names for part in spec.factor(name).interaction]
    for name in (YEAR, BONUS_MALUS):
        if name in (*spec.factors, *spec.factor_names, *parts):
            yield (
                f"{name!r} is reserved, and takes no table or interaction. To rate a column, name the factor "
                f'otherwise, with column = "{name}".'
            )
    for part in parts:
        if spec.factor(part).numeric or spec.factor(part).interaction:
            yield f"{part!r} is numeric or an interaction, and cannot be part of an interaction. Give it bands."
        if spec.factor(part).bands == "auto":
            yield f"{part!r} is part of an interaction, so its bands cannot be automatic. Give their edges."
    for name, rule in spec.rules.items():
        if rule.age and not spec.has_years:
            yield f"factors.{name}.age_from needs policies.start or policies.year."


def _role_faults(spec: Spec) -> Iterator[str]:
    """A factor's keys must suit the place that the models give it."""
    for key, model in spec.models.items():
        for name in model.credibility:
            factor = spec.factor(name)
            is_fixed = factor.fixed and key != "severity"
            if factor.numeric or is_fixed or factor.smooth or factor.monotone_in(key):
                yield f"{name!r} is under {key}.credibility, so it cannot be numeric, fixed, smooth or monotone."
        for name in model.automatic:
            factor = spec.factor(name)
            if factor.numeric or factor.smooth or (factor.fixed and key != "severity"):
                yield f"{name!r} is under {key}.automatic, so it cannot be numeric, fixed or smooth."
    first_model = next(iter(spec.models.values()))
    for name in spec.factor_names:
        if spec.factor(name).fixed and name not in first_model.names:
            yield f"factors.{name}.fixed sets frequency relativities. List {name!r} under that model's factors."


def _scale_faults(spec: Spec) -> Iterator[str]:
    scale = spec.bonus_malus
    level = spec.policies.bonus_malus_level
    if level and not scale:
        yield "policies.bonus_malus_level needs a scale. Add [bonus_malus]."
    if scale and spec.pure_premium:
        yield "a bonus-malus scale needs [frequency] and [severity], not [pure_premium]."
    if scale and scale.lapse_rate is None and not level:
        yield (
            "bonus_malus.lapse_rate is needed to balance the scale, unless policies.bonus_malus_level is given. "
            "Set it to the share of policyholders who leave each year, such as 0.1."
        )
    if scale and scale.offset and not level:
        yield "bonus_malus.offset needs the book's own levels: policies.bonus_malus_level."
    for name in spec.modelled_names:
        if level and column_key(level) in spec.columns_of(name):
            yield (
                f"the column {level!r} is the bonus-malus level, and cannot also be the rating factor {name!r}: "
                "the level would be charged twice. Remove the factor."
            )


@dataclass(frozen=True)
class SpecFile:
    """A spec with its exact bytes, and the folder that its paths start from."""

    spec: Spec
    content: bytes
    folder: Path

    @classmethod
    def load(cls, path: Path) -> Self:
        content = read_bytes(path)
        return cls(parse(Spec, content, str(path)), content, path.absolute().parent)
