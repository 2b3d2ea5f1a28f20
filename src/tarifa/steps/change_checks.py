"""The checks of the step `tariff` against last year's."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..comparison.joint import JointBook
from ..comparison.premiums import old_premiums
from ..comparison.relativities import moved_within_levels, predecessors
from ..errors import listing
from ..findings import Faults, warns
from ..rows.book import Book
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS
from ..tables import Tables, value_of
from ..tariff.rating import Rating
from .setting import Setting

_SHARE_THAT_MATTERS = 0.01


def _large_moves(tables: Tables, limit: float, previous: Rating) -> Faults:
    change = value_of(tables["change_summary"], against="previous", statistic="change") or 0.0
    moved = tables["change_segments"].filter(pl.col("change").abs() > limit, against="previous")
    segments = [f"{factor} {level}: {move:+.0%}" for factor, level, move in moved["factor", "level", "change"].rows()]
    beyond = f"against the approved tariff of {previous.year}, beyond change.warn_above = {limit:g}"
    yield moved
    if abs(change) > limit:
        most = f" The segments that move most are {listing(segments, 4)}." if segments else ""
        yield f"The book's premium moves by {change:+.1%} {beyond}.{most}"
    elif segments:
        yield f"The premium of some segments moves {beyond}: {listing(segments, 4)}. See the table change_segments."


def _not_compared(joint: JointBook) -> Iterator[str]:
    exposure = joint.book.exposure
    for name, stood_in in old_premiums(joint).stood_in.items():
        why = joint.incomparable.get(name, "it lacks their levels")
        yield (
            f"The tariff of {joint.old.year} cannot price {exposure @ stood_in / exposure.sum():.1%} of the exposure "
            f"by {name!r}, since {why}. Its mean relativity stands in, so premiums may move by more than is shown."
        )


def _not_capped(tables: Tables, rating: Rating, previous: Rating) -> Iterator[str]:
    new = tables["change_relativities"].filter(pl.col("old").is_null())
    if names := [f"{factor} {level}" for factor, level in new["factor", "level"].rows()]:
        yield f"Levels that last year's tariff has no relativity for are not capped: {listing(names, 4)}."
    kept = {old.name for before in predecessors(rating.factors, previous).values() for old in before}
    if dropped := [factor.name for factor in previous.factors if factor.name not in kept]:
        yield f"Last year's {listing(dropped)} is no longer rated, and the change that this makes is not capped."
    if previous.scale and not rating.scale:
        yield "Last year's scale is no longer applied, and the change that this makes is not capped."


def _given_scale_not_capped(tables: Tables, most: float) -> Iterator[str]:
    moves = tables["change_relativities"].filter(pl.col("change").abs() > most + 1e-9, factor=BONUS_MALUS)
    largest_first = moves.sort(pl.col("change").abs(), descending=True, maintain_order=True)
    if levels := [f"{level}: {change:+.0%}" for level, change in largest_first["level", "change"].rows()]:
        yield (
            f"A scale's given premiums are not capped, and these levels move by more: {listing(levels, 4)}. To move "
            "them in steps, give this year's premiums in a scale file."
        )


def _redrawn(rating: Rating, last_year: JointBook, most: float) -> Iterator[str]:
    for name, share in moved_within_levels(rating.factors, last_year, most).items():
        if share > _SHARE_THAT_MATTERS:
            yield (
                f"The levels of {name!r} cut across last year's, so {share:.0%} of the exposure may move by more than "
                "the cap. See the table change_summary; to hold them, give the bands or the interaction yourself."
            )


def _monotone_undone(spec: Spec, rating: Rating, book: Book) -> Iterator[str]:
    for factor in rating.factors:
        ordered = list(book.factors[factor.name].spans)
        if not spec.factor(factor.name).monotone or len(ordered) < 2:
            continue
        free, held = (np.diff(np.array(factor.multipliers[kind])[ordered]) for kind in ("uncapped", "relativity"))
        for direction, sign in (("increasing", 1), ("decreasing", -1)):
            is_asked = direction in [spec.factor(factor.name).monotone_in(model) for model in spec.models]
            if is_asked and (sign * free > -1e-12).all() and (sign * held < -1e-12).any():
                yield f"The cap holds {factor.name!r} near last year's relativities, so it is not {direction}."


def _perils_not_capped(rating: Rating, previous: Rating) -> Iterator[str]:
    now = [peril.name for peril in rating.perils]
    before = [peril.name for peril in previous.perils]
    if before and not now:
        yield "Last year's tariff had perils and this one has none, so no relativity is capped."
    if added := [name for name in now if before and name not in before]:
        yield f"Last year's tariff had no peril {listing(added)}, so its relativities are not capped."
    if dropped := [name for name in before if now and name not in now]:
        yield f"Last year's peril {listing(dropped)} is no longer priced, and the change that this makes is not capped."


@warns
def change_within_threshold(setting: Setting, tables: Tables, rating: Rating, last_year: JointBook | None) -> Faults:
    """Every premium could be compared with last year's approved tariff, and moves within change.warn_above."""
    spec = setting.spec
    most = spec.change.max_relativity_change
    is_capped = most is not None
    if last_year and most is not None and not (rating.perils or last_year.perils):
        cap_faults = [
            *_not_capped(tables, rating, last_year.old),
            *_given_scale_not_capped(tables, most),
            *_redrawn(rating, last_year, most),
            *_monotone_undone(spec, rating, last_year.book),
        ]
    else:
        cap_faults = list(_perils_not_capped(rating, last_year.old)) if last_year and is_capped else []
    if setting.peril:  # the rest is of the whole premium
        yield from cap_faults
        return
    if setting.incomparable:
        yield f"Only one of this tariff and {setting.incomparable} is in money, so they are not compared."
    if last_year:
        yield from _large_moves(tables, spec.change.warn_above, last_year.old)
        yield from _not_compared(last_year)
    yield from cap_faults
    if is_capped and not last_year:
        yield "change.max_relativity_change has no effect, since no comparable tariff of the year before is approved."
