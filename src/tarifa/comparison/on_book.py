"""A book priced under its own tariff and another, whose factors may be defined differently."""

from dataclasses import dataclass

from ..coded import Coded
from ..rows.book import Book
from ..rows.book_rows import BookRows
from ..spec.values import column_key
from ..tables import Tables, stacked
from ..tariff.rating import Rating
from .dislocation import against_charged, against_tariff
from .relativities import relativity_changes


@dataclass(frozen=True)
class JointBook:
    """A book whose cells also tell an old tariff's levels apart. `old_sources` has those of its parts that it can."""

    book: Book
    old_sources: dict[str, Coded]


def joint_book(old: Rating, rows: BookRows) -> JointBook:
    """Where the old tariff reads a column by another rule, the rows are gone through again with both."""
    names = {}
    extra_rules = {}
    for name, part in old.parts.items():
        same = [ours for ours, rule in rows.plan.rules.items() if rule == part.rule]
        if same:
            names[name] = same[0]
        elif column_key(part.rule.column) in rows.plan.inputs.tables["policies"].columns:
            names[name] = f"{name} (old)"
            extra_rules[names[name]] = part.rule
    book = rows.book_with(extra_rules) if extra_rules else rows.book
    return JointBook(book, {name: book.sources[ours] for name, ours in names.items()})


def compare_on_book(old: Rating | None, new: Rating, rows: BookRows) -> Tables:
    charged = against_charged(new, rows.book)
    if old is None:
        return charged
    joint = joint_book(old, rows)
    moves = against_tariff(old, new, joint.book, joint.old_sources)
    return stacked([moves, charged, {"change_relativities": relativity_changes(old, new)}])
