"""Working out derived and looked-up columns on a frame of a file's texts, for a run and for a quote alike."""

from dataclasses import dataclass

import duckdb
import polars as pl

from ..database import fetch
from ..errors import TarifaError
from ..frames import text_of
from ..ingest.records import Kind, Staged
from ..ingest.values import parse
from ..spec.sources import FileOptions
from ..spec.values import column_key
from .comparisons import Tree, is_text, ordered_pairs
from .expressions import sandbox
from .shaping import Column, Derived, FromFile, FromLookup, behind, file_columns

FAILED = "#VALUE!"  # unreadable as any kind of value, like a spreadsheet's
CANONICAL = {"text": "", "number": ".", "date": "year_first"}  # how what is worked out here is written
_ANY_FORMAT = {"number": [".", ","], "date": ["year_first", "day_first", "month_first"]}
_TYPED_KINDS: tuple[Kind, ...] = ("number", "date")
_RESULT_TYPES = {
    **dict.fromkeys(("tinyint", "smallint", "integer", "bigint", "ubigint", "hugeint"), "BIGINT"),
    **dict.fromkeys(("float", "double", "decimal"), "DOUBLE"),
    **dict.fromkeys(("date", "timestamp"), "DATE"),
    "boolean": "BOOLEAN",
    "varchar": "VARCHAR",
    "null": "VARCHAR",
}


@dataclass(frozen=True)
class Conventions:
    """How a table writes its values."""

    staged: Staged
    options: FileOptions
    missing: list[str]

    def of_column(self, name: str, kind: Kind) -> list[str]:
        written = self.staged.formats.get(column_key(name))
        is_of_this_kind = written and (written in _ANY_FORMAT["number"]) == (kind == "number")
        return [written] if written and is_of_this_kind else self.of_table(kind)

    def of_table(self, kind: Kind) -> list[str]:
        """The formats that a value may be in, where no column of its own shows which."""
        declared = self.options.decimal if kind == "number" else self.options.date_format
        telling = {","} if kind == "number" else {"day_first", "month_first"}
        shown = sorted(telling & set(self.staged.formats.values()))
        if declared or shown:
            return [declared] if declared else shown
        is_comma_separated = all(reading.separator == "," for reading in self.staged.readings)
        return ["."] if kind == "number" and is_comma_separated else _ANY_FORMAT[kind]


@dataclass(frozen=True)
class Worked:
    """Typed `values`, null where they are empty or have `failed`."""

    values: pl.Series
    failed: pl.Series

    def texts(self) -> pl.Series:
        return text_of(self.values).set(self.failed, FAILED)


def _read(texts: pl.Series, kind: Kind, formats: list[str], missing: list[str], placeholders: list[str]) -> Worked:
    """A text that two of the formats read differently is unreadable."""
    distinct = texts.unique()
    readings = [parse(distinct, kind, written, missing, placeholders) for written in formats]
    values = [pl.lit(reading["value"]) for reading in readings]
    is_in_doubt = (pl.min_horizontal(values) != pl.max_horizontal(values)).fill_null(False)
    failed = is_in_doubt | pl.all_horizontal(pl.lit(reading["unreadable"]) for reading in readings)
    by_text = distinct.to_frame("text").with_columns(value=pl.when(~failed).then(pl.coalesce(values)), failed=failed)
    read = texts.to_frame("text").join(by_text, "text", "left", nulls_equal=True, maintain_order="left")
    return Worked(read["value"], read["failed"])


class Evaluation:
    """`texts` has a column for each of the file's that is needed, under its key, and `size` rows."""

    def __init__(self, texts: pl.DataFrame, size: int, conventions: Conventions) -> None:
        self._texts = texts
        self._size = size
        self._conventions = conventions
        self._worked: dict[Column, Worked] = {}

    def read(self, column: Column, kind: Kind) -> Worked:
        """The column as numbers or dates, or for "text" as whatever it is."""
        conventions = self._conventions
        if isinstance(column, FromFile):
            key = column_key(column.name)
            formats = [""] if kind == "text" else conventions.of_column(key, kind)
            placeholders = conventions.staged.placeholders.get(key, [])
            return _read(self._texts[key], kind, formats, conventions.missing, placeholders)
        if column not in self._worked:
            self._worked[column] = self._derive(column) if isinstance(column, Derived) else self._look_up(column)
        worked = self._worked[column]
        if worked.values.dtype != pl.String:
            return worked if kind == "text" else _read(worked.texts(), kind, [CANONICAL[kind]], [], [])
        if kind == "text":
            return _read(worked.texts(), kind, [""], [], [])
        written = column.lookup.formats.get(column_key(column.name)) if isinstance(column, FromLookup) else None
        return _read(worked.texts(), kind, [written] if written else conventions.of_table(kind), [], [])

    def holds(self, condition: Derived) -> Worked:
        """An empty answer counts as no."""
        worked = self.read(condition, "text")
        if worked.values.dtype != pl.Boolean:
            raise TarifaError(f'{condition.key} must be true or false for each row, as "number(age) >= 18" is.')
        return Worked(worked.values.fill_null(False), worked.failed)

    def unmatched(self, column: FromLookup) -> pl.Series:
        """Each row's key if the lookup lacks it, else null."""
        keys = self._keys(column)
        is_absent = (
            self._places(column, keys).is_null() & ~keys.select(pl.any_horizontal(pl.all() == FAILED)).to_series()
        )
        return keys.select(pl.when(is_absent).then(pl.concat_str(pl.all(), separator=" / "))).to_series()

    def inputs_shown(self, column: Column, rows: pl.Series) -> pl.Series:
        """The file's own values behind a column in some rows, for a message."""
        names = {column_key(raw.name): raw.name for raw, _ in behind(column) if isinstance(raw, FromFile)}
        shown = [f"{name} = " + self._texts[key].filter(rows).fill_null("") for key, name in names.items()]
        return (
            pl.select(pl.concat_str(shown, separator="; ")).to_series()
            if shown
            else pl.Series([FAILED] * int(rows.sum()))
        )

    def _keys(self, column: FromLookup) -> pl.DataFrame:
        return pl.DataFrame({f"key_{place}": self.read(*key).texts() for place, key in enumerate(column.inputs)})

    @staticmethod
    def _places(column: FromLookup, keys: pl.DataFrame) -> pl.Series:
        table = pl.DataFrame(column.lookup.keys, keys.schema, orient="col").with_row_index("place")
        return keys.join(table, keys.columns, "left", maintain_order="left")["place"]

    def _look_up(self, column: FromLookup) -> Worked:
        keys = self._keys(column)
        values = pl.Series(column.lookup.columns[column_key(column.name)], dtype=pl.String)
        failed = keys.select(pl.any_horizontal(pl.all() == FAILED).fill_null(False)).to_series()
        return Worked(values.gather(self._places(column, keys)), failed)

    def _derive(self, column: Derived) -> Worked:
        """A number or date that cannot be read fails only where the expression uses it, so CASE can step around it."""
        _refuse_seeking_empty_texts(column, self._conventions.missing)
        inputs = {"#row": pl.int_range(self._size, eager=True)}
        failed = pl.repeat(False, self._size, eager=True)
        for place, (source, kind) in enumerate(column.inputs):
            read = self.read(source, kind)
            inputs[column.expression.placeholder(place)] = read.values if kind == "text" else read.texts()
            failed = failed | read.failed if kind == "text" else failed
        result = _calculated(column, pl.DataFrame(inputs))
        for pair in ordered_pairs(column.expression.tree):
            self._refuse_order_by_letter(column, pair, inputs)
        values = result["value"]
        failed = failed | result["failed"]
        if values.dtype.is_float():
            failed = failed | ~values.is_finite().fill_null(True)
        return Worked(values.set(failed, None), failed)

    def _side(self, node: Tree, inputs: dict[str, pl.Series], kind: Kind) -> pl.DataFrame | None:
        """The `text` of a side of a comparison with its `value` as a number or date, unless it is no plain text."""
        if is_text(node):
            texts = pl.repeat(node["literal"]["text"], self._size, dtype=pl.String, eager=True)
            formats = [CANONICAL[kind]]
        elif node["class"] == "COLUMN_REF" and inputs[node["column_names"][0]].dtype == pl.String:
            texts = inputs[node["column_names"][0]]
            formats = self._conventions.of_table(kind)
        else:
            return None
        return pl.DataFrame({"text": texts, "value": _read(texts, kind, formats, [], []).values})

    def _refuse_order_by_letter(self, column: Derived, pair: tuple[Tree, Tree], inputs: dict[str, pl.Series]) -> None:
        """As text, 9 comes after 18, and 31.12.2019 after 2020-01-01. ISO dates and codes of one width do no harm."""
        for kind in _TYPED_KINDS:
            left, right = (self._side(node, inputs, kind) for node in pair)
            if left is None or right is None:
                return
            is_before = (left["value"] < right["value"]) & (left["text"] > right["text"])
            is_after = (left["value"] > right["value"]) & (left["text"] < right["text"])
            misplaced = (is_before | is_after).arg_true()
            if len(misplaced):
                raise TarifaError(
                    f"{column.key} compares {left['text'][misplaced[0]]!r} and {right['text'][misplaced[0]]!r} as "
                    f"text, which puts them in the wrong order. Write {kind}(…) around the columns."
                )


def _refuse_seeking_empty_texts(column: Derived, missing: list[str]) -> None:
    of_file = {column_key(source.name) for source, _ in column.inputs if isinstance(source, FromFile)}
    for name, text in column.expression.sought:
        if text in missing and column_key(name) in of_file:
            raise TarifaError(
                f"{column.key} looks for {text!r} in the column {name!r}, but that text counts as empty, and is never "
                "found. Test for it with IS NULL, or if it is a real value, set `missing` to a list without it."
            )


def _calculated(column: Derived, inputs: pl.DataFrame) -> pl.DataFrame:
    """`value` and `failed`. TRY gives NULL for an error, which a list around the value tells from an empty one."""
    sql = column.expression.sql
    with sandbox() as connection:
        connection.register("inputs", inputs.to_arrow())
        try:
            (kind,) = connection.sql(f"SELECT {sql} FROM inputs").types
            if kind.id not in _RESULT_TYPES:
                raise TarifaError(f"{column.key} gives {kind}. It must give a number, a date, text, or true or false.")
            tried = f'SELECT "#row", TRY([CAST({sql} AS {_RESULT_TYPES[kind.id]})]) AS tried FROM inputs'
            return fetch(
                connection, f'SELECT tried[1] AS value, tried IS NULL AS failed FROM ({tried}) ORDER BY "#row"'
            )
        except duckdb.Error as error:
            reason = str(error).splitlines()[0].partition("Error: ")[2].split(". ")[0].split(" - ")[0]
            raise TarifaError(
                f"{column.key} cannot be worked out: {reason}. A file's column is text: write number(…) or date(…) to "
                "calculate with it."
            ) from None


def gives_text(column: Column) -> bool:
    """Whether the column is text, which is tidied wherever it is read, and not a number, a date or a truth value."""
    empty_row = pl.DataFrame({raw.key: pl.Series([None], dtype=pl.String) for raw in file_columns(column)})
    conventions = Conventions(Staged(empty_row.columns, [], []), FileOptions(), [])
    return Evaluation(empty_row, 1, conventions).read(column, "text").values.dtype == pl.String
