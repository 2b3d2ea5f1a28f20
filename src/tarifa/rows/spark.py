"""The row stage on Spark, which shuffles the rows by policy id and runs the same SQL on each share."""

import math
import pickle
import shutil
from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING

from ..database import Budget
from ..errors import TarifaError
from ..hashing import hash_data, hash_file
from ..ingest.records import Part, Reading, Request, Staged
from ..ingest.settle import settle
from ..ingest.snapshot import FILE
from ..shaping.evaluation import Conventions
from ..shaping.shaping import Column, behind
from . import spark_tasks as tasks
from .columns import IDS, TableRequest
from .engine import Engine, Result, refuse_copies
from .plan import Plan
from .share import Share
from .spark_session import errors_explained, open_session
from .spark_sources import read_source
from .sums import ShareSums

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

ROWS_A_SHARE = 5_000_000


def _count_rows(frames: list["DataFrame"], readings: list[Reading]) -> None:
    for frame in frames:
        for number, rows in frame.groupBy(FILE).count().collect():
            readings[number].rows = rows


def _policy_id(request: TableRequest) -> list[Column]:
    """Rows are shared out before any format is known, so an id cannot depend on one that is not declared."""
    key = next(iter(IDS[request.table]))
    columns = [request.shaping.column(name) for name in getattr(request.options, key)]
    kinds = {kind for column in columns for _, kind in behind(column)}
    for kind, setting in (("number", "decimal"), ("date", "date_format")):
        if kind in kinds and not getattr(request.options, setting):
            raise TarifaError(
                f"{request.table}.{key} is derived with {kind}(…). On Spark, set {request.table}.{setting}."
            )
    return columns


def _keyed_texts(frames: list["DataFrame"], columns: list[str], request: TableRequest) -> "DataFrame":
    """The rows as text, each with the key that decides its share."""
    import pyarrow as pa
    from pyspark.sql import DataFrame

    types = {f"text_{place}": "string" for place in range(len(columns))} | {FILE: "int", tasks.KEY: "string"}
    to_text = partial(
        tasks.keyed,
        ids=_policy_id(request),
        conventions=Conventions(Staged(columns, [], []), request.options, request.options.missing),
        schema=pa.schema([(name, pa.int32() if kind == "int" else pa.string()) for name, kind in types.items()]),
    )
    layout = ", ".join(f"`{name}` {kind}" for name, kind in types.items())
    return reduce(DataFrame.union, [frame.mapInArrow(to_text, layout) for frame in frames])


class SparkEngine(Engine):
    """`snapshot` is a folder that the driver and every executor reach by the same path. A local master needs none."""

    def __init__(self, scratch: Path, budget: Budget | None, master: str, snapshot: Path | None) -> None:
        super().__init__(scratch, budget)
        self._is_local = master.startswith("local")
        self._share_count = 0
        self._snapshot_is_unclaimed = False
        self._spark, self._started_here = open_session(master)
        self._spark.conf.set("spark.sql.csv.parser.columnPruning.enabled", "false")  # or a short row would pass
        self._task_budget = Budget(budget.memory if budget else None, threads=1)
        if snapshot:
            self.root = snapshot.absolute() / scratch.name
            self.keeps_snapshot_outside = True

    def with_room_for_models(self, shares: list[ShareSums]) -> list[ShareSums]:
        """The limit is each task's, and the models are fitted on the driver."""
        return shares

    def keep_snapshot(self) -> None:
        self._snapshot_is_unclaimed = False

    def close(self) -> None:
        self.release()
        if self._snapshot_is_unclaimed:
            shutil.rmtree(self.root, ignore_errors=True)
        if self._started_here:
            self._spark.stop()

    def ingest(self, request: Request, folder: Path, year: int) -> Staged:
        if not (self._is_local or self.keeps_snapshot_outside):
            raise TarifaError(
                "On a cluster, give --snapshot: a folder that the driver and every executor can write to."
            )
        self.root.mkdir(parents=True, exist_ok=True)
        self._snapshot_is_unclaimed = True
        if not isinstance(request, TableRequest):
            return self._ingest_lookup(request, folder, year)
        with errors_explained():
            frames, readings = read_source(self._spark, request, folder, year)
            _count_rows(frames, readings)
            self._share_count = self._share_count or self._shares_for(readings)
            columns = list(readings[0].columns)
            written = self._write_shares(_keyed_texts(frames, columns, request), columns, request)
        staged = self._staged(written, columns, readings, request)
        refuse_copies(staged, request)
        return staged

    def _ingest_lookup(self, request: Request, folder: Path, year: int) -> Staged:
        """The driver reads it, and every task gets it whole."""
        staged = super().ingest(request, folder, year)
        self.snapshot_hashes |= {part.path: hash_file(self.root / part.path) for part in staged.parts}
        return staged

    def _shares_for(self, readings: list[Reading]) -> int:
        rows = sum(reading.rows for reading in readings)
        return max(self._spark.sparkContext.defaultParallelism, 2, math.ceil(rows / ROWS_A_SHARE))

    def _write_shares(self, rows: "DataFrame", columns: list[str], request: Request) -> list[tasks.Written]:
        """Shuffle the rows, and have each executor write its shares. One that gets no row is written here."""
        from pyspark.sql import functions

        count = self._share_count
        share = functions.pmod(functions.xxhash64(tasks.KEY), functions.lit(count)).cast("int")
        shuffled = rows.withColumn(tasks.SHARE, share).drop(tasks.KEY).repartitionById(count, tasks.SHARE)
        write = partial(
            tasks.write_partition, columns=columns, request=request, root=self.root, budget=self._task_budget
        )
        results = [pickle.loads(row[0]) for row in shuffled.mapInArrow(write, "written binary").collect()]
        written: dict[int, tasks.Written] = {result.share: result for result in results}
        for empty in set(range(count)) - set(written):
            written[empty] = tasks.write_share(iter(()), empty, columns, request, self.root, self._task_budget)
        for draft in self.root.glob(".*.part"):  # left by an executor that died
            draft.unlink()
        return [written[number] for number in range(count)]

    def _staged(
        self, shares: list[tasks.Written], columns: list[str], readings: list[Reading], request: Request
    ) -> Staged:
        hashes = {tasks.share_name(request.table, share.share): share.sha256 for share in shares}
        self.snapshot_hashes |= hashes
        for reading in readings:
            reading.sha256 = reading.sha256 or hash_data(hashes)
        staged = Staged(columns, readings, [Part(name) for name in hashes])
        evidence = {
            wanted: [piece for share in shares for piece in share.evidence[wanted]] for wanted in shares[0].evidence
        }
        settle(evidence, staged, request)
        return staged

    def _each_share(self, plan: Plan, work: Callable[[Share], Result]) -> list[Result]:
        shares = plan.inputs.shares()
        task = partial(tasks.on_share, plan=plan, budget=self._task_budget, work=work)
        with errors_explained():
            results = self._spark.sparkContext.parallelize(shares, len(shares)).map(task).collect()
        for result in results:
            if isinstance(result, TarifaError):
                raise result
        return [result for result in results if not isinstance(result, TarifaError)]
