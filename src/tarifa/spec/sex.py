"""Telling that a factor is sex, which may not be rated on in the EU."""

import re

from .values import MISSING

_WORDS = {"sex", "gender", "sexe", "sexo", "sesso", "spol", "geschlecht", "geslacht", "kon", "kön", "pohlavi", "plec"}
_LEVELS = [{"m", other} for other in ("f", "w", "k", "v", "ž")] + [{"male", "female"}, {"man", "woman"}, {"h", "f"}]


def _words_in(name: str) -> set[str]:
    """Of a name such as DrivGender, SEX_CODE or sex1."""
    return {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][a-zö]*", name)}


def looks_like_sex(name: str, levels: list[str]) -> bool:
    held = {level.casefold() for level in levels if level != MISSING}
    return bool(_words_in(name) & _WORDS) or held in _LEVELS
