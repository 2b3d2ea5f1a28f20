"""The risk in the calculator's first row."""

import datetime as dt

from ..spec.factors import LevelRule
from ..spec.values import MISSING, OTHER
from ..tariff.rating import RatedFactor, RatedPart, Rating


def sample_value(rating: Rating, part: RatedPart) -> object:
    """A value to start from: one at the base level, where that can be told, or a numeric factor's mean."""
    factor = next(factor for factor in rating.factors if part in factor.parts)
    if factor.span:
        _, mean, _ = factor.span
        if not part.rule.age:
            return float(f"{mean:.4g}")
        level = str(round(mean))
    else:
        level = factor.base or factor.levels[0]
    return _value_at(_level_as_read(factor, part, level), part.rule, rating.effective)


def _level_as_read(factor: RatedFactor, part: RatedPart, level: str) -> str:
    """A level of the part that grouping, pooling and crossing turn into this level of the factor."""
    if len(factor.parts) > 1:
        level = level.split(":")[factor.parts.index(part)]
    if level == OTHER and part.pooled:
        level = part.pooled[0]
    members = [member for member, group in part.rule.groups.items() if group == level]
    return members[0] if members else level


def _value_at(level: str, rule: LevelRule, effective: dt.date) -> object:
    """A text, number or birth date that is read as this level."""
    if level == MISSING:
        return None
    if rule.kind == "text":
        return level
    number = _number_in_band(level, rule)
    if not rule.age:
        return number
    age = int(level) if level.isdigit() else int(number)
    return dt.date(effective.year - age, 1, 1)


def _number_in_band(level: str, rule: LevelRule) -> float:
    """The band's lower edge, or for the first band one below its upper edge. 0 for a level that is no band."""
    bands = rule.band_levels()
    if level not in bands:
        return 0.0
    numbers = [rule.bands[0] - 1, *rule.bands]
    return numbers[bands.index(level)]
