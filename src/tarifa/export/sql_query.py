"""The tariff as one DuckDB query."""

from ..database import query
from ..levels import AGE_RANGE
from ..spec.values import MISSING
from ..tariff.rating import BASES, HALF_CENT, Rating
from ..tariff.spellings import known_values, lost_in_typing

_PRICES = ("frequency", "severity", "risk_premium", "gross_premium")


def pricing_query(rating: Rating, version: str) -> str:
    parts = list(rating.parts.values())
    columns = [part.rule.column for part in parts] + (rating.scale.columns if rating.scale else [])
    open_factors = [factor for factor in rating.factors if factor.open]
    return query(
        "export/price_risks",
        rating=rating,
        version=version,
        parts=parts,
        columns=list(dict.fromkeys(columns)),
        lost={name: lost_in_typing(values) for name, values in known_values(rating).items()},
        open_factors=open_factors,
        outputs=[*_PRICES, "unseen"] if open_factors else _PRICES,
        missing_level=MISSING,
        age_range=AGE_RANGE,
        half_cent=HALF_CENT,
        bases=BASES,
    )
