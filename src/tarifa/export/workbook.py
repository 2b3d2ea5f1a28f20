"""The tariff as a workbook: its rate tables, and a calculator of live formulas.

Levels are matched with EXACT, since Excel's lookups ignore case and take * and ? for wildcards.
"""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import IO, Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from ..spec.values import MISSING, OTHER, column_key
from ..tariff.rating import BASES, HALF_CENT, RatedFactor, RatedPart, Rating

CALCULATOR_ROWS = 20
_HEADER_ROW = 3
_RESULTS = {"frequency": "0.0000", "severity": "#,##0.00", "risk_premium": "#,##0.00", "gross_premium": "#,##0.00"}
_RATE_COLUMNS = dict(zip(BASES, "CDE", strict=True))


class _Workbook:
    def __init__(self, file: IO[bytes], rating: Rating, version: str) -> None:
        options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
        self.book, self.rating, self.version = xlsxwriter.Workbook(file, options), rating, version
        self.sheets = {name: self.book.add_worksheet(name) for name in ("Calculator", "Tariff", "Premium", "Rules")}
        self.bold = self.book.add_format({"bold": True, "bottom": 1})
        self._rule_columns = 0
        self._columns: list[tuple[str, str | None, dict[str, Any]]] = []
        self.rates: dict[str, tuple[int, int]] = {}
        self.steps: dict[str, str] = {}

    def _table(self, sheet: str, header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 0) -> None:
        page = self.sheets[sheet]
        for row, values in enumerate([header, *rows]):
            for column, value in enumerate(values, left):
                if value is not None:
                    (page.write_string if isinstance(value, str) else page.write_number)(
                        row, column, value, None if row else self.bold
                    )
        page.freeze_panes(1, 0)

    def write_rates(self) -> None:
        table = self.rating.tables()["tariff"].select("factor", "level", "frequency", "severity", "relativity")
        self._table("Tariff", table.columns, table.rows())
        self.sheets["Tariff"].set_column(0, 1, 22)
        self.sheets["Tariff"].set_column(2, 4, 12, self.book.add_format({"num_format": "0.0000"}))
        for row, factor in enumerate(table["factor"], 2):
            self.rates[factor] = self.rates.get(factor, (row, row))[0], row
        steps = self.rating.premium | self.rating.loadings
        self._table("Premium", ("step", "value"), steps.items())
        self.sheets["Premium"].set_column(0, 1, 22)
        self.steps = {name: f"Premium!$B${row}" for row, name in enumerate(steps, 2)}

    def _rule(self, title: str, values: Sequence[object]) -> str:
        """Write a list to the sheet of rules, and return its range."""
        column, self._rule_columns = xl_col_to_name(self._rule_columns), self._rule_columns + 1
        self._table("Rules", [title], ([value] for value in values), self._rule_columns - 1)
        self.sheets["Rules"].set_column(f"{column}:{column}", 24)
        return f"Rules!${column}$2:${column}${len(values) + 1}"

    def _column(self, title: str, formula: str | None, **style: Any) -> str:
        """Add a calculator column, an input if it has no formula. Returns its cell, with # for the row."""
        self._columns.append((title, formula, style))
        return f"${xl_col_to_name(len(self._columns) - 1)}#"

    def _mapped(self, title: str, value: str, members: Sequence[str], targets: Sequence[str] | None = None) -> str:
        if not members:
            return value
        source = self._rule(title, members)
        place = f"SUMPRODUCT(EXACT({source},{value})*(ROW({source})-1))"
        target = f"INDEX({self._rule(f'{title} become', targets)},{place})" if targets else f'"{OTHER}"'
        return self._column(title, f"IF({place}>0,{target},{value})", hidden=True)

    def _level(self, part: RatedPart, cell: str, missing: str) -> str:
        rule, value = part.rule, cell
        if rule.age:
            before_birthday = f"MONTH($B$2)*100+DAY($B$2)<MONTH({cell})*100+DAY({cell})"
            value = f"(YEAR($B$2)-YEAR({cell})-IF({before_birthday},1,0))"
        if rule.kind != "text":
            check = f"AND(ISNUMBER({cell}),{cell}<$B$2+731)" if rule.age else f"ISNUMBER({cell})"
            value = self._column(f"{part.name} value", f"IF({check},{value},NA())", hidden=True)
        if rule.numeric:
            return value
        level = f'{value}&""'
        if rule.bands:
            edges, labels = (
                self._rule(f"{part.name} edges", rule.bands),
                self._rule(f"{part.name} bands", rule.band_levels()),
            )
            level = f"INDEX({labels},SUMPRODUCT(({edges}<={value})*1)+1)"
        elif rule.kind == "text":
            # TRIM also closes up a run of spaces inside a level.
            level = f'IF(ISERROR(FIND("  ",{cell})),TRIM({cell}),{cell}&"")'
        empty = f'OR(TRIM({cell})="",SUMPRODUCT(EXACT({missing},TRIM({cell}))*1)>0)'
        level = self._column(f"{part.name} as read", f'IF({empty},"{MISSING}",{level})', hidden=True)
        level = self._mapped(f"{part.name} grouped", level, list(rule.groups), list(rule.groups.values()))
        return self._mapped(f"{part.name} pooled", level, part.pooled)

    def _lookup(self, factor: str, level: str, kind: str, unknown: str) -> str:
        first, last = self.rates[factor]
        levels, rates = (f"Tariff!${column}${first}:${column}${last}" for column in ("B", _RATE_COLUMNS[kind]))
        return f"IF(SUMPRODUCT(EXACT({levels},{level})*1)=0,{unknown},SUMPRODUCT(EXACT({levels},{level})*{rates}))"

    def _multiplier(self, factor: RatedFactor, level: str, kind: str) -> str:
        if factor.numeric:
            return f"Tariff!${_RATE_COLUMNS[kind]}${self.rates[factor.name][0]}^{level}"
        return self._lookup(factor.name, level, kind, "1" if factor.open else "NA()")

    def write_calculator(self) -> None:
        rating, steps, styles = self.rating, self.steps, {"text": "@", "date": "yyyy-mm-dd", "number": "General"}
        cells: dict[str, str] = {}
        samples: list[object] = []
        for part in sorted(rating.parts.values(), key=lambda part: part.rule.kind == "text"):
            if column_key(part.rule.column) not in cells:
                cells[column_key(part.rule.column)] = self._column(
                    part.rule.column, None, num_format=styles[part.rule.kind]
                )
                samples.append(_sample(rating, part))
        scale_cell = self._column(rating.scale.column or "bonus_malus", None, num_format="@") if rating.scale else ""
        samples += [rating.scale.entry] if rating.scale else []
        inputs = len(self._columns)
        results = {name: self._column(name, "", num_format=style) for name, style in _RESULTS.items()}
        missing = self._rule("counts as empty", rating.missing or [""])
        read = {
            name: self._level(part, cells[column_key(part.rule.column)], missing) for name, part in rating.parts.items()
        }
        products = {kind: [steps[step]] if step in steps else [] for kind, step in BASES.items()}
        for factor in rating.factors:
            level = '&":"&'.join(read[part.name] for part in factor.parts)
            level = self._column(f"{factor.name} level", self._mapped(f"{factor.name} pooled", level, factor.pooled))
            for kind in filter(factor.multipliers.__contains__, products):
                shown = {"num_format": "0.0000", "hidden": kind != "relativity"}
                products[kind].append(
                    self._column(f"{factor.name} {kind}", self._multiplier(factor, level, kind), **shown)
                )
        loaded = f"{results['risk_premium']}*(1+{steps['safety']})*(1+{steps['prevention']})"
        if rating.scale:
            entry = self._rule("entry level", [rating.scale.entry])
            level = self._column("bonus_malus level", f'IF(TRIM({scale_cell})="",INDEX({entry},1),TRIM({scale_cell}))')
            relativity = self._column(
                "bonus_malus relativity", self._lookup("bonus_malus", level, "relativity", "NA()"), num_format="0.0000"
            )
            loaded += f"*{steps['bonus_malus_balance']}*{relativity}"
        gross = f"MAX(({loaded}+{steps['fixed_expense']})/(1-{steps['expense_ratio']}),{steps['minimum_premium']})"
        formulas = [*("*".join(parts) or '""' for parts in products.values()), f"INT({gross}*100+{HALF_CENT})/100"]
        for place, formula in enumerate(formulas, inputs):
            self._columns[place] = self._columns[place][0], formula, self._columns[place][2]
        self._lay_out(inputs, samples)

    def _lay_out(self, inputs: int, samples: list[object]) -> None:
        page, book = self.sheets["Calculator"], self.book
        page.write_string(
            0,
            0,
            f"Tariff {self.version}: type a risk in the shaded cells, and fill a row down for more.",
            book.add_format({"bold": True}),
        )
        page.write_string(1, 0, "Ages are taken on")
        page.write_datetime(
            1, 1, self.rating.effective, book.add_format({"num_format": "yyyy-mm-dd", "bg_color": "#FFF6DD"})
        )
        unused = f"COUNTA($A#:${xl_col_to_name(inputs - 1)}#)=0" if inputs else "ROW()>5"
        for column, (title, formula, style) in enumerate(self._columns):
            hidden, style["align"] = style.pop("hidden", False), "left"
            look = book.add_format(
                style | ({"bg_color": "#FFF6DD", "border": 1, "border_color": "#E5DCC0"} if formula is None else {})
            )
            page.write_string(_HEADER_ROW, column, title, self.bold)
            page.set_column(column, column, max(len(title) + 2, 17 if column == 0 else 12), None, {"hidden": hidden})
            for row in range(_HEADER_ROW + 1, _HEADER_ROW + 1 + CALCULATOR_ROWS):
                if formula is None:
                    page.write(row, column, samples[column] if row == _HEADER_ROW + 1 else None, look)
                else:
                    page.write_formula(
                        xl_rowcol_to_cell(row, column),
                        f'=IF({unused},"",{formula})'.replace("#", str(row + 1)),
                        look,
                        "",
                    )
        page.freeze_panes(_HEADER_ROW + 1, 0)


def _sample(rating: Rating, part: RatedPart) -> object:
    """A value to start from: one at the base level, where that can be told."""
    factor = next(factor for factor in rating.factors if part in factor.parts)
    if factor.span and not part.rule.age:
        return float(f"{factor.span[1]:.4g}")
    level, rule = str(round(factor.span[1])) if factor.span else factor.base or factor.levels[0], part.rule
    level = level.split(":")[factor.parts.index(part)] if len(factor.parts) > 1 else level
    level = part.pooled[0] if level == OTHER and part.pooled else level
    level = next((member for member, group in rule.groups.items() if group == level), level)
    if rule.kind == "text" or level == MISSING:
        return None if level == MISSING else level
    number = [rule.bands[0] - 1, *rule.bands][rule.band_levels().index(level)] if level in rule.band_levels() else 0.0
    if not rule.age:
        return number
    return dt.date(rating.effective.year - int(level if level.isdigit() else number), 1, 1)


def write_workbook(file: IO[bytes], rating: Rating, version: str) -> None:
    workbook = _Workbook(file, rating, version)
    workbook.write_rates()
    workbook.write_calculator()
    workbook.book.close()
