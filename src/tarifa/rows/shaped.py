"""A table's columns as text in DuckDB: the file's own, and after them those that are worked out.

Each of the latter is worked out once for each distinct combination of the file's columns behind it.
"""

from dataclasses import dataclass

import polars as pl

from ..database import Connection, fetch, query, upload
from ..ingest.records import Kind, Staged
from ..ingest.snapshot import distinct_values
from ..shaping.evaluation import CANONICAL, FAILED, Conventions, Evaluation
from ..shaping.shaping import Column, Derived, FromFile, FromLookup, file_columns
from ..spec.sources import FileOptions
from ..spec.values import column_key


@dataclass(frozen=True)
class WorkedColumn:
    """`inputs` are the places of the file's columns behind it. `distinct` has each `text` with its `rows`."""

    name: str
    kind: Kind
    inputs: list[int]
    distinct: pl.DataFrame


class SourceColumns:
    """Reads the view `<table>_raw`, and at the end creates `<table>_source`. A column is known by its place."""

    def __init__(self, connection: Connection, table: str, staged: Staged, options: FileOptions) -> None:
        self._connection = connection
        self._table = table
        self._staged = staged
        self._options = options
        self._combinations: dict[tuple[int, ...], pl.DataFrame] = {}
        self.worked: dict[int, WorkedColumn] = {}

    @property
    def names(self) -> list[str]:
        in_file = [self._staged.readings[0].columns[key] for key in self._staged.columns]
        return in_file + [column.name for column in self.worked.values()]

    def place(self, column: Column, kind: Kind, missing: list[str]) -> int:
        if isinstance(column, FromFile):
            return self._staged.columns.index(column_key(column.name))
        inputs, evaluation = self._evaluation(column, missing)
        return self._add(column, kind, inputs, evaluation, evaluation.read(column, kind).texts())

    def place_of_condition(self, condition: Derived, missing: list[str]) -> int:
        inputs, evaluation = self._evaluation(condition, missing)
        return self._add(condition, "text", inputs, evaluation, evaluation.holds(condition).texts())

    def unmatched_keys(self, column: FromLookup, missing: list[str], judged_rows: str) -> pl.DataFrame:
        """Each `key` that the lookup lacks, with the used `rows` that have it."""
        inputs, evaluation = self._evaluation(column, missing)
        keys = self._combinations[inputs].with_columns(key=evaluation.unmatched(column)).drop_nulls("key")
        if keys.is_empty():
            return keys.select("key", pl.col("rows").cast(pl.Int64))
        upload(self._connection, "unmatched", keys)
        return fetch(self._connection, query("values/unmatched", table=self._table, inputs=inputs, rows=judged_rows))

    def distinct(self, place: int) -> pl.DataFrame:
        """Each `text` with its `rows`."""
        if place in self.worked:
            return self.worked[place].distinct
        return distinct_values(self._connection, f"{self._table}_raw", place)

    def written(self, place: int, kind: Kind) -> str:
        """The column's format. Only another tariff's rule can ask for a kind that it is not of."""
        written = "" if place in self.worked else self._staged.formats.get(self._staged.columns[place], "")
        return written if written and (written in (".", ",")) == (kind == "number") else CANONICAL[kind]

    def placeholders(self, place: int) -> list[str]:
        return [] if place in self.worked else self._staged.placeholders.get(self._staged.columns[place], [])

    def create_view(self) -> None:
        select = query("values/shaped", table=self._table, worked=self.worked)
        self._connection.execute(f"CREATE VIEW {self._table}_source AS {select}")

    def _evaluation(self, column: Column, missing: list[str]) -> tuple[tuple[int, ...], Evaluation]:
        inputs = tuple(sorted({self._staged.columns.index(raw.key) for raw in file_columns(column)}))
        if inputs not in self._combinations:
            select = query("values/combinations", table=self._table, inputs=inputs)
            self._combinations[inputs] = fetch(self._connection, select)
        combinations = self._combinations[inputs]
        texts = pl.DataFrame({self._staged.columns[place]: combinations[f"text_{place}"] for place in inputs})
        return inputs, Evaluation(texts, len(combinations), Conventions(self._staged, self._options, missing))

    def _add(
        self, column: Column, kind: Kind, inputs: tuple[int, ...], evaluation: Evaluation, texts: pl.Series
    ) -> int:
        place = len(self.names)
        has_failed = (texts == FAILED).fill_null(False)
        shown = texts.clone().scatter(has_failed.arg_true(), evaluation.inputs_shown(column, has_failed))
        table = self._combinations[inputs].with_columns(text=texts, shown=shown)
        upload(self._connection, f"{self._table}_worked_{place}", table)
        self.worked[place] = WorkedColumn(column.name, kind, list(inputs), table.group_by("text").agg(pl.sum("rows")))
        return place
