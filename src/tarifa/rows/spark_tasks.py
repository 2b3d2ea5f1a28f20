"""What runs on Spark's executors. Nothing here imports pyspark."""

import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from ..database import Budget, connect, fetch, identifier, literal, query
from ..durable import flush
from ..errors import TarifaError
from ..frames import text_of
from ..hashing import hash_file
from ..ingest.formats import Evidence
from ..ingest.records import Part, Request, Wanted
from ..ingest.snapshot import FILE, open_source, text_schema, write_batches
from ..ingest.stage import gather_evidence
from ..shaping.evaluation import Conventions, Evaluation
from ..shaping.shaping import Column, FromFile
from ..spec.values import column_key
from .engine import Result
from .plan import Plan
from .share import Share

KEY, SHARE = "#key", "#share"


@dataclass(frozen=True)
class Written:
    share: int
    sha256: str
    evidence: dict[Wanted, list[Evidence]]


def share_name(table: str, share: int) -> str:
    return f"{table}-share-{share}.parquet"


def keyed(batches: Iterator[Any], ids: list[Column], conventions: Conventions, schema: Any) -> Iterator[Any]:
    """Batches of `text_<n>` columns and the file's number, as text and with the key that they are shuffled by."""
    with connect(budget=Budget(threads=1)) as connection:
        for batch in batches:
            frame = pl.DataFrame(batch)
            texts = pl.DataFrame([text_of(frame[name]) for name in frame.columns[:-1]])
            if texts.select(pl.any_horizontal(pl.all().str.contains("\ufffd", literal=True)).any()).item():
                raise TarifaError("some text is not UTF-8. Convert the file, or run without Spark.")
            id_texts = _id_texts(texts, ids, conventions)
            connection.register("batch", texts.with_columns(frame[FILE], *id_texts).to_arrow())
            id_columns = range(texts.width, texts.width + len(ids))
            select = query("values/share_key", id_columns=id_columns, missing=conventions.missing, width=texts.width)
            yield from fetch(connection, select).to_arrow().cast(schema).to_batches()


def _id_texts(texts: pl.DataFrame, ids: list[Column], conventions: Conventions) -> list[pl.Series]:
    """Named as further columns of text."""
    by_key = texts.rename(dict(zip(texts.columns, conventions.staged.columns, strict=True)))
    evaluation = Evaluation(by_key, len(texts), conventions)
    columns = [
        by_key[column_key(column.name)] if isinstance(column, FromFile) else evaluation.read(column, "text").texts()
        for column in ids
    ]
    return [column.alias(f"text_{place}") for place, column in enumerate(columns, texts.width)]


def write_share(
    batches: Iterator[pl.DataFrame], share: int, columns: list[str], request: Request, root: Path, budget: Budget
) -> Written:
    """Rows are sorted on their values, which breaks ties and makes a task that is run again write the same file."""
    name = share_name(request.table, share)
    schema = text_schema(columns) | {FILE: pl.Int32()}
    draft = root / f".{uuid.uuid4().hex}.part"
    with (
        tempfile.TemporaryDirectory(prefix="tarifa-") as scratch,
        connect(Path(scratch, "spill"), budget) as connection,
    ):
        unsorted = Path(scratch, "rows.parquet")
        renamed = (batch.rename(dict(zip(batch.columns, schema, strict=True))) for batch in batches)
        write_batches(renamed, schema, unsorted)
        select = f"SELECT {', '.join(map(identifier, schema))} FROM read_parquet({literal(unsorted)}) ORDER BY ALL"
        connection.execute(
            f"COPY ({select}) TO {literal(draft)} (FORMAT parquet, COMPRESSION zstd, USE_TMP_FILE false)"
        )
        flush(draft)
        draft.replace(root / name)
        open_source(connection, "staged", root, [Part(name)], len(columns))
        return Written(share, hash_file(root / name), gather_evidence(connection, "staged", columns, request))


def write_partition(
    batches: Iterator[Any], columns: list[str], request: Request, root: Path, budget: Budget
) -> Iterator[Any]:
    """One partition is one share."""
    import pyarrow as pa

    frames = (pl.DataFrame(batch) for batch in batches if batch.num_rows)
    if (first := next(frames, None)) is not None:
        rows = (frame.drop(SHARE) for frame in chain([first], frames))
        written = write_share(rows, first[SHARE][0], columns, request, root, budget)
        yield pa.record_batch({"written": [pickle.dumps(written)]})


def on_share(
    parts: dict[str, list[Part]], plan: Plan, budget: Budget, work: Callable[[Share], Result]
) -> Result | TarifaError:
    """A refusal comes back as a value, so that Spark does not try the task again."""
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, connect(Path(scratch), budget) as connection:
        try:
            return work(Share(connection, plan, parts))
        except TarifaError as error:
            return error
