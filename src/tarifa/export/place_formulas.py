"""The formulas for a place that the tariff lacks: `places.suggested`, in a spreadsheet."""

from ..places import LEAST_REACH, NEIGHBOURS, REACH
from ..tariff.rating import RatedFactor
from .calculator_sheet import Columns
from .rate_sheets import RulesSheet


class PlaceFormulas:
    """`point` has the cells of a risk's x and y."""

    def __init__(self, columns: Columns, rules: RulesSheet, factor: RatedFactor, point: list[str]) -> None:
        location = factor.location
        assert location
        self._rules = rules
        self._factor = factor
        self._located = [place for place, x in enumerate(location.x) if x is not None]
        x = rules.add(f"{factor.name} x", [location.x[place] for place in self._located])
        y = rules.add(f"{factor.name} y", [location.y[place] for place in self._located])
        squared = f"((({x}-{point[0]})*{location.aspect!r})^2+({y}-{point[1]})^2)"
        self._has_point = f"AND(ISNUMBER({point[0]}),ISNUMBER({point[1]}))"
        sixth = f"SUMPRODUCT(SMALL({squared},{min(NEIGHBOURS, len(self._located))}))"
        reach = columns.add_hidden(f"{factor.name} reach", f"IF({self._has_point},{REACH}*{sixth}+{LEAST_REACH:E},0)")
        self._weights = f"({squared}<{reach})*({reach}-{squared})"

    def multiplier(self, kind: str) -> str:
        factor = self._factor
        rates = self._rules.add(f"{factor.name} {kind}", [factor.multipliers[kind][place] for place in self._located])
        suggested = f"EXP(SUMPRODUCT({self._weights}*LN({rates}))/SUMPRODUCT({self._weights}))"
        return f"IF({self._has_point},{suggested},{factor.unseen_multiplier(kind)!r})"
