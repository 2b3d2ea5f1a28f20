"""The wrong results of earlier releases that today's steps correct.

No wrong rule is kept alive. An audit derives an old version by today's rules, and this list lets it say why the two
differ. A version's manifest names the corrections that it was made with.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from ..spec.spec import Spec
from ..tables import Tables
from ..tariff.rating import Rating


@dataclass(frozen=True)
class Stored:
    """An old version as stored, and the tables `derived` from it today, of which there are none if it is refused."""

    spec: Spec
    rating: Rating
    tables: Tables
    derived: Tables


@dataclass(frozen=True)
class Correction:
    """`touches` tells whether a version has what the wrong rule acted on.

    One that `sets_prices` may then change any table. `diagnostics` has the tables that it may change while prices stay
    as they are, each with a filter for the rows that it may change.
    """

    name: str
    rule: str
    touches: Callable[[Stored], object]
    sets_prices: bool = True
    diagnostics: dict[str, pl.Expr] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.name!r} ({self.rule})"


CORRECTIONS: tuple[Correction, ...] = ()
