"""One file or frame in memory, through the same reader: risks to quote, and the calculators' tables."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ..database import connect, fetch
from ..errors import TarifaError
from ..spec.values import column_key
from .formats import decide_formats, gather
from .header import choose_columns
from .records import Kind, Part, Reading, Request, Staged
from .stage import find_files, stage
from .typed_files import as_text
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

    def refusal(self, row: int, name: str, reason: str) -> TarifaError:
        text = self.texts[column_key(name)][row]
        shown = repr(text) if text and text.strip() else "an empty value"
        return TarifaError(f"{self.staged.place(self.row_ids[row])}, column {name!r}: {shown} {reason}")

    def values(self, name: str, kind: Kind, needed: pl.Series | bool = False) -> pl.Series:
        """A column's typed values. An unreadable one is an error, and so is an empty one where it is `needed`."""
        texts = self.texts[column_key(name)]
        distinct = texts.unique()
        read = parse(distinct, kind, self.staged.formats.get(column_key(name), ""), self.request.options.missing)
        read = texts.to_frame("text").join(
            read.with_columns(text=distinct), "text", "left", nulls_equal=True, maintain_order="left"
        )
        if (bad := read["unreadable"] | (read["value"].is_null() & needed)).any():
            raise self.refusal(bad.arg_true()[0], name, f"is not a {'value' if kind == 'text' else kind}. Correct it.")
        return read["value"].alias(name)


def read_file(path: Path, request: Request) -> TextTable:
    files = find_files(str(path), Path(), "the command")
    if len(files) > 1:
        raise TarifaError(f"{path} matches {len(files)} files. Give one.")
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, connect(Path(scratch, "spill")) as connection:
        staged = stage(connection, files, request, Path(scratch))
        rows = fetch(connection, "FROM staged")
    texts = rows.drop("row_id").rename({f"text_{i}": key for i, key in enumerate(staged.columns)})
    return TextTable(texts, rows["row_id"], staged, request)


def read_frame(frame: pl.DataFrame, request: Request) -> TextTable:
    """The wanted columns of a frame. Its rows count as lines from 1."""
    reading = Reading("the frame", rows=len(frame), separator=",")
    places = choose_columns(frame.columns, reading, request)
    texts = as_text(frame, dict(zip(reading.columns, (frame.columns[place] for place in places), strict=True)))
    staged, row_ids = Staged(texts.columns, [reading], [Part("", 0)]), pl.int_range(1, len(frame) + 1, eager=True)
    evidence = {}
    for wanted in request.wanted:
        if wanted.kind != "text" and wanted.key in texts.columns:
            values = pl.DataFrame({"text": texts[wanted.key], "row_id": row_ids}).group_by("text")
            evidence[wanted] = gather(
                values.agg(pl.col("row_id").min(), rows=pl.len()), wanted.kind, request.options.missing
            )
    staged.formats = decide_formats(evidence, staged, request)
    return TextTable(texts, row_ids, staged, request)
