"""The formulas that turn what is typed in a column into a level.

Levels are matched with EXACT, since Excel's lookups ignore case and take * and ? for wildcards.
"""

from collections.abc import Sequence

from ..spec.values import MISSING, OTHER
from ..tariff.rating import RatedFactor, RatedPart, RatedScale
from .calculator_sheet import AGE_DATE_CELL, Column, Columns
from .rate_sheets import RulesSheet

_MOST_DAYS_AHEAD = 731  # of a date that an age is taken from


class LevelFormulas:
    """Each method adds the columns and the lists of rules that it needs, and returns the cell of its result."""

    def __init__(self, columns: Columns, rules: RulesSheet, empty_texts: Sequence[str]) -> None:
        self._columns = columns
        self._rules = rules
        self._empty_texts = rules.add("counts as empty", empty_texts or [""])

    def part_level(self, part: RatedPart, typed: str) -> str:
        """The level of the value in the cell `typed`, or for a numeric part the value itself."""
        if part.rule.numeric:
            return self._number(part, typed)
        level = self._as_read(part, typed)
        level = self._grouped(part, level)
        return self._pooled(part.name, level, part.pooled)

    def factor_level(self, factor: RatedFactor, part_levels: dict[str, str]) -> str:
        """The levels of an interaction's parts are joined by colons."""
        joined = '&":"&'.join(part_levels[part.name] for part in factor.parts)
        level = self._pooled(factor.name, joined, factor.pooled)
        return self._columns.add(Column(f"{factor.name} level", level))

    def scale_level(self, scale: RatedScale, typed: str) -> str:
        """A risk with no level is at the entry level."""
        entry = self._rules.add("entry level", [scale.entry])
        return self._columns.add(Column("bonus_malus level", f'IF(TRIM({typed})="",INDEX({entry},1),TRIM({typed}))'))

    def _number(self, part: RatedPart, typed: str) -> str:
        """The number typed, or the age from the date typed. Anything else gives #N/A."""
        if part.rule.age:
            is_valid = f"AND(ISNUMBER({typed}),{typed}<{AGE_DATE_CELL}+{_MOST_DAYS_AHEAD})"
            number = _age(typed)
        else:
            is_valid = f"ISNUMBER({typed})"
            number = typed
        return self._columns.add_hidden(f"{part.name} value", f"IF({is_valid},{number},NA())")

    def _as_read(self, part: RatedPart, typed: str) -> str:
        """The level before any grouping or pooling."""
        if part.rule.kind == "text":
            level = _trimmed(typed)
        elif part.rule.bands:
            level = self._band(part, self._number(part, typed))
        else:
            level = f'{self._number(part, typed)}&""'
        is_empty = f'OR(TRIM({typed})="",SUMPRODUCT(EXACT({self._empty_texts},TRIM({typed}))*1)>0)'
        return self._columns.add_hidden(f"{part.name} as read", f'IF({is_empty},"{MISSING}",{level})')

    def _band(self, part: RatedPart, number: str) -> str:
        edges = self._rules.add(f"{part.name} edges", part.rule.bands)
        bands = self._rules.add(f"{part.name} bands", part.rule.band_levels())
        return f"INDEX({bands},SUMPRODUCT(({edges}<={number})*1)+1)"

    def _grouped(self, part: RatedPart, level: str) -> str:
        if not part.rule.groups:
            return level
        title = f"{part.name} grouped"
        members = self._rules.add(title, list(part.rule.groups))
        groups = self._rules.add(f"{title} become", list(part.rule.groups.values()))
        place = _place_in(members, level)
        return self._columns.add_hidden(title, f"IF({place}>0,INDEX({groups},{place}),{level})")

    def _pooled(self, name: str, level: str, thin_levels: Sequence[str]) -> str:
        if not thin_levels:
            return level
        title = f"{name} pooled"
        place = _place_in(self._rules.add(title, thin_levels), level)
        return self._columns.add_hidden(title, f'IF({place}>0,"{OTHER}",{level})')


def _age(born: str) -> str:
    """In completed years."""
    before_birthday = f"MONTH({AGE_DATE_CELL})*100+DAY({AGE_DATE_CELL})<MONTH({born})*100+DAY({born})"
    return f"(YEAR({AGE_DATE_CELL})-YEAR({born})-IF({before_birthday},1,0))"


def _trimmed(typed: str) -> str:
    """Text with a run of spaces is left as it is, since TRIM would also close up one inside a level."""
    return f'IF(ISERROR(FIND("  ",{typed})),TRIM({typed}),{typed}&"")'


def _place_in(rule: str, level: str) -> str:
    """The level's place in a list on the sheet Rules, from 1, or 0 if it is not there."""
    return f"SUMPRODUCT(EXACT({rule},{level})*(ROW({rule})-1))"
