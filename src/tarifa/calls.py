"""The arguments of the library's functions, each taken in as what it must be. `name` is the argument's."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from .arrays import Floats
from .errors import TarifaError, suggestion

_Kind = TypeVar("_Kind")


def wrong(name: str, value: object, wanted: str) -> TarifaError:
    return TarifaError(f"{name} must be {wanted}, not {' '.join(reprlib.repr(value).split())}.")


def instance(name: str, value: object, kind: type[_Kind], wanted: str) -> _Kind:
    if not isinstance(value, kind):
        raise wrong(name, value, wanted)
    return value


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """One finite number, from `least` to `most`."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise wrong(name, value, "one number")
    if not least <= float(value) <= most:
        raise wrong(name, value, f"{least:,g} or more" if most == math.inf else f"from {least:,g} to {most:,g}")
    return float(value)


def positive(name: str, value: object) -> float:
    if (checked := number(name, value)) <= 0:
        raise wrong(name, value, "a positive number")
    return checked


def whole(name: str, value: object, least: float = 0, most: float = math.inf) -> int:
    if not (checked := number(name, value, least, most)).is_integer():
        raise wrong(name, value, "a whole number")
    return int(checked)


def numbers(name: str, value: Any, dimensions: int = 1) -> Floats:
    """Finite numbers, in an array of up to so many `dimensions`."""
    wanted = "a number or a list of numbers" if dimensions == 1 else "numbers"
    try:
        array = np.asarray(value, np.float64)
    except (TypeError, ValueError):
        raise wrong(name, value, wanted) from None
    if isinstance(value, str | bytes | bool) or array.ndim > dimensions or not np.isfinite(array).all():
        raise wrong(name, value, wanted)
    return array


def column_name(name: str, value: object) -> str:
    return instance(name, value, str, "the name of a column")


def column_names(name: str, value: object) -> list[str]:
    """One name does for a list of one."""
    if isinstance(value, str):
        return [value]
    if value is None:
        return []
    if not isinstance(value, Iterable):
        raise wrong(name, value, "the name of a column, or a list of them")
    return [column_name(f"Each of {name}", item) for item in value]


def by_name(name: str, value: object) -> dict[str, Any]:
    """A mapping whose keys are names, or none."""
    if value is not None and not isinstance(value, Mapping):
        raise wrong(name, value, "a dict by name")
    return {str(key): item for key, item in (value or {}).items()}


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str):
        raise wrong(name, value, "one of " + ", ".join(map(repr, choices)))
    if value not in choices:
        raise TarifaError(f"There is no {name} {value!r}. {suggestion(value, choices)}")
    return value
