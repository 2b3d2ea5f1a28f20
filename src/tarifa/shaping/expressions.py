"""Checking a spec's expression on DuckDB's own parse tree, and taking out what it reads."""

import difflib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..database import Connection, connect
from ..errors import TarifaError
from ..hashing import hash_bytes
from ..ingest.records import Kind
from ..spelling import plain
from . import allowed
from .comparisons import Comparison, Tree, arguments_of, equated_numbers

__all__ = ["Expression", "Tree", "arguments_of", "parsed", "sandbox"]

_CAST_TO = {"number": "DOUBLE", "date": "DATE"}
_ONE_ROW = "An expression sees its own row and nothing else, and must give the same value every time."


@dataclass(frozen=True, eq=False)
class Expression:
    """`sql` names its `inputs` by `placeholder(0)`, `placeholder(1)`, …. `tree` is its parse tree.

    An input is a column or an inner expression, with the kind that `number(…)` or `date(…)` reads it as, or "text".
    `sought` has each column's name with a text that the column is asked to equal.
    """

    sql: str
    tree: Tree
    inputs: list[tuple["str | Expression", Kind]]
    stem: str
    sought: list[tuple[str, str]]

    def placeholder(self, place: int) -> str:
        return f"{self.stem}_{place}_"

    def over(self, inputs: Sequence[str]) -> str:
        """The SQL with each input replaced by an expression of the caller's."""
        sql = self.sql
        for place, replacement in enumerate(inputs):
            sql = sql.replace(self.placeholder(place), f"({replacement})")
        return sql


def sandbox() -> Connection:
    """A database that can reach no file and change no setting."""
    connection = connect()
    connection.execute("SET TimeZone = 'UTC'; SET enable_external_access = false; SET lock_configuration = true")
    return connection


class _Parser:
    def __init__(self, connection: Connection, key: str, text: str) -> None:
        self._connection = connection
        self._key = key
        self._text = text
        # No text holds its own hash, so no string in the expression can look like a placeholder.
        self._stem = f"input_{hash_bytes(text.encode())[:12]}"
        self._sought: list[tuple[str, str]] = []

    def _refusal(self, reason: str) -> TarifaError:
        return TarifaError(f"{self._key} is {self._text!r}, but {reason}")

    def _statements(self, expression: str) -> Tree:
        [(serialised,)] = self._connection.execute("SELECT json_serialize_sql(?)", [f"SELECT {expression}"]).fetchall()
        parsed: Tree = json.loads(serialised)
        return parsed

    def _sql(self, tree: Tree) -> str:
        parsed = self._statements("1")
        parsed["statements"][0]["node"]["select_list"] = [tree]
        [(sql,)] = self._connection.execute("SELECT json_deserialize_sql(?)", [json.dumps(parsed)]).fetchall()
        return str(sql).removeprefix("SELECT ")

    def _tree(self, expression: str) -> Tree:
        """Of one expression, with no other part of a query around it."""
        parsed = self._statements(expression)
        if parsed["error"]:
            raise self._refusal(
                f"it cannot be read: {parsed['error_message']}. Put text in 'single quotes', and in \"double quotes\" "
                "the name of a column that has a space or is an SQL word, such as end."
            )
        bare = self._statements("1")["statements"][0]["node"]
        select = parsed["statements"][0]["node"]
        has_more = any(
            select.get(part) != bare[part] for part in bare if part != "select_list" and "location" not in part
        )
        if (
            len(parsed["statements"]) > 1
            or has_more
            or len(select["select_list"]) > 1
            or select["select_list"][0]["alias"]
        ):
            raise self._refusal(f"it is more than one expression. {_ONE_ROW}")
        tree: Tree = select["select_list"][0]
        return tree

    def _check_function(self, node: Tree) -> None:
        name = node["function_name"].lower()
        if name not in allowed.FUNCTIONS | allowed.SIGNS or node.get("schema") or node.get("filter"):
            nearest = difflib.get_close_matches(name, allowed.FUNCTIONS, n=1, cutoff=0.8)
            hint = f"Did you mean {nearest[0]}()?" if nearest else "docs/shaping.md lists the functions."
            raise self._refusal(f"the function {name}() is not allowed. {_ONE_ROW} {hint}")
        if name == "number" and len(arguments_of(node)) != 1:
            raise self._refusal("number() takes one value.")
        if name in ("lpad", "rpad"):
            width = "".join(argument.get("literal", {}).get("text", "") for argument in arguments_of(node)[1:2])
            if not width.isdigit() or int(width) > allowed.LONGEST_PADDING:
                raise self._refusal(f"{name}() takes a width written out, of up to {allowed.LONGEST_PADDING:,}.")

    def _check(self, node: Tree) -> None:
        kind = node["class"]
        if kind not in allowed.KINDS_OF_NODE or (kind == "OPERATOR" and node["type"] not in allowed.OPERATORS):
            raise self._refusal(f"it holds a {kind.lower().replace('_', ' ')} that is not allowed. {_ONE_ROW}")
        if kind == "FUNCTION":
            self._check_function(node)
        if kind == "TYPE" and node["type_name"].lower() not in allowed.TYPES:
            raise self._refusal(f"the type {node['type_name']} is not allowed. Use number(…), date(…) or text.")
        if kind == "COLUMN_REF" and node["column_names"][0].lower() in allowed.NOT_COLUMNS:
            raise self._refusal(f"{node['column_names'][0]} is not allowed. {_ONE_ROW} Write a date out.")
        if kind == "COLUMN_REF" and len(node["column_names"]) > 1:
            raise self._refusal(f'a column has one name. Put it in double quotes: "{".".join(node["column_names"])}".')

    def _input(self, node: Tree, inputs: list[tuple[str | Expression, Kind]]) -> Tree | None:
        """Note a column, or what `number` or `date` reads, and give the node that stands for it."""
        kind, argument = _read_as(node)
        if kind == "text" and node["class"] != "COLUMN_REF":
            return None
        self._check(argument)
        is_column = argument["class"] == "COLUMN_REF"
        inputs.append((argument["column_names"][0] if is_column else self._compiled(argument), kind))
        name = f"{self._stem}_{len(inputs) - 1}_"
        cast = "TRY_CAST" if node.get("try_cast") else "CAST"
        return self._tree(name if kind == "text" else f"{cast}({name} AS {_CAST_TO[kind]})")

    def _wrap(self, node: Tree, pattern: str) -> None:
        """Change the node, in place, into the pattern around it."""
        wrapped = self._tree(pattern.format(self._sql(node)))
        node.clear()
        node.update(wrapped)

    def _compare_as_read(self, comparison: Comparison) -> None:
        """A column comes in its plain spelling, and NULL if empty, so '1.0' and '' as written would never match."""
        self._check(comparison.column)
        for constant in comparison.texts:
            constant["literal"]["text"] = plain(constant["literal"]["text"])
        texts = [constant["literal"]["text"] for constant in comparison.texts]
        if comparison.asks_if_equal:
            self._sought += [(comparison.column["column_names"][0], text) for text in texts if text]
        if "" in texts:
            self._wrap(comparison.column, "coalesce({}, '')")

    def _rewritten(self, node: Any, inputs: list[tuple[str | Expression, Kind]]) -> Any:
        if isinstance(node, list):
            return [self._rewritten(child, inputs) for child in node]
        if not isinstance(node, dict):
            return node
        if "class" in node:
            self._check(node)
            if replacement := self._input(node, inputs):
                return replacement
            if comparison := Comparison.at(node):
                self._compare_as_read(comparison)
            # DuckDB rounds text to the type of the number that it meets, so that '0.3' would equal 0.
            for constant in equated_numbers(node):
                self._wrap(constant, "CAST({} AS DOUBLE)")
        return {part: self._rewritten(child, inputs) for part, child in node.items()}

    def _compiled(self, tree: Tree) -> Expression:
        inputs: list[tuple[str | Expression, Kind]] = []
        sought_before = len(self._sought)
        rewritten = self._rewritten(tree, inputs)
        return Expression(self._sql(rewritten), rewritten, inputs, self._stem, self._sought[sought_before:])

    def parse(self) -> Expression:
        try:
            return self._compiled(self._tree(self._text))
        except RecursionError:
            raise self._refusal("it is nested too deeply. Split it into several columns.") from None


def _read_as(node: Tree) -> tuple[Kind, Tree]:
    """DuckDB parses date(x) as a cast, so any cast to a date reads it as the file writes dates."""
    if node["class"] == "FUNCTION" and node["function_name"].lower() == "number":
        return "number", arguments_of(node)[0]
    if node["class"] == "CAST" and node["type_expr"]["type_name"].lower() == "date":
        return "date", node["child"]
    return "text", node


@cache
def parsed(key: str, text: str) -> Expression:
    """`key` is the spec's, for messages."""
    with sandbox() as connection:
        return _Parser(connection, key, text).parse()
