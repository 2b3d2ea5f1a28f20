"""Where the row stage runs. This engine is the machine itself."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from ..database import Budget, Connection, connect
from ..errors import TarifaError
from ..ingest.records import Request, Staged
from ..ingest.stage import find_files, stage
from ..spec.sources import Claims, Source
from .options import RunOptions
from .plan import Plan
from .share import FittedFrequency, Result, Share, ShareResult

_STATEMENTS = 13  # that a share runs, for dated cover with a claims table


def source_files(request: Request, folder: Path, year: int) -> dict[str, Path]:
    source = request.options
    assert isinstance(source, Source)
    if source.path is None:
        raise TarifaError(f"{request.table}.catalogue names a Spark table. Run with --spark, or give a path.")
    return find_files(source.path.replace("{year}", str(year)), folder, f"{request.table}.path")


def refuse_copies(staged: Staged, request: Request) -> None:
    if isinstance(request.options, Claims) and request.options.repeats != "refuse":
        return
    first: dict[str, str] = {}
    for reading in staged.readings:
        content = f"{reading.sha256} {reading.partition}"
        if reading.rows and first.setdefault(content, reading.file) != reading.file:
            hint = ", or set claims.repeats" if request.table == "claims" else ""
            raise TarifaError(f"{reading.file} is a copy of {first[content]}, and would count twice. Remove it{hint}.")


class Engine:
    """`scratch` is a folder of the run's own. The snapshot goes to `root`, and from there into the version."""

    keeps_snapshot_outside = False

    def __init__(self, scratch: Path, budget: Budget | None = None) -> None:
        self.scratch, self.budget, self.root = scratch, budget, scratch / "inputs"
        self.snapshot_hashes: dict[str, str] = {}
        self._statements = 0
        self._connection: Connection | None = None
        self._open: tuple[Plan, Share] | None = None

    def _connect(self) -> Connection:
        self.release()
        self._connection = connect(self.scratch / "spill", self.budget)
        return self._connection

    def release(self) -> None:
        """Free the rows held in memory."""
        if self._connection is not None:
            self._connection.close()
        self._connection = self._open = None

    def keep_snapshot(self) -> None:
        """Called once a version refers to the snapshot."""

    @property
    def progress(self) -> float:
        """Roughly how far the row stage has got, from 0 to 1; 0 while it is not running."""
        return min(self._statements / _STATEMENTS, 1.0)

    def _count_statement(self) -> None:
        self._statements += 1

    def close(self) -> None:
        """After Ctrl+C a query may still be running, here or in the thread that reads ahead."""
        with suppress(duckdb.Error):
            if connection := self._connection:
                connection.interrupt()
            self.release()

    def ingest(self, request: Request, folder: Path, year: int) -> Staged:
        self.root.mkdir(exist_ok=True)
        staged = stage(self._connect(), source_files(request, folder, year), request, self.root)
        self.release()
        refuse_copies(staged, request)
        return staged

    def _shares(self, plan: Plan) -> Iterator[Share]:
        """One share at a time. A lone one stays open, for the pass by policy."""
        for parts in plan.inputs.shares():
            if plan.inputs.is_shared_out or not self._open or self._open[0] is not plan:
                share = Share(self._connect(), plan, parts, self._count_statement)
                self._open = plan, share
            yield self._open[1]

    def _each_share(self, plan: Plan, work: Callable[[Share], Result]) -> list[Result]:
        results = [work(share) for share in self._shares(plan)]
        self._statements = 0
        return results

    def reduce(self, plan: Plan) -> list[ShareResult]:
        return self._each_share(plan, Share.result)

    def policy_totals(self, plan: Plan, frequency: FittedFrequency) -> list[pl.DataFrame]:
        return self._each_share(plan, partial(Share.policy_totals, frequency=frequency))


def open_engine(scratch: Path, options: RunOptions) -> closing[Engine]:
    if not options.spark:
        return closing(Engine(scratch, options.budget))
    from .spark import SparkEngine

    return closing(SparkEngine(scratch, options.budget, options.spark, options.snapshot))
