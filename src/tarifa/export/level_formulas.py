"""The formulas that turn what is typed in a column into a level.

Levels are matched with EXACT, since Excel's lookups ignore case and take * and ? for wildcards.
"""

import datetime as dt
from collections.abc import Sequence

from ..ingest.records import Kind
from ..shaping.shaping import Texts
from ..spec.values import MISSING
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

    def part_level(self, part: RatedPart, typed: str, stored: dict[str, str], placeholders: Sequence[str]) -> str:
        """The level of the value in the cell `typed`, or for a numeric part the value itself."""
        typed = self.known(part.name, typed, placeholders)
        if part.rule.numeric:
            return self._number(part, typed)
        return self._renamed(f"{part.name} grouped", self._as_read(part, typed, stored), part.rule.groups)

    def known(self, name: str, typed: str, placeholders: Sequence[str]) -> str:
        """The date typed, or nothing if it is one of those that mean unknown."""
        if not placeholders:
            return typed
        is_placeholder = ",".join(f"{typed}={_day_number(day)}" for day in placeholders)
        return self._columns.add_hidden(f"{name} known", f'IF(OR({typed}="",{is_placeholder}),"",{typed})')

    def respelt(self, name: str, worked: str) -> str:
        return self._columns.add_hidden(f"{name} plain", self._plain(name, worked))

    def tidied(self, name: str, typed: str, kind: Kind) -> str:
        """What an expression or a lookup sees of a cell: nothing if it counts as empty."""
        value = self._plain(name, typed) if kind == "text" else f"IF(ISNUMBER({typed}),{typed},NA())"
        return self._columns.add_hidden(f"{name} tidied", f'IF({self._is_empty(typed)},"",{value})')

    def looked_up(self, name: str, cells: list[str], keys: list[Texts], values: Texts) -> str:
        """A formula for the value beside these keys, or nothing."""
        ranges = [self._rules.add(f"{name} key", column) for column in keys]
        matches = "*".join(f"EXACT({listed},{cell})" for listed, cell in zip(ranges, cells, strict=True))
        place = self._columns.add_hidden(f"{name} row", f"SUMPRODUCT({matches}*(ROW({ranges[0]})-1))")
        return f'IF({place}>0,INDEX({self._rules.add(name, values)},{place})&"","")'

    @staticmethod
    def as_number(cell: str, kind: Kind) -> str:
        """A formula for a number that may stand as text with a point, or a date as ISO text, in any language."""
        from_text = (
            f'_xlfn.NUMBERVALUE({cell},".",",")'
            if kind == "number"
            else f"DATE(LEFT({cell},4),MID({cell},6,2),RIGHT({cell},2))"
        )
        return f"IF(ISNUMBER({cell}),{cell},{from_text})"

    def factor_level(self, factor: RatedFactor, part_levels: dict[str, str]) -> str:
        """The levels of an interaction's parts are joined by colons."""
        parts = [
            self._renamed(f"{part.name} pooled", part_levels[part.name], part.thin_levels) for part in factor.parts
        ]
        level = self._renamed(f"{factor.name} pooled", '&":"&'.join(parts), factor.thin_levels)
        return self._columns.add(Column(f"{factor.name} level", level))

    def scale_level(self, scale: RatedScale, typed: str, stored: dict[str, str]) -> str:
        """A risk with no level is at the entry level."""
        entry = self._rules.add("entry level", [scale.entry])
        level = self._spelt("bonus_malus", typed, stored)
        return self._columns.add(Column("bonus_malus level", f'IF(TRIM({typed})="",INDEX({entry},1),{level})'))

    def _number(self, part: RatedPart, typed: str) -> str:
        """The number typed, or the age from the date typed. Anything else gives #N/A."""
        if part.rule.age:
            is_valid = f"AND(ISNUMBER({typed}),{typed}<{AGE_DATE_CELL}+{_MOST_DAYS_AHEAD})"
            number = _age(typed)
        else:
            is_valid = f"ISNUMBER({typed})"
            number = typed
        return self._columns.add_hidden(f"{part.name} value", f"IF({is_valid},{number},NA())")

    def _as_read(self, part: RatedPart, typed: str, stored: dict[str, str]) -> str:
        """The level before any grouping or pooling."""
        if part.rule.kind == "text":
            level = self._spelt(part.name, typed, stored)
        elif part.rule.bands:
            level = self._band(part, self._number(part, typed))
        else:
            level = f'{self._number(part, typed)}&""'
        return self._columns.add_hidden(f"{part.name} as read", f'IF({self._is_empty(typed)},"{MISSING}",{level})')

    def _is_empty(self, typed: str) -> str:
        return f'OR(TRIM({typed})="",SUMPRODUCT(EXACT({self._empty_texts},TRIM({typed}))*1)>0)'

    def _plain(self, name: str, typed: str) -> str:
        """Of the rule in spelling.py, what a keyboard or a paste gives: no-break and double spaces, and 1.0."""
        spaced = self._columns.add_hidden(f"{name} spaced", f'TRIM(SUBSTITUTE({typed},"\xa0"," "))')
        whole = f"LEFT({spaced},MAX(LEN({spaced})-2,0))"
        is_whole = f'AND(RIGHT({spaced},2)=".0",IFERROR(TEXT({whole}+0,REPT("0",LEN({whole})))={whole},FALSE))'
        return f"IF({is_whole},{whole},{spaced})"

    def _spelt(self, name: str, typed: str, stored: dict[str, str]) -> str:
        """An exact match with a level that an old tariff stored comes first."""
        plain = self.respelt(name, typed)
        if not stored:
            return plain
        is_exact = _place_in(self._rules.add(f"{name} as stored", sorted(set(stored.values()))), typed)
        return f"IF({is_exact}>0,{typed},{self._renamed(f'{name} respelt', plain, stored)})"

    def _band(self, part: RatedPart, number: str) -> str:
        edges = self._rules.add(f"{part.name} edges", part.rule.bands)
        bands = self._rules.add(f"{part.name} bands", part.rule.band_levels())
        return f"INDEX({bands},SUMPRODUCT(({edges}<={number})*1)+1)"

    def _renamed(self, title: str, level: str, names: dict[str, str]) -> str:
        if not names:
            return level
        place = _place_in(self._rules.add(title, list(names)), level)
        become = self._rules.add(f"{title} become", list(names.values()))
        return self._columns.add_hidden(title, f"IF({place}>0,INDEX({become},{place}),{level})")


def _age(born: str) -> str:
    """In completed years."""
    before_birthday = f"MONTH({AGE_DATE_CELL})*100+DAY({AGE_DATE_CELL})<MONTH({born})*100+DAY({born})"
    return f"(YEAR({AGE_DATE_CELL})-YEAR({born})-IF({before_birthday},1,0))"


def _day_number(day: str) -> str:
    """Spreadsheets differ on the days of early 1900, so they are left to count these themselves."""
    date = dt.date.fromisoformat(day)
    return f"DATE({date.year},{date.month},{date.day})" if date.year >= 1900 else f'"{day}"'


def _place_in(rule: str, level: str) -> str:
    """The level's place in a list on the sheet Rules, from 1, or 0 if it is not there."""
    return f"SUMPRODUCT(EXACT({rule},{level})*(ROW({rule})-1))"
