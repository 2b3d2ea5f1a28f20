"""The arguments of `fit`, checked: its family, its link and its terms."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import polars as pl

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError, listing
from ..frames import column_of
from .families import DEFAULT_POWER, DEFAULT_SHAPE, NAMES, POWERS, Family, family_named
from .links import LINKS, Link

_DEFAULT_LINKS = {"binomial": "logit", "gaussian": "identity"}
_FAMILIES = {name.replace("_", ""): name for name in NAMES} | {
    "normal": "gaussian",
    "inversenormal": "inverse_gaussian",
    "negbin": "negative_binomial",
    "bernoulli": "binomial",
}


def family_name(given: object) -> str:
    """Whatever its case and its marks, so that R's `Gamma` and `inverse.gaussian` do."""
    letters = re.sub("[^a-z]", "", given.lower()) if isinstance(given, str) else ""
    return _FAMILIES.get(letters) or calls.choice("family", given, NAMES)


def link_named(given: object, family: str) -> Link:
    name = given.lower() if isinstance(given, str) else given
    return LINKS[calls.choice("link", _DEFAULT_LINKS.get(family, "log") if name is None else name, LINKS)]


def starting_family(name: str, exposure: Floats, power: float | None, shape: float | None) -> Family:
    if power is not None and name != "tweedie" and calls.number("power", power) != POWERS.get(name):
        raise TarifaError(f'The {name} family has no power to give. Leave it out, or set family="tweedie".')
    if shape is not None and name != "negative_binomial":
        raise TarifaError(f'The {name} family has no shape to give. Leave it out, or set family="negative_binomial".')
    return family_named(
        name,
        exposure,
        DEFAULT_POWER if power is None else calls.number("power", power),
        DEFAULT_SHAPE if shape is None else calls.number("shape", shape),
    )


def left_to_estimate(family: str, power: float | None, shape: float | None) -> tuple[str, ...]:
    if family == "tweedie" and power is None:
        return ("power",)
    if family == "negative_binomial" and shape is None:
        return ("shape",)
    return ()


@dataclass(frozen=True)
class NamedTerms:
    """`pairs` are the interactions named, and `automatic_pairs` the most that the fit may find."""

    factors: list[str]
    numeric: list[str]
    automatic: list[str]
    pairs: list[tuple[str, str]]
    automatic_pairs: int


def _pair(given: object) -> tuple[str, str]:
    parts = given.split(":") if isinstance(given, str) else calls.column_names("An interaction", given)
    if len(set(parts)) != 2 or len(parts) != 2:
        raise calls.wrong("An interaction", given, 'two different columns, as in "age:smoker" or ("age", "smoker")')
    return parts[0], parts[1]


def _pairs(given: object) -> list[tuple[str, str]]:
    """One pair does for a list of one."""
    if given is None or isinstance(given, Integral):
        return []
    if not isinstance(given, Iterable):
        raise calls.wrong("interactions", given, "pairs of columns, or the most pairs of automatic factors")
    listed = [given] if isinstance(given, str) else list(given)
    is_one_pair = bool(listed) and all(isinstance(item, str) and ":" not in item for item in listed)
    return [_pair(item) for item in ([listed] if is_one_pair else listed)]


def named_terms(
    data: pl.DataFrame, factors: object, numeric: object, automatic: object, interactions: object
) -> NamedTerms:
    """A part of an interaction that is not named elsewhere is a factor, if it does not hold numbers."""
    listed = calls.column_names("factors", factors)
    crossed = [name for name in listed if ":" in name and name not in data.columns]
    factor_names = [name for name in listed if name not in crossed]
    numeric_names = calls.column_names("numeric", numeric)
    automatic_names = calls.column_names("automatic", automatic)
    pairs = [*map(_pair, crossed), *_pairs(interactions)]
    for part in dict.fromkeys(part for pair in pairs for part in pair):
        if part in factor_names or part in numeric_names:
            continue
        if part in automatic_names or column_of(data, part).dtype.is_numeric():
            raise TarifaError(f"{part!r} is part of an interaction. List it under factors or numeric.")
        factor_names.append(part)
    names = [*factor_names, *numeric_names, *automatic_names, *(":".join(sorted(pair)) for pair in pairs)]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise TarifaError(f"Name each term once: {listing(twice)} is named twice.")
    automatic_pairs = calls.whole("interactions", interactions) if isinstance(interactions, Integral) else 0
    if automatic_pairs and not automatic_names:
        raise TarifaError('A number of interactions is for automatic factors. Name others as in interactions=["a:b"].')
    return NamedTerms(factor_names, numeric_names, automatic_names, pairs, automatic_pairs)
