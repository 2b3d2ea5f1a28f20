"""The tables that say how the tariff is worked out."""

import datetime as dt
import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..errors import listing
from ..toml_files import Table
from .values import YEAR, FilePath, Fraction, MonthDay, Name, Names, NotNegative, Positive, Share, per_unit

DEVELOPMENTS = ("amount_development", "count_development")
TRENDS = ("frequency_trend", "amount_trend")

Trend = Annotated[float, Field(gt=-1, lt=1)]


class Adjustments(Table):
    """The keys of `[experience]` that a peril may have its own of."""

    amount_development: list[Positive] | Literal["estimate"] = Field(default_factory=list)
    count_development: list[Positive] | Literal["estimate"] = Field(default_factory=list)
    tail: Positive = 1.0
    amount_trend: Trend | Literal["estimate"] = 0
    frequency_trend: Trend | Literal["estimate"] = 0
    large_loss: Positive | None = None
    recoveries: Literal["drop", "net"] = "drop"

    def to_estimate(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) == "estimate"]

    def development(self, key: str) -> list[float]:
        """The factors given; none while they are yet to be estimated."""
        return [] if self.to_estimate(key) else list(getattr(self, key))

    def trend(self, key: str) -> float:
        """The rate given; 0 while it is yet to be estimated."""
        return 0.0 if self.to_estimate(key) else float(getattr(self, key))


class Experience(Adjustments):
    years: Annotated[int, Field(ge=1, le=100)] = 5
    lag: Annotated[int, Field(ge=0, le=100)] = 1
    cutoff: MonthDay = "12-31"
    valuation_lag: Annotated[int, Field(ge=0, le=1200)] = 0


class ModelSpec(Table):
    family: str
    factors: Names = Field(default_factory=list)
    control: Names = Field(default_factory=list)
    credibility: Names = Field(default_factory=list)
    automatic: Names = Field(default_factory=list)
    interactions: Annotated[int, Field(ge=0, le=20)] = 0
    proportional_to: Name | None = None
    select: Literal["none", "lrt", "aic_backward", "aic_forward"] = "none"
    alpha: Fraction = 0.05
    dispersion: Literal["pearson", "deviance", "ml"] = "pearson"

    @property
    def units(self) -> list[str]:
        """The factor, if any, that the mean is in proportion to."""
        return [per_unit(self.proportional_to)] if self.proportional_to else []

    @property
    def names(self) -> list[str]:
        return [*self.factors, *self.automatic, *self.control, *self.credibility, *self.units]

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if twice := sorted({name for name in self.names if self.names.count(name) > 1}):
            raise ValueError(
                f"{listing(twice)} is listed twice. A factor goes in one of factors, automatic, control, credibility."
            )
        if YEAR in self.factors + self.automatic + self.credibility:
            raise ValueError("'year' is the calendar year, which cannot be rated. List it under control.")
        if self.dispersion == "ml" and self.family == "quasi_poisson":
            raise ValueError('quasi_poisson has no likelihood. Set dispersion to "pearson" or "deviance".')
        return self


class Frequency(ModelSpec):
    family: Literal["poisson", "quasi_poisson", "negative_binomial"] = "poisson"


class Severity(ModelSpec):
    family: Literal["gamma", "inverse_gaussian", "gaussian"] = "gamma"


class PurePremium(ModelSpec):
    family: Literal["tweedie"] = "tweedie"
    power: Annotated[float, Field(gt=1, lt=2)] | Literal["estimate"] = 1.5


class BonusMalus(Table):
    scale: FilePath
    relativities: Literal["given", "bayes", "linear"] = "given"
    mixing: Literal["gamma", "two_point"] = "gamma"
    shape: Annotated[float, Field(gt=0, le=1e6)] | None = None
    discount: Fraction = 0.96
    lapse_rate: Share | None = None
    open_book: bool | None = None
    entry: dict[str, Share] = Field(default_factory=dict)
    horizon: Annotated[int, Field(ge=1, le=1000)] | None = None
    offset: bool = False
    perils: Names = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shape and self.mixing != "gamma":
            raise ValueError('shape belongs to mixing = "gamma". Remove one.')
        if (self.open_book or self.entry) and self.lapse_rate is None:
            raise ValueError(
                f"{'open_book' if self.open_book else 'entry'} needs lapse_rate. Set it to the share of policyholders "
                "who leave each year, such as 0.1."
            )
        return self


class Loadings(Table):
    safety: NotNegative = 0.0
    prevention: NotNegative = 0.0
    fixed_expense: NotNegative = 0.0
    expense_ratio: Annotated[float, Field(ge=0, lt=1)] = 0.0
    minimum_premium: NotNegative = 0.0


class Diagnostics(Table):
    factors: Names = Field(default_factory=list)


class Validation(Table):
    holdout: bool = True
    share: Fraction = 0.2
    seed: int = 1
    folds: Annotated[int, Field(ge=2, le=20)] | None = None

    @property
    def is_on(self) -> bool:
        return self.holdout or bool(self.folds)

    @model_validator(mode="before")
    @classmethod
    def _folds_replace_the_holdout(cls, keys: object) -> object:
        return {"holdout": False} | keys if isinstance(keys, dict) and "folds" in keys else keys


class Change(Table):
    warn_above: NotNegative = 0.1
    max_relativity_change: NotNegative | None = None


class Schedule(Table):
    cron: Name | None = None
    timezone: Name = "UTC"
    quiet_minutes: Annotated[float, Field(ge=0, le=100_000)] = 2.0
    notify: Name | Annotated[list[str], Field(min_length=1)] | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str) -> str:
        try:
            dt.datetime.now(zoneinfo.ZoneInfo(value))
        except (KeyError, ValueError, OSError):
            raise ValueError(f'{value!r} is not a time zone. Write it like "Europe/Zagreb".') from None
        return value
