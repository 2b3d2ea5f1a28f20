"""The calculator's columns: the inputs, the results, and the multipliers between a level and a premium."""

from ..shaping.shaping import Column as Shaped
from ..spec.values import BONUS_MALUS, column_key
from ..tariff.rating import BASES, HALF_CENT, RatedFactor, Rating
from ..tariff.spellings import known_values, stored_spellings
from .calculator_sheet import Column, Columns
from .level_formulas import LevelFormulas
from .place_formulas import PlaceFormulas
from .rate_sheets import RATE_FORMAT, RulesSheet, TariffRanges
from .sample_risk import sample_value
from .shaped_formulas import INPUT_FORMATS, ShapedFormulas, input_key, inputs_for

_MONEY_FORMAT = "#,##0.00"


def calculator_columns(rating: Rating, tariff: TariffRanges, step_cells: dict[str, str], rules: RulesSheet) -> Columns:
    columns = Columns()
    inputs = _add_inputs(columns, rating)

    premium_format = _MONEY_FORMAT if rating.in_money else RATE_FORMAT
    # The results stand next to the inputs, and get their formulas once the columns to their right are known.
    frequency = columns.add(Column("frequency", "", RATE_FORMAT))
    severity = columns.add(Column("severity", "", _MONEY_FORMAT))
    risk_premium = columns.add(Column("risk_premium", "", premium_format))
    gross_premium = columns.add(Column("gross_premium", "", premium_format))
    unseen = columns.add(Column("unseen", "")) if any(factor.flags_unseen for factor in rating.factors) else None

    levels = LevelFormulas(columns, rules, rating.missing)
    shaped = ShapedFormulas(columns, inputs, levels, rating.placeholders)
    multipliers, factor_levels = _add_factors(columns, rating, shaped, levels, tariff, rules)
    if unseen:
        columns.by_cell[unseen].formula = _unseen(rating, factor_levels, tariff, rules)
    scale_relativity = None
    if rating.scale:
        typed = shaped.cell(rating.shaping.column(rating.scale.columns[0]), "text")
        level = levels.scale_level(rating.scale, typed, stored_spellings(rating.scale.levels))
        scale_relativity = _add_scale_relativity(columns, level, tariff)

    columns.by_cell[frequency].formula = _product("frequency", step_cells, multipliers)
    columns.by_cell[severity].formula = _product("severity", step_cells, multipliers)
    columns.by_cell[risk_premium].formula = _product("relativity", step_cells, multipliers)
    columns.by_cell[gross_premium].formula = _gross_premium(risk_premium, scale_relativity, step_cells, rating.in_money)
    return columns


def _sample(rating: Rating, typed: Shaped) -> object:
    """A column that only feeds others starts as a key of its lookup, or else empty."""
    for part in rating.parts.values():
        if input_key(rating.shaping.column(part.rule.column)) == input_key(typed):
            return sample_value(rating, part)
    if rating.scale and column_key(typed.name) == column_key(rating.scale.columns[0]):
        return rating.scale.entry
    keys = [
        keys[0]
        for lookup in rating.shaping.lookups
        for on, keys in zip(lookup.on, lookup.keys, strict=True)
        if keys and column_key(on) == column_key(typed.name)
    ]
    return keys[0] if keys else None


def _add_inputs(columns: Columns, rating: Rating) -> dict[tuple[bool, str], str]:
    """One input for each column of a risk, however many parts read it. Returns their cells by `input_key`."""
    read = [(part.rule.column, part.rule.kind) for part in rating.parts.values()]
    read += [(rule.column, rule.kind) for rule in rating.coordinates.values()]
    read += [(rating.scale.columns[0], "text")] if rating.scale else []
    typed = [column for name, kind in read for column in inputs_for(rating.shaping.column(name), kind)]
    cells: dict[tuple[bool, str], str] = {}
    for column, kind in sorted(typed, key=lambda column: column[1] == "text"):
        if input_key(column) not in cells:
            cells[input_key(column)] = columns.add(
                Column(column.name, None, INPUT_FORMATS[kind], sample=_sample(rating, column))
            )
    return cells


def _add_factors(
    columns: Columns,
    rating: Rating,
    shaped: ShapedFormulas,
    levels: LevelFormulas,
    tariff: TariffRanges,
    rules: RulesSheet,
) -> tuple[dict[str, list[str]], dict[str, str]]:
    """Each factor's level and multipliers. Returns the cells of the multipliers by kind, and of the levels."""
    known = known_values(rating)
    part_levels = {}
    for name, part in rating.parts.items():
        cell = shaped.cell(rating.shaping.column(part.rule.column), part.rule.kind)
        placeholders = rating.placeholders.get(column_key(part.rule.column), [])
        part_levels[name] = levels.part_level(part, cell, stored_spellings(known.get(name, ())), placeholders)
    multipliers: dict[str, list[str]] = {kind: [] for kind in BASES}
    factor_levels = {}
    for factor in rating.factors:
        level = levels.factor_level(factor, part_levels)
        factor_levels[factor.name] = level
        places = None
        if factor.location:
            point = [shaped.cell(rating.shaping.column(name), "number") for name in factor.location.columns]
            places = PlaceFormulas(columns, rules, factor, point)
        for kind in BASES:
            if kind in factor.multipliers:
                formula = _multiplier(tariff, factor, level, kind, places)
                column = Column(f"{factor.name} {kind}", formula, RATE_FORMAT, hidden=kind != "relativity")
                multipliers[kind].append(columns.add(column))
    return multipliers, factor_levels


def _unseen(rating: Rating, levels: dict[str, str], tariff: TariffRanges, rules: RulesSheet) -> str:
    """The names of the automatic and credibility factors whose level was never seen."""
    names = [factor.name for factor in rating.factors if factor.flags_unseen]
    listed = rules.add("open to new levels", names)
    flags = [
        f'IF(SUMPRODUCT(EXACT({tariff.levels(name)},{levels[name]})*1)=0,INDEX({listed},{place})&" ","")'
        for place, name in enumerate(names, 1)
    ]
    return f"TRIM({'&'.join(flags)})"


def _add_scale_relativity(columns: Columns, level: str, tariff: TariffRanges) -> str:
    formula = _lookup(tariff, BONUS_MALUS, level, "relativity", if_unknown="NA()")
    return columns.add(Column("bonus_malus relativity", formula, RATE_FORMAT))


def _multiplier(tariff: TariffRanges, factor: RatedFactor, level: str, kind: str, places: PlaceFormulas | None) -> str:
    if factor.numeric:
        return f"{tariff.rate_per_unit(factor.name, kind)}^{level}"
    if places:
        return _lookup(tariff, factor.name, level, kind, places.multiplier(kind))
    return _lookup(tariff, factor.name, level, kind, repr(factor.unseen_multiplier(kind)) if factor.open else "NA()")


def _lookup(tariff: TariffRanges, factor: str, level: str, kind: str, if_unknown: str) -> str:
    matches = f"EXACT({tariff.levels(factor)},{level})"
    return f"IF(SUMPRODUCT({matches}*1)=0,{if_unknown},SUMPRODUCT({matches}*{tariff.rates(factor, kind)}))"


def _product(kind: str, step_cells: dict[str, str], multipliers: dict[str, list[str]]) -> str:
    """The base of this kind times its multipliers, or an empty text where the tariff has neither."""
    base = step_cells.get(BASES[kind])
    terms = [base, *multipliers[kind]] if base else multipliers[kind]
    return "*".join(terms) or '""'


def _gross_premium(risk_premium: str, scale_relativity: str | None, step_cells: dict[str, str], in_money: bool) -> str:
    """`Rating.gross` as a formula."""
    loaded = f"{risk_premium}*(1+{step_cells['safety']})*(1+{step_cells['prevention']})"
    if scale_relativity:
        loaded += f"*{step_cells['bonus_malus_balance']}*{scale_relativity}"
    with_expenses = f"({loaded}+{step_cells['fixed_expense']})/(1-{step_cells['expense_ratio']})"
    at_least_minimum = f"MAX({with_expenses},{step_cells['minimum_premium']})"
    return f"INT({at_least_minimum}*100+{HALF_CENT})/100" if in_money else at_least_minimum
