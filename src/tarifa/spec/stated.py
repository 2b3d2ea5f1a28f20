"""A spec's tables as they are stated, and what follows from them."""

import re
from collections.abc import Mapping
from typing import Self

from pydantic import Field, field_validator

from ..places import DIGITS
from ..toml_files import Table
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
from .perils import Peril
from .sources import Claims, LookupSource, Policies, Source
from .values import BONUS_MALUS, PER_UNIT_OF, YEAR, MonthDay, Name, Share, column_key, coordinates_of


class Stated(Table):
    name: Name
    currency: str = ""
    effective: MonthDay = "01-01"
    max_set_aside: Share = 0.02
    policies: Policies
    claims: Claims | None = None
    lookups: dict[str, LookupSource] = Field(default_factory=dict)
    experience: Experience = Experience()
    factors: dict[Name, Factor] = Field(default_factory=dict)
    perils: dict[str, Peril] = Field(default_factory=dict)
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

    @field_validator("lookups", "perils")
    @classmethod
    def _fit_for_files(cls, tables: dict[str, object]) -> dict[str, object]:
        for name in tables:
            if not re.fullmatch(r"\w{1,40}", name) or [other.casefold() for other in tables].count(name.casefold()) > 1:
                raise ValueError(
                    f"{name!r} names a file or a column, so it takes up to 40 letters, digits and _, unlike any other."
                )
        return tables

    def of_peril(self, name: str) -> Self:
        """The spec of this peril alone, but for which claims and rows are its own."""
        peril = self.perils[name]
        is_scaled = name in self.perils_on_the_scale
        in_rows = {"claim_count": peril.claim_count, "claim_amount": peril.claim_amount, "premium": None}
        keys = {
            "perils": {},
            "policies": self.policies.model_copy(update=in_rows | ({} if is_scaled else {"bonus_malus_level": None})),
            "experience": self.experience.model_copy(update=peril.adjustments),
            "bonus_malus": self.bonus_malus if is_scaled else None,
            "factors": {factor: self.factor(factor) for factor in self.factors},
        }
        return self.model_copy(update=keys | peril.models)

    def with_estimates(self, estimates: Mapping[str, object]) -> Self:
        """With these keys of `[experience]` as if they had been given."""
        return self.model_copy(update={"experience": self.experience.model_copy(update=estimates)})

    @property
    def each_peril(self) -> list[Self]:
        """A spec without perils is its own only one."""
        return [self.of_peril(name) for name in self.perils] or [self]

    @property
    def perils_on_the_scale(self) -> list[str]:
        listed = self.bonus_malus.perils or self.perils if self.bonus_malus else ()
        return [name for name in self.perils if name in listed]

    @property
    def all_models(self) -> list[ModelSpec]:
        """Of every peril."""
        specs = [self.model_copy(update=peril.models) for peril in self.perils.values()] or [self]
        return [model for spec in specs for model in spec.models.values()]

    @property
    def sources(self) -> dict[str, Source]:
        return {"policies": self.policies, **({"claims": self.claims} if self.claims else {})}

    @property
    def has_amounts(self) -> bool:
        in_rows = self.policies.claim_amount or any(peril.claim_amount for peril in self.perils.values())
        return bool(self.claims.amount if self.claims else in_rows)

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
        return any(model.credibility for model in self.all_models)

    @property
    def needs_policy_totals(self) -> bool:
        """Whether each policy's claims are to be set against its fitted frequency."""
        return "frequency" in self.models and (self.has_credibility or self.bonus_malus is not None)

    def factor(self, name: str) -> Factor:
        if name.endswith(PER_UNIT_OF):
            return Factor(column=name.removesuffix(PER_UNIT_OF), numeric=True)
        factor = self.factors.get(name) or Factor()
        names_levels = factor.bands or factor.groups or factor.order or factor.base or factor.min_exposure
        if factor.age_from and not names_levels and name in self.automatic_names:
            return factor.model_copy(update={"bands": "auto"})  # or an age that the book lacks would get the mean
        return factor

    @property
    def automatic_names(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.all_models for name in model.automatic))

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
        return list(dict.fromkeys(name for model in self.all_models for name in model.names))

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
