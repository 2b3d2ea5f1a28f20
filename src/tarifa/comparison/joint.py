"""A book as an old tariff sees it, whose factors may be defined differently from the book's own."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..coded import Coded
from ..ingest.records import Wanted
from ..rows.book import Book
from ..rows.book_rows import BookRows
from ..rows.plan import OtherTariff, Plan
from ..rows.product_rows import ProductRows
from ..shaping.shaping import file_columns
from ..spec.factors import LevelRule
from ..spec.values import BONUS_MALUS
from ..tariff.rating import RatedFactor, Rating
from ..tariff.spellings import known_values, stored_spellings

Rows = BookRows | ProductRows

_UNIT_CHANGE = 1.25  # a numeric factor whose mean and largest value both move by this ratio is in another unit


def columns_for(old: Rating) -> list[Wanted]:
    """Those that the snapshot keeps, if the file still has them, for the old tariff to price each row."""
    return [replace(column, asked_by="last year's tariff", optional=True) for column in old.file_columns()]


def _is_in_another_unit(factor: RatedFactor, levels: Coded, exposure: Floats) -> bool:
    """Whether the book's numbers are nothing like those that the factor was made on."""
    rule = factor.parts[0].rule
    if len(factor.parts) > 1 or rule.kind != "number":
        return False
    earned = levels.sum(exposure)
    if levels.values is None or not factor.span:
        held = [
            level for level, years in zip(levels.levels, earned, strict=True) if years and level in rule.band_levels()
        ]
        return len(held) == 1 and len(set(factor.levels) & set(rule.band_levels())) > 1
    is_known = ~np.isnan(levels.values)
    if not is_known.any():
        return False
    least, mean, most = factor.span
    now = np.array([np.average(levels.values[is_known], weights=earned[is_known]), levels.values[is_known].max()])
    ratios = now / [mean, most]
    has_moved = (ratios > _UNIT_CHANGE).all() or (ratios < 1 / _UNIT_CHANGE).all()
    return bool(not least <= now[0] <= most or (least >= 0 and has_moved))


@dataclass(frozen=True)
class JointBook:
    """A book whose cells also tell the levels of the `old` tariff apart.

    `old_sources` has the levels of those of its parts, and of its scale, whose columns the book has.
    `perils` has the same for each of its perils.
    """

    book: Book
    old: Rating
    old_sources: dict[str, Coded]
    perils: dict[str, "JointBook"] = field(default_factory=dict)

    @cached_property
    def old_levels(self) -> dict[str, Coded]:
        """Of each old factor that the book has the columns for."""
        readable = [
            factor for factor in self.old.factors if all(part.name in self.old_sources for part in factor.parts)
        ]
        return {factor.name: factor.resolve(self.old_sources) for factor in readable}

    @cached_property
    def incomparable(self) -> dict[str, str]:
        """The old factors that can price no row of this book, and why."""
        reasons = {name: why for peril in self.perils.values() for name, why in peril.incomparable.items()}
        for peril in self.old.perils:
            if peril.cover and peril.cover not in self.old_sources:
                reasons[peril.cover] = "the policies lack its column"
        for factor in self.old.factors:
            if factor.name not in self.old_levels:
                reasons[factor.name] = "the policies lack its column"
            elif _is_in_another_unit(factor, self.old_levels[factor.name], self.book.exposure):
                reasons[factor.name] = "its values seem to be in another unit now"
        return reasons

    def old_relativity(self, factor: RatedFactor) -> Floats:
        """Each cell's, as a quote would give it; NaN where that would fail or mean nothing."""
        if factor.name in self.incomparable:
            return np.full(self.book.size, np.nan)
        return factor.multiplier(self.old_sources)


def _can_read(old: Rating, rule: LevelRule, plan: Plan) -> bool:
    """Whether the snapshot has all that the old tariff would work this rule's column out from."""
    in_snapshot = plan.inputs.tables["policies"].columns
    return all(column.key in in_snapshot for column in file_columns(old.shaping.column(rule.column)))


def _old_rules(old: Rating, rows: Rows) -> dict[str, LevelRule]:
    """Where a rule's column is gone, that of the book's own factor of the same name and kind stands in."""
    rules = {name: part.rule for name, part in old.parts.items()} | old.coordinates
    rules |= {peril.cover: LevelRule(peril.cover) for peril in old.perils if peril.cover}
    if old.scale:
        rules[BONUS_MALUS] = LevelRule(old.scale.columns[0])
    for name, rule in rules.items():
        namesake = rows.rules.get(name)
        if namesake and namesake.kind == rule.kind and not _can_read(old, rule, rows.plan):
            rules[name] = replace(rule, column=namesake.column)
    return rules


def _is_read_alike(old: Rating, rule: LevelRule, plan: Plan) -> bool:
    is_shaped_alike = old.shaping.needed_for([rule.column]) == plan.shapings["policies"].needed_for([rule.column])
    return is_shaped_alike and set(old.missing) == set(plan.policies.missing)


def _names_in_book(old: Rating, rows: Rows, other: OtherTariff) -> dict[str, str]:
    """For each of the old tariff's rules, the source that serves it. Those that the book lacks are added to `other`."""
    known = known_values(old)
    names = {}
    for name, rule in _old_rules(old, rows).items():
        spellings = stored_spellings(known.get(name, ()))
        ours = next((ours for ours, our_rule in rows.rules.items() if our_rule == rule), None)
        is_alike = ours and not spellings and _is_read_alike(old, rule, rows.plan)
        if not is_alike and _can_read(old, rule, rows.plan):
            ours = f"{name} (old {len(other.rules)})"
            other.rules[ours] = rule
            other.spellings[ours] = spellings
        if ours:
            names[name] = ours
    return names


def joint_book(old: Rating, rows: Rows) -> JointBook:
    """Where the old tariff reads a column in another way, the rows are gone through again with both."""
    other = OtherTariff(missing=old.missing, shaping=old.shaping)
    ratings = [old, *old.by_peril.values()]
    names = [_names_in_book(rating, rows, other) for rating in ratings]
    book = rows.book_with(other) if other.rules else rows.book
    whole, *perils = (
        JointBook(book, rating, {name: book.sources[ours] for name, ours in names_in_book.items()})
        for rating, names_in_book in zip(ratings, names, strict=True)
    )
    return replace(whole, perils=dict(zip(old.by_peril, perils, strict=True)))
