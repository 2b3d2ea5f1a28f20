"""The row stage on Spark, which shuffles the rows by policy id and runs the same SQL on each share."""

import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING

from ..database import Budget
from ..errors import TarifaError
from ..hashing import hash_data
from ..ingest.records import Part, Request, Staged
from ..ingest.settle import settle
from ..ingest.snapshot import FILE
from ..spec.values import column_key
from . import spark_tasks as tasks
from .engine import Engine, refuse_copies
from .plan import IDS, Plan
from .share import Result, Share
from .spark_sources import read_source

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

ROWS_A_SHARE = 5_000_000


def _session(master: str) -> tuple["SparkSession", bool]:
    """The session, and whether it was started here. One that the program already has is used as it is."""
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise TarifaError('Spark needs pyspark. Install tarifa with the extra: pip install ".[spark]"') from None
    if active := SparkSession.getActiveSession():
        return active, False
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=str(Path(home, "bin")) if home else None):
        raise TarifaError(
            "Spark needs Java 17 or later, and none was found. Install it, and set JAVA_HOME or the PATH."
        )
    settings = {"spark.log.level": "OFF", "spark.ui.showConsoleProgress": "false", "spark.driver.maxResultSize": "0"}
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        settings |= {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    try:
        return SparkSession.builder.master(master).appName("tarifa").config(map=dict(settings)).getOrCreate(), True
    except Exception as error:
        reason = next((line for line in str(error).splitlines() if "Exception" in line), str(error)[:300])
        raise TarifaError(
            f"Spark did not start on {master!r}: {reason}. Check the master, and that Java is 17 or later."
        ) from None


@contextmanager
def _explained() -> Iterator[None]:
    from py4j.protocol import Py4JError  # type: ignore[import-untyped]
    from pyspark.errors import PySparkException

    try:
        yield
    except (PySparkException, Py4JError) as error:
        text = str(error)
        if found := re.search(r"TarifaError: (.*)", text):
            raise TarifaError(f"On Spark, {found[1]}") from None
        causes = [line.strip() for line in text.splitlines() if re.search(r"(Exception|Error): |^\[[A-Z_.]+\]", line)]
        reason = " ".join(dict.fromkeys(causes[:1] + causes[-1:]))[:900] or text[:300]
        raise TarifaError(
            f"Spark failed: {reason} If a file is at fault, a run without --spark names its line."
        ) from None


class SparkEngine(Engine):
    """`snapshot` is a folder that the driver and every executor reach by the same path. A local master needs none."""

    def __init__(self, scratch: Path, budget: Budget | None, master: str, snapshot: Path | None) -> None:
        super().__init__(scratch, budget)
        self._is_local, self._shares_count, self._unclaimed = master.startswith("local"), 0, False
        self._spark, self._started = _session(master)
        self._spark.conf.set("spark.sql.csv.parser.columnPruning.enabled", "false")  # or a short row would pass
        self._task_budget = Budget(budget.memory if budget else None, threads=1)
        if snapshot:
            self.root, self.keeps_snapshot_outside = snapshot.absolute() / scratch.name, True

    def keep_snapshot(self) -> None:
        self._unclaimed = False

    def close(self) -> None:
        if self._unclaimed:
            shutil.rmtree(self.root, ignore_errors=True)
        if self._started:
            self._spark.stop()

    def ingest(self, request: Request, folder: Path, year: int) -> Staged:
        import pyarrow as pa
        from pyspark.sql import DataFrame, functions

        if not (self._is_local or self.keeps_snapshot_outside):
            raise TarifaError(
                "On a cluster, give --snapshot: a folder that the driver and every executor can write to."
            )
        self.root.mkdir(parents=True, exist_ok=True)
        self._unclaimed = True
        with _explained():
            frames, readings = read_source(self._spark, request, folder, year)
            for frame in frames:
                for number, rows in frame.groupBy(FILE).count().collect():
                    readings[number].rows = rows
            total, least = sum(reading.rows for reading in readings), self._spark.sparkContext.defaultParallelism
            count = self._shares_count = self._shares_count or max(least, 2, -(-total // ROWS_A_SHARE))
            columns = list(readings[0].columns)
            named = getattr(request.options, next(iter(IDS[request.table])))
            fields = [*((f"text_{i}", "string") for i in range(len(columns))), (FILE, "int"), (tasks.KEY, "string")]
            to_text = partial(
                tasks.keyed,
                id_columns=[columns.index(column_key(name)) for name in named],
                missing=request.options.missing,
                schema=pa.schema([(name, pa.int32() if kind == "int" else pa.string()) for name, kind in fields]),
            )
            ddl = ", ".join(f"`{name}` {kind}" for name, kind in fields)
            rows_keyed = reduce(DataFrame.union, [frame.mapInArrow(to_text, ddl) for frame in frames])
            share = functions.pmod(functions.xxhash64(tasks.KEY), functions.lit(count)).cast("int")
            shuffled = rows_keyed.withColumn(tasks.SHARE, share).drop(tasks.KEY).repartitionById(count, tasks.SHARE)
            write = partial(
                tasks.write_partition, columns=columns, request=request, root=self.root, budget=self._task_budget
            )
            results = [pickle.loads(row[0]) for row in shuffled.mapInArrow(write, "written binary").collect()]
        written: dict[int, tasks.Written] = {result.share: result for result in results}
        for empty in set(range(count)) - set(written):
            written[empty] = tasks.write_share(iter(()), empty, columns, request, self.root, self._task_budget)
        for draft in self.root.glob(".*.part"):  # left by an executor that died
            draft.unlink()
        hashes = {tasks.share_name(request.table, share): written[share].sha256 for share in range(count)}
        self.snapshot_hashes |= hashes
        for reading in readings:
            reading.sha256 = reading.sha256 or hash_data(hashes)
        staged = Staged(columns, readings, [Part(name) for name in hashes])
        evidence = {
            wanted: [each for share in range(count) for each in written[share].evidence[wanted]]
            for wanted in written[0].evidence
        }
        settle(evidence, staged, request)
        refuse_copies(staged, request)
        return staged

    def _each_share(self, plan: Plan, work: Callable[[Share], Result]) -> list[Result]:
        shares, task = plan.inputs.shares(), partial(tasks.on_share, plan=plan, budget=self._task_budget, work=work)
        with _explained():
            results = self._spark.sparkContext.parallelize(shares, len(shares)).map(task).collect()
        for result in results:
            if isinstance(result, TarifaError):
                raise result
        return [result for result in results if not isinstance(result, TarifaError)]
