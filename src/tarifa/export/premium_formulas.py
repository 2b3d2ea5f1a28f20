"""The calculator's columns: the inputs, the results, and the multipliers between a level and a premium."""

from ..spec.values import BONUS_MALUS, column_key
from ..tariff.rating import BASES, HALF_CENT, RatedFactor, Rating
from .calculator_sheet import DATE_FORMAT, Column, Columns
from .level_formulas import LevelFormulas
from .rate_sheets import RATE_FORMAT, RulesSheet, TariffRanges
from .sample_risk import sample_value

_MONEY_FORMAT = "#,##0.00"
_INPUT_FORMATS = {"text": "@", "date": DATE_FORMAT, "number": "General"}


def calculator_columns(rating: Rating, tariff: TariffRanges, step_cells: dict[str, str], rules: RulesSheet) -> Columns:
    columns = Columns()
    inputs = _add_inputs(columns, rating)
    scale_input = _add_scale_input(columns, rating)

    # The results stand next to the inputs, and get their formulas once the columns to their right are known.
    frequency = columns.add(Column("frequency", "", RATE_FORMAT))
    severity = columns.add(Column("severity", "", _MONEY_FORMAT))
    risk_premium = columns.add(Column("risk_premium", "", _MONEY_FORMAT))
    gross_premium = columns.add(Column("gross_premium", "", _MONEY_FORMAT))

    levels = LevelFormulas(columns, rules, rating.missing)
    multipliers = _add_factors(columns, rating, inputs, levels, tariff)
    scale_relativity = None
    if rating.scale:
        scale_relativity = _add_scale_relativity(columns, levels.scale_level(rating.scale, scale_input), tariff)

    columns.by_cell[frequency].formula = _product("frequency", step_cells, multipliers)
    columns.by_cell[severity].formula = _product("severity", step_cells, multipliers)
    columns.by_cell[risk_premium].formula = _product("relativity", step_cells, multipliers)
    columns.by_cell[gross_premium].formula = _gross_premium(risk_premium, scale_relativity, step_cells)
    return columns


def _add_inputs(columns: Columns, rating: Rating) -> dict[str, str]:
    """One input for each column of a risk, however many parts read it. Returns their cells by `column_key`."""
    cells: dict[str, str] = {}
    texts_last = sorted(rating.parts.values(), key=lambda part: part.rule.kind == "text")
    for part in texts_last:
        key = column_key(part.rule.column)
        if key not in cells:
            sample = sample_value(rating, part)
            cells[key] = columns.add(Column(part.rule.column, None, _INPUT_FORMATS[part.rule.kind], sample=sample))
    return cells


def _add_scale_input(columns: Columns, rating: Rating) -> str:
    """Returns its cell, or nothing for a tariff without a scale."""
    if not rating.scale:
        return ""
    title = rating.scale.column or BONUS_MALUS
    return columns.add(Column(title, None, _INPUT_FORMATS["text"], sample=rating.scale.entry))


def _add_factors(
    columns: Columns, rating: Rating, inputs: dict[str, str], levels: LevelFormulas, tariff: TariffRanges
) -> dict[str, list[str]]:
    """Each factor's level and multipliers. Returns the cells of the multipliers, by kind."""
    part_levels = {
        name: levels.part_level(part, inputs[column_key(part.rule.column)]) for name, part in rating.parts.items()
    }
    multipliers: dict[str, list[str]] = {kind: [] for kind in BASES}
    for factor in rating.factors:
        level = levels.factor_level(factor, part_levels)
        for kind in BASES:
            if kind in factor.multipliers:
                formula = _multiplier(tariff, factor, level, kind)
                column = Column(f"{factor.name} {kind}", formula, RATE_FORMAT, hidden=kind != "relativity")
                multipliers[kind].append(columns.add(column))
    return multipliers


def _add_scale_relativity(columns: Columns, level: str, tariff: TariffRanges) -> str:
    formula = _lookup(tariff, BONUS_MALUS, level, "relativity", if_unknown="NA()")
    return columns.add(Column("bonus_malus relativity", formula, RATE_FORMAT))


def _multiplier(tariff: TariffRanges, factor: RatedFactor, level: str, kind: str) -> str:
    if factor.numeric:
        return f"{tariff.rate_per_unit(factor.name, kind)}^{level}"
    return _lookup(tariff, factor.name, level, kind, if_unknown="1" if factor.open else "NA()")


def _lookup(tariff: TariffRanges, factor: str, level: str, kind: str, if_unknown: str) -> str:
    matches = f"EXACT({tariff.levels(factor)},{level})"
    return f"IF(SUMPRODUCT({matches}*1)=0,{if_unknown},SUMPRODUCT({matches}*{tariff.rates(factor, kind)}))"


def _product(kind: str, step_cells: dict[str, str], multipliers: dict[str, list[str]]) -> str:
    """The base of this kind times its multipliers, or an empty text where the tariff has neither."""
    base = step_cells.get(BASES[kind])
    terms = [base, *multipliers[kind]] if base else multipliers[kind]
    return "*".join(terms) or '""'


def _gross_premium(risk_premium: str, scale_relativity: str | None, step_cells: dict[str, str]) -> str:
    """`Rating.gross` as a formula."""
    loaded = f"{risk_premium}*(1+{step_cells['safety']})*(1+{step_cells['prevention']})"
    if scale_relativity:
        loaded += f"*{step_cells['bonus_malus_balance']}*{scale_relativity}"
    with_expenses = f"({loaded}+{step_cells['fixed_expense']})/(1-{step_cells['expense_ratio']})"
    at_least_minimum = f"MAX({with_expenses},{step_cells['minimum_premium']})"
    return f"INT({at_least_minimum}*100+{HALF_CENT})/100"
