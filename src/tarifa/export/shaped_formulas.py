"""The calculator's cells for the columns that a tariff reads: typed in, looked up, or worked out.

An expression that a spreadsheet cannot be trusted to work out as DuckDB does is asked for as an input.
"""

from ..ingest.records import Kind
from ..shaping.comparisons import Comparison
from ..shaping.evaluation import gives_text
from ..shaping.expressions import Expression, Tree, arguments_of
from ..shaping.shaping import Column as Shaped
from ..shaping.shaping import Derived, FromFile, FromLookup
from ..spec.values import column_key
from .calculator_sheet import DATE_FORMAT, Column, Columns
from .level_formulas import LevelFormulas
from .lookup_values import lookup_values

INPUT_FORMATS = {"text": "@", "date": DATE_FORMAT, "number": "General"}
# Each gives nothing where any of its arguments is empty. They go by name and number of arguments.
_FORMULAS = {
    ("+", 2): "({}+{})",
    ("-", 2): "({}-{})",
    ("-", 1): "(-{})",
    ("*", 2): "({}*{})",
    ("/", 2): "({}/{})",
    ("abs", 1): "ABS({})",
    ("floor", 1): "INT({})",
    ("year", 1): "YEAR({})",
    ("month", 1): "MONTH({})",
    ("length", 1): "LEN({})",
    ("left", 2): "LEFT({},{})",
    ("right", 2): "RIGHT({},{})",
    ("substr", 3): "MID({},{},{})",
    ("substring", 3): "MID({},{},{})",
    ("upper", 1): "UPPER({})",
    ("lower", 1): "LOWER({})",
}
_TESTS = {"COMPARE_EQUAL": "", "COMPARE_IN": "", "COMPARE_NOTEQUAL": "NOT", "COMPARE_NOT_IN": "NOT"}


def _formula(node: Tree, cells: dict[str, str]) -> str | None:
    """`cells` has those of the expression's placeholders."""
    if node["class"] == "CAST" and node["child"]["class"] == "COLUMN_REF":
        is_as_read = node["type_expr"]["type_name"].upper() in ("DOUBLE", "DATE")
        return f"({cells[node['child']['column_names'][0]]}+0)" if is_as_read else None
    if node["class"] == "COLUMN_REF":
        return cells[node["column_names"][0]]
    if node["class"] == "CONSTANT":
        text = str(node["literal"].get("text"))
        return text if node["literal"]["kind"] != "STRING" and text.replace(".", "", 1).isdigit() else None
    arguments = [_formula(argument, cells) for argument in arguments_of(node)]
    pattern = _FORMULAS.get((node.get("function_name", "").lower(), len(arguments)))
    return pattern.format(*arguments) if pattern and all(arguments) else None


def _test_of_text(node: Tree, cells: dict[str, str]) -> str | None:
    """A whole expression such as `cover IN ('A', 'B')`. In a formula # stands for the row, so no text may hold one."""
    comparison = Comparison.at(node)
    if not comparison or node["type"] not in _TESTS:
        return None
    texts = [constant["literal"]["text"].replace('"', '""') for constant in comparison.texts]
    if len(texts) + 1 != len(node.get("children") or ["left", "right"]) or "#" in "".join(texts):
        return None
    matches = ",".join(f'EXACT({cells[comparison.column["column_names"][0]]},"{text}")' for text in texts)
    return f'IF({_TESTS[node["type"]]}(OR({matches})),"true","false")'


def _over(expression: Expression, cells: list[str]) -> str | None:
    named = {expression.placeholder(place): cell for place, cell in enumerate(cells)}
    return _test_of_text(expression.tree, named) or _formula(expression.tree, named)


def _is_typed_in(column: Shaped) -> bool:
    if not isinstance(column, Derived):
        return isinstance(column, FromFile)
    has_inner_part = any(
        isinstance(source, Expression) and _is_typed_in(inner)
        for (source, _), (inner, _) in zip(column.expression.inputs, column.inputs, strict=True)
    )
    return has_inner_part or _over(column.expression, ["A1"] * len(column.inputs)) is None


def inputs_for(column: Shaped, kind: Kind) -> list[tuple[Shaped, Kind]]:
    """What must be typed in for this column."""
    if isinstance(column, FromFile) or _is_typed_in(column):
        return [(column, kind)]
    return [typed for source in column.inputs for typed in inputs_for(*source)]


def input_key(column: Shaped) -> tuple[bool, str]:
    return isinstance(column, FromFile), column_key(column.name)


class ShapedFormulas:
    def __init__(
        self,
        columns: Columns,
        inputs: dict[tuple[bool, str], str],
        levels: LevelFormulas,
        placeholders: dict[str, list[str]],
    ) -> None:
        self._placeholders = placeholders
        self._columns = columns
        self._inputs = inputs
        self._levels = levels

    def cell(self, column: Shaped, kind: Kind) -> str:
        if isinstance(column, FromFile) or _is_typed_in(column):
            return self._inputs[input_key(column)]
        cells = [self._source_cell(source, read_as) for source, read_as in column.inputs]
        if isinstance(column, FromLookup):
            formula = self._levels.looked_up(column.name, cells, column.lookup.keys, lookup_values(column, kind))
        else:
            is_empty = ",".join(f'{cell}=""' for cell in cells) or "FALSE"
            formula = f'IF(OR({is_empty}),"",{_over(column.expression, cells)})'
        if kind != "text":
            value = self._columns.add_hidden(f"{column.name} as text", formula)
            formula = f'IF({value}="","",{self._levels.as_number(value, kind)})'
        return self._columns.add(Column(column.name, formula, None if kind == "text" else INPUT_FORMATS[kind]))

    def _source_cell(self, column: Shaped, kind: Kind) -> str:
        cell = self.cell(column, kind)
        if isinstance(column, FromFile):
            known = self._levels.known(column.name, cell, self._placeholders.get(column_key(column.name), []))
            return self._levels.tidied(column.name, known, kind)
        return self._levels.respelt(column.name, cell) if kind == "text" and gives_text(column) else cell
