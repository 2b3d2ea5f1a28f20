"""The whole spec, and the rules that reach across its tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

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
from .sources import Claims, Policies
from .values import BONUS_MALUS, YEAR, MonthDay, Name, Share, column_key


class Spec(Table):
    name: Name
    currency: str = ""
    effective: MonthDay = "01-01"
    max_set_aside: Share = 0.02
    policies: Policies
    claims: Claims | None = None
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

    @property
    def has_amounts(self) -> bool:
        return bool(self.claims.amount if self.claims else self.policies.claim_amount)

    @property
    def has_years(self) -> bool:
        return bool(self.policies.start or self.policies.year)

    @property
    def claims_have_years(self) -> bool:
        """Whether the claims table says when each claim happened."""
        return bool(self.claims and (self.claims.date or self.claims.year))

    @property
    def models(self) -> dict[str, ModelSpec]:
        if self.pure_premium:
            return {"pure_premium": self.pure_premium}
        severity: dict[str, ModelSpec] = {"severity": self.severity or Severity()} if self.has_amounts else {}
        return {"frequency": self.frequency or Frequency(), **severity}

    def factor(self, name: str) -> Factor:
        return self.factors.get(name) or Factor()

    @property
    def factor_names(self) -> list[str]:
        """Every factor that a model or a diagnostic names, but the year."""
        named = [*(name for model in self.models.values() for name in model.names), *self.diagnostics.factors]
        return [name for name in dict.fromkeys(named) if name != YEAR]

    def parts(self, name: str) -> list[str]:
        """The factors, each read from one column, that this one is made of."""
        return self.factor(name).interaction or [name]

    @property
    def rules(self) -> dict[str, LevelRule]:
        """Every factor that is read from a column, the book's bonus-malus level included."""
        rules = {part: self.factor(part).rule(part) for name in self.factor_names for part in self.parts(name)}
        if self.policies.bonus_malus_level:
            rules[BONUS_MALUS] = LevelRule(self.policies.bonus_malus_level)
        return rules

    def _input_faults(self) -> Iterator[tuple[object, str]]:
        policies, claims, experience = self.policies, self.claims, self.experience
        in_row = policies.claim_count or policies.claim_amount
        yield (
            claims and in_row,
            "claims stand either in [claims] or in policies.claim_count and claim_amount, not both.",
        )
        yield (
            not claims and not policies.claim_count,
            "claims must be counted, even for a pure premium. Add [claims], or policies.claim_count.",
        )
        yield (
            claims and (not policies.id or len(policies.id) != len(claims.policy)),
            "claims are matched by claims.policy and policies.id. Give both, each with as many columns.",
        )
        for key in ("amount_development", "amount_trend", "large_loss"):
            yield getattr(experience, key) and not self.has_amounts, f"experience.{key} needs claim amounts. Name them."
        for key in ("amount_development", "count_development", "amount_trend", "frequency_trend"):
            timed = self.has_years or (self.claims_have_years and key.startswith("amount"))
            yield (
                getattr(experience, key) and not timed,
                f"experience.{key} goes by year, and the policies have none. Give start and end, or year.",
            )

    def _model_faults(self) -> Iterator[tuple[object, str]]:
        yield (
            self.pure_premium and (self.frequency or self.severity),
            "[pure_premium] replaces [frequency] and [severity].",
        )
        yield not (self.frequency or self.pure_premium), "there is no model. Add [frequency] with its factors."
        yield (
            not self.has_amounts and (self.pure_premium or (self.severity and self.severity.names)),
            "a model of cost needs claim amounts. Name them in claims.amount or policies.claim_amount.",
        )
        parts = [part for name in self.factor_names for part in self.factor(name).interaction]
        for name in (YEAR, BONUS_MALUS):
            yield (
                name in (*self.factors, *self.factor_names, *parts),
                f"{name!r} is reserved, and takes no table or interaction. To rate a column, name the factor "
                f'otherwise, with column = "{name}".',
            )
        for part in parts:
            yield (
                self.factor(part).numeric or self.factor(part).interaction,
                f"{part!r} is numeric or an interaction, and cannot be part of an interaction. Give it bands.",
            )
        for name, rule in self.rules.items():
            yield rule.age and not self.has_years, f"factors.{name}.age_from needs policies.start or policies.year."
        for key, model in self.models.items():
            yield YEAR in model.control and not self.has_years, f"{key}.control has 'year', and the policies have none."
            for name in model.credibility:
                factor = self.factor(name)
                yield (
                    factor.numeric or (factor.fixed and key != "severity") or factor.smooth or factor.monotone,
                    f"{name!r} is under {key}.credibility, so it cannot be numeric, fixed, smooth or monotone.",
                )
        first = next(iter(self.models.values()))
        for name in self.factor_names:
            yield (
                self.factor(name).fixed and name not in first.names,
                f"factors.{name}.fixed sets frequency relativities. List {name!r} under that model's factors.",
            )

    def _scale_faults(self) -> Iterator[tuple[object, str]]:
        scale, level = self.bonus_malus, self.policies.bonus_malus_level
        yield level and not scale, "policies.bonus_malus_level needs a scale. Add [bonus_malus]."
        if scale:
            yield self.pure_premium, "a bonus-malus scale needs [frequency] and [severity], not [pure_premium]."
            yield (
                scale.lapse_rate is None and not level,
                "bonus_malus.lapse_rate is needed to balance the scale, unless policies.bonus_malus_level is given. "
                "Set it to the share of policyholders who leave each year, such as 0.1.",
            )
            yield (
                scale.offset and not level,
                "bonus_malus.offset needs the book's own levels: policies.bonus_malus_level.",
            )
            for name in {name for model in self.models.values() for name in model.names} - {YEAR}:
                columns = [column_key(self.factor(part).rule(part).column) for part in self.parts(name)]
                yield (
                    level and column_key(level) in columns,
                    f"the column {level!r} is the bonus-malus level, and cannot also be the rating factor {name!r}: "
                    "the level would be charged twice. Remove the factor.",
                )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for faults in (self._input_faults(), self._model_faults(), self._scale_faults()):
            for fault, message in faults:
                if fault:
                    raise ValueError(message)
        return self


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
