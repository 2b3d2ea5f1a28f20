"""A book priced under its own tariff and another, whose factors may be defined differently."""

from dataclasses import replace

from ..rows.book import Book
from ..rows.engine import Engine
from ..rows.merge import build_book
from ..rows.plan import Plan
from ..spec.values import column_key
from ..tables import Tables, stacked
from ..tariff.changes import relativity_changes
from ..tariff.dislocation import against_charged, against_tariff
from ..tariff.rating import Rating


def compare_on_book(old: Rating | None, new: Rating, book: Book, plan: Plan, engine: Engine) -> Tables:
    """Where the old tariff reads a column by another rule, the rows are gone through again with both."""
    if old is None:
        return against_charged(new, book)
    names, extra = {}, {}
    for name, part in old.parts.items():
        if own := next((key for key, rule in plan.rules.items() if rule == part.rule), None):
            names[name] = own
        elif column_key(part.rule.column) in plan.inputs.tables["policies"].columns:
            names[name] = f"{name} (old)"
            extra[names[name]] = part.rule
    both = book
    if extra:
        wider = replace(plan, extra_rules=extra)
        both = build_book(wider, engine.reduce(wider))
    moves = against_tariff(old, new, both, {name: both.sources[own] for name, own in names.items()})
    return stacked([moves, against_charged(new, book), {"change_relativities": relativity_changes(old, new)}])
