"""A book as an old tariff sees it, whose factors may be defined differently from the book's own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..coded import Coded
from ..ingest.records import Wanted
from ..rows.book import Book
from ..rows.book_rows import BookRows
from ..spec.factors import LevelRule
from ..spec.values import BONUS_MALUS, column_key
from ..tariff.rating import RatedFactor, Rating

_UNIT_CHANGE = 1.25  # a numeric factor whose mean and largest value both move by this ratio is in another unit


def columns_for(old: Rating) -> list[Wanted]:
    """Those that the snapshot keeps, if the file still has them, for the old tariff to price each row."""
    rules = [part.rule for part in old.parts.values()]
    if old.scale and old.scale.column:
        rules.append(LevelRule(old.scale.column))
    return [Wanted(rule.column, rule.kind, "last year's tariff", optional=True) for rule in rules]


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
    """

    book: Book
    old: Rating
    old_sources: dict[str, Coded]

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
        reasons = {}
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
        levels = self.old_levels[factor.name]
        return factor.by_level(levels)[levels.codes]


def _old_rules(old: Rating, rows: BookRows) -> dict[str, LevelRule]:
    """Where a rule's column is gone, that of the book's own factor of the same name and kind stands in."""
    rules = {name: part.rule for name, part in old.parts.items()}
    if old.scale:
        rules[BONUS_MALUS] = LevelRule(old.scale.columns[0])
    columns = rows.plan.inputs.tables["policies"].columns
    readable = {}
    for name, rule in rules.items():
        namesake = rows.plan.rules.get(name)
        if column_key(rule.column) in columns:
            readable[name] = rule
        elif namesake and namesake.kind == rule.kind:
            readable[name] = replace(rule, column=namesake.column)
    return readable


def joint_book(old: Rating, rows: BookRows) -> JointBook:
    """Where the old tariff reads a column in another way, the rows are gone through again with both."""
    reads_alike = set(old.missing) == set(rows.plan.policies.missing)
    names = {}
    extra_rules = {}
    for name, rule in _old_rules(old, rows).items():
        same = [ours for ours, our_rule in rows.plan.rules.items() if our_rule == rule and reads_alike]
        names[name] = same[0] if same else f"{name} (old)"
        if not same:
            extra_rules[names[name]] = rule
    book = rows.book_with(extra_rules, old.missing) if extra_rules else rows.book
    return JointBook(book, old, {name: book.sources[ours] for name, ours in names.items()})
