"""The calculator's columns from a level to its multipliers, and their product."""

from ..spec.values import BONUS_MALUS, column_key
from ..tariff.rating import BASES, RatedFactor, Rating
from ..tariff.spellings import known_values, stored_spellings
from .calculator_sheet import Column, Columns
from .level_formulas import LevelFormulas
from .place_formulas import PlaceFormulas
from .rate_sheets import RATE_FORMAT, RulesSheet, TariffRanges
from .shaped_formulas import ShapedFormulas


def add_factors(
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


def unseen(rating: Rating, levels: dict[str, str], tariff: TariffRanges, rules: RulesSheet) -> str:
    """The names of the automatic and credibility factors whose level was never seen."""
    names = [factor.name for factor in rating.factors if factor.flags_unseen]
    if not names:
        return '""'
    listed = rules.add("open to new levels", names)
    flags = [
        f'IF(SUMPRODUCT(EXACT({tariff.levels(name)},{levels[name]})*1)=0,INDEX({listed},{place})&" ","")'
        for place, name in enumerate(names, 1)
    ]
    return f"TRIM({'&'.join(flags)})"


def add_scale_relativity(columns: Columns, level: str, tariff: TariffRanges) -> str:
    formula = _lookup(tariff, BONUS_MALUS, level, "relativity", if_unknown="NA()")
    return columns.add(Column("bonus_malus relativity", formula, RATE_FORMAT))


def _multiplier(tariff: TariffRanges, factor: RatedFactor, level: str, kind: str, places: PlaceFormulas | None) -> str:
    if factor.powers:
        return f"IF({level}>0,{level}^{factor.powers[kind]:g},NA())"
    if factor.numeric:
        return f"{tariff.rate_per_unit(factor.name, kind)}^{level}"
    if places:
        return _lookup(tariff, factor.name, level, kind, places.multiplier(kind))
    return _lookup(tariff, factor.name, level, kind, repr(factor.unseen_multiplier(kind)) if factor.open else "NA()")


def _lookup(tariff: TariffRanges, factor: str, level: str, kind: str, if_unknown: str) -> str:
    matches = f"EXACT({tariff.levels(factor)},{level})"
    return f"IF(SUMPRODUCT({matches}*1)=0,{if_unknown},SUMPRODUCT({matches}*{tariff.rates(factor, kind)}))"


def product(kind: str, step_cells: dict[str, str], multipliers: dict[str, list[str]]) -> str:
    """The base of this kind times its multipliers, or an empty text where the tariff has neither."""
    base = step_cells.get(BASES[kind])
    terms = [base, *multipliers[kind]] if base else multipliers[kind]
    return "*".join(terms) or '""'
