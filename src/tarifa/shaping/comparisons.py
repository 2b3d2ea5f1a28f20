"""Where an expression compares a column with text that is written out, as in `cover IN ('A', 'B')`."""

from dataclasses import dataclass
from typing import Any, Self

Tree = dict[str, Any]
_ASKING_IF_EQUAL = {"COMPARE_EQUAL", "COMPARE_IN", "COMPARE_NOT_DISTINCT_FROM"}
_ASKING_IF_DIFFERENT = {"COMPARE_NOTEQUAL", "COMPARE_NOT_IN", "COMPARE_DISTINCT_FROM"}


def _sides(node: Tree) -> list[Tree]:
    if node.get("function_name", "").lower() == "nullif":
        return [argument["expression"] for argument in node.get("arguments") or []]
    if node["type"] not in _ASKING_IF_EQUAL | _ASKING_IF_DIFFERENT:
        return []
    sides: list[Tree] = node.get("children") or [node["left"], node["right"]]
    return sides


@dataclass(frozen=True)
class Comparison:
    """`column` and `literals` are parts of the parse tree, and can be changed in place."""

    column: Tree
    literals: list[Tree]
    asks_if_equal: bool

    @classmethod
    def at(cls, node: Tree) -> Self | None:
        sides = _sides(node)
        columns = [side for side in sides if side["class"] == "COLUMN_REF"]
        constants = [side["literal"] for side in sides if side["class"] == "CONSTANT"]
        literals = [constant for constant in constants if constant["kind"] == "STRING"]
        if len(columns) != 1 or len(constants) != len(sides) - 1:
            return None
        return cls(columns[0], literals, node["type"] in _ASKING_IF_EQUAL)
