"""The step `automatic_factors`: the bands, strengths and pairs that the book chooses, before the cells are built."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..banding import DIGITS, needs_more_digits
from ..errors import listing
from ..findings import Faults, warns
from ..models.choosing import Chooser, Settlement
from ..places import NEIGHBOURS
from ..rows.book import Book
from ..rows.sources import values_as_read
from ..spec.spec import Spec
from ..spec.values import real_levels
from .development import Development
from .exposure import Exposure, chooser_of
from .setting import Setting
from .step import Result, step
from .trends import Trends

_UNLOCATED_SHARE = 0.01
_COLUMNS = {
    **dict.fromkeys(("model", "factor", "kind", "outcome"), pl.String),
    "levels": pl.Int64,
    **dict.fromkeys(("strength", "evidence"), pl.Float64),
}


@dataclass(frozen=True)
class AutomaticFactors(Result):
    chooser: Chooser
    settlement: Settlement


def estimates_of(development: Development | None, trends: Trends | None) -> dict[str, object]:
    return {key: value for result in (development, trends) if result for key, value in result.estimates.items()}


def _kind(name: str, book: Book) -> str:
    factor = book.factors[name]
    return "located" if factor.places is not None else "ordered" if factor.spans else "shrunk"


def _choices_table(spec: Spec, settlement: Settlement) -> pl.DataFrame:
    rows = []
    for model, chosen in settlement.chosen.items():
        for name in [*spec.models[model].automatic, *chosen.pairs] if chosen.choices else []:
            assert chosen.choices
            factor = settlement.book.factors[name]
            settled = chosen.settled.get(name)
            joined = len(factor.spans) - len(settled.lengths) if settled and settled.lengths else 0
            kind = "pair" if name in chosen.pairs else _kind(name, settlement.book)
            kept = ("kept", factor.size - joined, settled.strengths[0]) if settled else ("no signal", None, None)
            rows.append((model, name, kind, *kept, chosen.choices.evidence.get(name, 0.0)))
    return pl.DataFrame(rows, _COLUMNS, orient="row")


@warns
def places_are_located(book: Book) -> Faults:
    """The places of a located factor have coordinates."""
    for name, factor in book.factors.items():
        if factor.places is None:
            continue
        exposure = book.exposure_by_level[name]
        lost = [level for level in real_levels(factor.levels) if np.isnan(factor.places[level, 0])]
        share = exposure[lost].sum() / exposure.sum()
        if share > _UNLOCATED_SHARE:
            yield (
                f"{len(lost):,} places of {name!r}, with {share:.0%} of the exposure, have no coordinates: "
                f"{listing(factor.levels[level] for level in lost)}. They borrow from no neighbour. Add them."
            )
        points = {tuple(place) for place in factor.places.tolist() if not np.isnan(place[0])}
        if len(points) <= NEIGHBOURS < factor.size / 2 and share <= _UNLOCATED_SHARE:
            yield f"The {factor.size:,} places of {name!r} lie at {len(points)} points. Check factors.{name}.location."


@warns
def bands_can_be_made(chooser: Chooser) -> Faults:
    """The values behind automatic bands differ in their first four digits."""
    for name in chooser.spec.banded_automatically:
        values, _ = values_as_read(chooser.plan, name, chooser.shares)
        if needs_more_digits(values):
            yield (
                f"Automatic bands tell {DIGITS} digits apart, and to those all values of {name!r} are about "
                f"{values[0]:g}. Give its bands, or subtract that much from it in [policies.columns]."
            )


@step(
    "Choosing automatic factors",
    [places_are_located, bands_can_be_made],
    applies_to=lambda spec: spec.makes_choices,
    by_peril=True,
)
def automatic_factors(
    setting: Setting, exposure: Exposure, development: Development | None, trends: Trends | None
) -> AutomaticFactors:
    chooser = chooser_of(setting, exposure, estimates_of(development, trends))
    settlement = chooser.settle()
    table = _choices_table(setting.spec, settlement)
    headline = {
        "kept": len(table.filter(pl.col("kind") != "pair", outcome="kept")),
        "no_signal": len(table.filter(outcome="no signal")),
        "pairs": len(table.filter(kind="pair")),
    }
    findings = [places_are_located(settlement.book), bands_can_be_made(chooser)]
    return AutomaticFactors(
        chooser, settlement, tables={"automatic": table}, findings=findings, headline=dict(headline)
    )
