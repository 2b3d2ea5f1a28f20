"""The calculator's inputs: one for each column that a risk must have, with a value to start from."""

from ..shaping.shaping import Column as Shaped
from ..spec.factors import LevelRule
from ..spec.values import column_key
from ..tariff.rating import Rating
from .calculator_sheet import Column, Columns
from .sample_risk import sample_value
from .shaped_formulas import INPUT_FORMATS, input_key, inputs_for


def _sample(rating: Rating, typed: Shaped) -> object:
    """A column that only feeds others starts as a key of its lookup, or else empty."""
    for alone in rating.each_peril:
        for part in alone.parts.values():
            if input_key(rating.shaping.column(part.rule.column)) == input_key(typed):
                return sample_value(alone, part)
    if rating.scale and column_key(typed.name) == column_key(rating.scale.columns[0]):
        return rating.scale.entry
    keys = [
        keys[0]
        for lookup in rating.shaping.lookups
        for on, keys in zip(lookup.on, lookup.keys, strict=True)
        if keys and column_key(on) == column_key(typed.name)
    ]
    return keys[0] if keys else None


def add_inputs(columns: Columns, rating: Rating) -> dict[tuple[bool, str], str]:
    """One input for each column of a risk, however many parts read it. Returns their cells by `input_key`."""
    rules = [LevelRule(peril.cover) for peril in rating.perils if peril.cover]
    for alone in rating.each_peril:
        rules += [*(part.rule for part in alone.parts.values()), *alone.coordinates.values()]
    read = [(rule.column, rule.kind) for rule in rules]
    read += [(rating.scale.columns[0], "text")] if rating.scale else []
    typed = [column for name, kind in read for column in inputs_for(rating.shaping.column(name), kind)]
    cells: dict[tuple[bool, str], str] = {}
    for column, kind in sorted(typed, key=lambda column: column[1] == "text"):
        if input_key(column) not in cells:
            cells[input_key(column)] = columns.add(
                Column(column.name, None, INPUT_FORMATS[kind], sample=_sample(rating, column))
            )
    return cells
