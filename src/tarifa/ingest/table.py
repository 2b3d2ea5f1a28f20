"""One file or frame in memory, through the same reader: risks to quote, and the calculators' tables."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ..arrays import Flags
from ..database import connect, fetch
from ..errors import TarifaError
from ..frames import text_of
from ..spec.values import column_key
from .arrow_text import arrow_text
from .evidence import Evidence, gather
from .header import choose_columns
from .records import Kind, Part, Reading, Request, Staged, Wanted
from .settle import settle
from .stage import find_files, stage
from .values import parse


@dataclass(frozen=True)
class TextTable:
    """`texts` has a column for each key of `staged.columns`."""

    texts: pl.DataFrame
    row_ids: pl.Series
    staged: Staged
    request: Request

    @property
    def reading(self) -> Reading:
        return self.staged.readings[0]

    def has(self, name: str) -> bool:
        return column_key(name) in self.texts.columns

    def rows(self, chosen: Flags) -> "TextTable":
        texts = self.texts.filter(chosen) if self.texts.width else self.texts
        return replace(self, texts=texts, row_ids=self.row_ids.filter(pl.Series(chosen)))

    def refusal(self, row: int, name: str, reason: str) -> TarifaError:
        text = self.texts[column_key(name)][row]
        shown = repr(text) if text and text.strip() else "an empty value"
        return TarifaError(f"{self.staged.place(self.row_ids[row])}, column {name!r}: {shown} {reason}")

    def values(
        self, name: str, kind: Kind, needed: pl.Series | bool = False, stored: Mapping[str, str] | None = None
    ) -> pl.Series:
        """A column's typed values. An unreadable one is an error, and so is an empty one where it is `needed`."""
        key = column_key(name)
        texts = self.texts[key].to_frame("text")
        distinct = texts["text"].unique()
        written = self.staged.formats.get(key, "")
        placeholders = self.staged.placeholders.get(key, [])
        parsed = parse(distinct, kind, written, self.request.options.missing, placeholders, stored)
        read = texts.join(parsed.with_columns(text=distinct), "text", "left", nulls_equal=True, maintain_order="left")
        faulty = read["unreadable"] | (read["value"].is_null() & needed)
        if faulty.any():
            expected = "value" if kind == "text" else kind
            raise self.refusal(faulty.arg_true()[0], name, f"is not a {expected}. Correct it.")
        return read["value"].alias(name)


def read_file(path: Path, request: Request) -> TextTable:
    files = find_files(str(path), Path(), "the command")
    if len(files) > 1:
        raise TarifaError(f"{path} matches {len(files)} files. Give one.")
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, connect(Path(scratch, "spill")) as connection:
        staged = stage(connection, files, request, Path(scratch))
        rows = fetch(connection, "FROM staged ORDER BY row_id")
    texts = rows.drop("row_id").rename({f"text_{i}": key for i, key in enumerate(staged.columns)})
    return TextTable(texts, rows["row_id"], staged, request)


def _frame_text(column: pl.Series, request: Request) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        return arrow_text(column.to_arrow(), column.name, "the frame", request.options.timezone)
    return text_of(column)


def _frame_evidence(texts: pl.DataFrame, row_ids: pl.Series, request: Request) -> dict[Wanted, list[Evidence]]:
    evidence = {}
    for wanted in request.typed_among(texts.columns):
        rows = pl.DataFrame({"text": texts[wanted.key], "row_id": row_ids})
        values = rows.group_by("text").agg(pl.col("row_id").min(), rows=pl.len())
        evidence[wanted] = gather(values, wanted.kind, request.options.missing)
    return evidence


def read_frame(frame: pl.DataFrame, request: Request) -> TextTable:
    """The wanted columns of a frame. Its rows count as lines from 1."""
    reading = Reading("the frame", rows=len(frame), separator=",")
    places = choose_columns(frame.columns, reading, request)
    columns = {key: frame.to_series(place) for key, place in zip(reading.columns, places, strict=True)}
    reading.typed_columns = [key for key, column in columns.items() if column.dtype.is_numeric()]
    texts = pl.DataFrame({key: _frame_text(column, request) for key, column in columns.items()})
    row_ids = pl.int_range(1, len(frame) + 1, eager=True)
    staged = Staged(texts.columns, [reading], [Part("", 0)])
    settle(_frame_evidence(texts, row_ids, request), staged, request)
    return TextTable(texts, row_ids, staged, request)
