"""The tables `[perils.<name>]`."""

from typing import Any, Self

from pydantic import Field, model_validator

from .methods import Adjustments, Frequency, PurePremium, Severity
from .values import Levels, Name


class Peril(Adjustments):
    only: dict[Name, Levels] = Field(default_factory=dict)
    claim_count: Name | None = None
    claim_amount: Name | None = None
    covered: Name | None = None
    frequency: Frequency | None = None
    severity: Severity | None = None
    pure_premium: PurePremium | None = None

    @property
    def adjustments(self) -> dict[str, Any]:
        """Those that it sets."""
        return {key: getattr(self, key) for key in Adjustments.model_fields if key in self.model_fields_set}

    @property
    def models(self) -> dict[str, Any]:
        """Those that take the place of the spec's. One kind of model replaces the other kind too."""
        if self.pure_premium:
            return {"pure_premium": self.pure_premium, "frequency": self.frequency, "severity": self.severity}
        given = {key: model for key in ("frequency", "severity") if (model := getattr(self, key))}
        return given | {"pure_premium": None} if given else {}

    @model_validator(mode="after")
    def _claims_in_one_place(self) -> Self:
        if self.only and (self.claim_count or self.claim_amount):
            raise ValueError("give only, for claims in a table, or claim_count and claim_amount, not both.")
        return self
