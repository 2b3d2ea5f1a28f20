"""Where an expression compares text. SQL takes it letter by letter, which is seldom what was meant."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

Tree = dict[str, Any]
_ASKING_IF_EQUAL = {"COMPARE_EQUAL", "COMPARE_IN", "COMPARE_NOT_DISTINCT_FROM"}
_ASKING_IF_DIFFERENT = {"COMPARE_NOTEQUAL", "COMPARE_NOT_IN", "COMPARE_DISTINCT_FROM"}
_ASKING_FOR_ORDER = {
    *("COMPARE_LESSTHAN", "COMPARE_LESSTHANOREQUALTO"),
    *("COMPARE_GREATERTHAN", "COMPARE_GREATERTHANOREQUALTO"),
}


def arguments_of(function: Tree) -> list[Tree]:
    return [argument["expression"] for argument in function.get("arguments") or []]


def _sides(node: Tree, operators: set[str], functions: set[str]) -> list[Tree]:
    """What the node compares, if it is one of these operators or functions."""
    if node.get("function_name", "").lower() in functions:
        return arguments_of(node)
    if node["type"] not in operators:
        return []
    sides: list[Tree] = node.get("children") or [node["left"], node["right"]]
    return sides


def is_text(node: Tree) -> bool:
    return bool(node["class"] == "CONSTANT" and node["literal"]["kind"] == "STRING")


def _is_number(node: Tree) -> bool:
    return bool(
        node["class"] == "CONSTANT" and not is_text(node) and node["literal"]["text"].lstrip("-.")[:1].isdigit()
    )


@dataclass(frozen=True)
class Comparison:
    """A column against values written out, as in `cover IN ('A', 'B')`. Its parts are the parse tree's own."""

    column: Tree
    texts: list[Tree]
    asks_if_equal: bool

    @classmethod
    def at(cls, node: Tree) -> Self | None:
        sides = _sides(node, _ASKING_IF_EQUAL | _ASKING_IF_DIFFERENT, {"nullif"})
        others = [side for side in sides if side["class"] != "CONSTANT"]
        if [side["class"] for side in others] != ["COLUMN_REF"]:
            return None
        return cls(others[0], list(filter(is_text, sides)), node["type"] in _ASKING_IF_EQUAL)


def equated_numbers(node: Tree) -> list[Tree]:
    """The numbers written out that the node tests for equality."""
    return list(filter(_is_number, _sides(node, _ASKING_IF_EQUAL | _ASKING_IF_DIFFERENT, {"nullif"})))


def _nodes(part: Any) -> Iterator[Tree]:
    waiting = [part]
    while waiting:
        part = waiting.pop()
        if isinstance(part, list):
            waiting += part
        elif isinstance(part, dict):
            waiting += part.values()
            if "class" in part:
                yield part


def ordered_pairs(tree: Tree) -> Iterator[tuple[Tree, Tree]]:
    """Each two parts of which the expression asks which comes first."""
    for node in _nodes(tree):
        if node["class"] == "BETWEEN":
            yield node["input"], node["lower"]
            yield node["input"], node["upper"]
        yield from combinations(_sides(node, _ASKING_FOR_ORDER, {"least", "greatest"}), 2)
