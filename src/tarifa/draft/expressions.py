"""The draft's expressions, and its tables of derived columns."""

from collections.abc import Sequence

from ..ingest.profile import Column
from ..spec.values import column_key
from .profiled_table import ProfiledTable
from .text import SpecText


def quoted(column: Column) -> str:
    return '"' + column.name.replace('"', '""') + '"'


def is_one_of(column: Column, texts: Sequence[str]) -> str:
    literals = ["'" + text.replace("'", "''") + "'" for text in texts]
    return f"{quoted(column)} = {literals[0]}" if len(literals) == 1 else f"{quoted(column)} IN ({', '.join(literals)})"


class Derived:
    """Derived columns, each under a name that no other column has."""

    def __init__(self, table: ProfiledTable) -> None:
        self._table = table.name
        self._taken = {column_key(column.name) for column in table.columns}
        self._columns: list[tuple[str, str, str]] = []

    def add(self, name: str, expression: str, why: str) -> str:
        """Returns the name that it got."""
        while column_key(name) in self._taken:
            name += "_derived"
        self._taken.add(column_key(name))
        self._columns.append((name, expression, why))
        return name

    def write(self, text: SpecText) -> None:
        if self._columns:
            text.table(self._table, "columns")
        for name, expression, why in self._columns:
            text.guess(name, expression, why)
