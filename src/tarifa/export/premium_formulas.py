"""The calculator's columns: the results, and the formulas that lead to them."""

from collections import defaultdict
from dataclasses import dataclass

from ..tariff.rating import BASES, HALF_CENT, RatedPeril, Rating
from ..tariff.spellings import stored_spellings
from .calculator_sheet import Column, Columns
from .factor_formulas import add_factors, add_scale_relativity, product, unseen
from .input_columns import add_inputs
from .level_formulas import LevelFormulas
from .rate_sheets import RATE_FORMAT, RulesSheet, TariffRanges
from .shaped_formulas import ShapedFormulas

Steps = dict[str, dict[str, str]]  # by peril, the cell of each step on the sheet Premium

_MONEY_FORMAT = "#,##0.00"


@dataclass(frozen=True)
class _Formulas:
    """Those of one peril: its `products` by kind, what the scale multiplies it by, and its factors with new levels."""

    products: dict[str, str]
    on_the_scale: str
    unseen: str


class _Calculator:
    def __init__(self, rating: Rating, rules: RulesSheet) -> None:
        self.columns = Columns()
        self._rules = rules
        inputs = add_inputs(self.columns, rating)
        premium_format = _MONEY_FORMAT if rating.in_money else RATE_FORMAT
        formats = {"frequency": RATE_FORMAT, "severity": _MONEY_FORMAT}
        names = [*formats, "risk_premium", "gross_premium", *(f"risk_premium_{peril.name}" for peril in rating.perils)]
        if any(factor.flags_unseen for alone in rating.each_peril for factor in alone.factors):
            names.append("unseen")
        # The results stand next to the inputs, and get their formulas once the columns to their right are known.
        self.results = {name: self.columns.add(Column(name, "", formats.get(name, premium_format))) for name in names}
        self._levels = LevelFormulas(self.columns, rules, rating.missing)
        self._shaped = ShapedFormulas(self.columns, inputs, self._levels, rating.placeholders)

    def set_results(self, formulas: dict[str, str]) -> None:
        for name, formula in formulas.items():
            if name in self.results:
                self.columns.by_cell[self.results[name]].formula = formula

    def is_bought(self, rating: Rating, peril: RatedPeril) -> str | None:
        if not peril.cover:
            return None
        answer = self._shaped.cell(rating.shaping.column(peril.cover), "text")
        return self.columns.add_hidden(
            f"{peril.name} bought", f'IF(ISLOGICAL({answer}),{answer},LOWER(TRIM({answer}))="true")'
        )

    def formulas(self, rating: Rating, tariff: TariffRanges, steps: dict[str, str]) -> _Formulas:
        multipliers, levels = add_factors(self.columns, rating, self._shaped, self._levels, tariff, self._rules)
        on_the_scale = ""
        if rating.scale:
            typed = self._shaped.cell(rating.shaping.column(rating.scale.columns[0]), "text")
            level = self._levels.scale_level(rating.scale, typed, stored_spellings(rating.scale.levels))
            on_the_scale = f"*{steps['bonus_malus_balance']}*{add_scale_relativity(self.columns, level, tariff)}"
        products = {kind: product(kind, steps, multipliers) for kind in BASES}
        return _Formulas(products, on_the_scale, unseen(rating, levels, tariff, self._rules))


def _over_perils(
    calculator: _Calculator, rating: Rating, tariff: dict[str, TariffRanges], steps: Steps
) -> dict[str, str]:
    """The results' formulas, with the premium before loadings in place of the gross one."""
    terms: dict[str, list[str]] = defaultdict(list)
    for peril in rating.perils:
        is_bought = calculator.is_bought(rating, peril)
        with calculator.columns.of_peril(peril.name, is_bought):
            priced = calculator.formulas(rating.alone(peril), tariff[peril.name], steps[peril.name])
        premium = calculator.results[f"risk_premium_{peril.name}"]
        formulas = {
            f"risk_premium_{peril.name}": priced.products["relativity"],
            "frequency": priced.products["frequency"],
            "cost": f"{priced.products['frequency']}*{priced.products['severity']}",
            "risk_premium": premium,
            "gross_premium": premium + priced.on_the_scale,
        }
        for name, formula in formulas.items():
            terms[name].append(f"IF({is_bought},{formula},0)" if is_bought else formula)
        terms["unseen"].append(f'IF({is_bought},{priced.unseen},"")' if is_bought else priced.unseen)
    sums = {name: f"({'+'.join(of_perils)})" for name, of_perils in terms.items()}
    frequency = calculator.results["frequency"]
    sums["severity"] = f'IF({frequency}>0,{sums["cost"]}/{frequency},"")'
    sums["unseen"] = "TRIM(" + '&" "&'.join(terms["unseen"]) + ")"
    has_two_models = all("base_frequency" in peril.premium for peril in rating.perils)
    return sums if has_two_models else sums | dict.fromkeys(("frequency", "severity"), '""')


def calculator_columns(rating: Rating, tariff: dict[str, TariffRanges], steps: Steps, rules: RulesSheet) -> Columns:
    calculator = _Calculator(rating, rules)
    if rating.perils:
        formulas = _over_perils(calculator, rating, tariff, steps)
    else:
        priced = calculator.formulas(rating, tariff[""], steps[""])
        before_loadings = calculator.results["risk_premium"] + priced.on_the_scale
        formulas = priced.products | {
            "risk_premium": priced.products["relativity"],
            "gross_premium": before_loadings,
            "unseen": priced.unseen,
        }
    formulas["gross_premium"] = _gross_premium(formulas["gross_premium"], steps[""], rating.in_money)
    calculator.set_results(formulas)
    return calculator.columns


def _gross_premium(on_the_scale: str, step_cells: dict[str, str], in_money: bool) -> str:
    """`Rating.gross` as a formula."""
    loaded = f"{on_the_scale}*(1+{step_cells['safety']})*(1+{step_cells['prevention']})"
    with_expenses = f"({loaded}+{step_cells['fixed_expense']})/(1-{step_cells['expense_ratio']})"
    at_least_minimum = f"MAX({with_expenses},{step_cells['minimum_premium']})"
    return f"INT({at_least_minimum}*100+{HALF_CENT})/100" if in_money else at_least_minimum
