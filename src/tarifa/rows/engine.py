"""Where the row stage runs. This engine is the machine itself."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import duckdb
import polars as pl

from ..database import Budget, Connection, connect
from ..errors import TarifaError
from ..ingest.records import Request, Staged
from ..ingest.stage import find_files, stage
from ..spec.sources import Claims, LookupSource, Source
from . import memory
from .plan import Plan
from .share import Share
from .sums import FittedFrequency, ShareSums, policy_totals, sums_of

Result = TypeVar("Result")
_STATEMENTS = 10  # that a share runs, for dated cover with a claims table


def source_files(request: Request, folder: Path, year: int) -> dict[str, Path]:
    source = request.options
    assert isinstance(source, Source | LookupSource)
    if source.path is None:
        raise TarifaError(f"{request.table}.catalogue names a Spark table. Run with --spark, or give a path.")
    return find_files(source.path.replace("{year}", str(year)), folder, f"{request.table}.path")


def refuse_copies(staged: Staged, request: Request) -> None:
    if isinstance(request.options, Claims) and request.options.repeats != "refuse":
        return
    first_with_hash: dict[str, str] = {}
    for reading in staged.readings:
        if not reading.rows:
            continue
        original = first_with_hash.setdefault(f"{reading.sha256} {reading.partition}", reading.file)
        if original != reading.file:
            hint = ", or set claims.repeats" if request.table == "claims" else ""
            raise TarifaError(f"{reading.file} is a copy of {original}, and would count twice. Remove it{hint}.")


class Engine:
    """`scratch` is a folder of the run's own. The snapshot goes to `root`, and from there into the version."""

    keeps_snapshot_outside = False

    def __init__(self, scratch: Path, budget: Budget | None = None) -> None:
        self.scratch = scratch
        self.budget = budget
        self.root = scratch / "inputs"
        self.snapshot_hashes: dict[str, str] = {}
        self._statements = 0
        self._is_closed = False
        self._ahead: Future[tuple[Plan, list[ShareSums]]] | None = None
        self._connection: Connection | None = None
        self._open_share: Share | None = None
        self._models_need = 0.0
        self._overflow: memory.Overflow | None = None

    def _connect(self) -> Connection:
        if self._is_closed:
            raise duckdb.InterruptException("The run has ended.")
        self.release()
        self.give_back_memory()
        budget = self.budget and memory.left_for_rows(self.budget, self._models_need)
        self._connection = connect(self.scratch / "spill", budget)
        return self._connection

    @property
    def is_short_of_memory(self) -> bool:
        """Whether the models and the rows together would not fit the limit, so that time must pay for room."""
        return self._overflow is not None

    def put_away(self, frame: pl.DataFrame) -> pl.DataFrame:
        """For a large frame that is not needed for a while."""
        return self._overflow.take(frame) if self._overflow else frame

    def give_back_memory(self) -> None:
        if self._overflow:
            self._overflow.give_back()

    def with_room_for_models(self, shares: list[ShareSums]) -> list[ShareSums]:
        """The same sums. Raises if models of so many cells cannot fit the limit."""
        budget = self.budget
        if not (budget and budget.whole and budget.memory):
            return shares
        self._models_need = memory.needed(shares)
        if len(shares) == 1:  # those of a snapshot made on Spark have many of their cells in common
            memory.refuse_too_little(budget.whole, shares[0])
        if self._models_need + 2 * budget.memory > budget.whole:
            self.release()
            self._overflow = memory.Overflow(self.scratch)
        return [replace(share, cells=self.put_away(share.cells)) for share in shares]

    def release(self) -> None:
        """Free the rows held in memory."""
        if self._connection is not None:
            self._connection.close()
        self._connection = None
        self._open_share = None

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
        self._is_closed = True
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

    def shares(self, plan: Plan) -> Iterator[Share]:
        """One share at a time, on this machine. A lone one stays open until `release`, for a second pass."""
        for parts in plan.inputs.shares():
            share = self._open_share
            if not share or share.plan != plan or plan.inputs.is_shared_out:
                share = Share(self._connect(), plan, parts, self._count_statement)
                self._open_share = share
            yield share

    def _each_share(self, plan: Plan, work: Callable[[Share], Result]) -> list[Result]:
        results = [work(share) for share in self.shares(plan)]
        self._statements = 0
        return results

    def sum_ahead(self, thread: Executor, likely_plan: Callable[[], Plan]) -> None:
        """Start on the plan that `sums` will be asked for first."""

        def work() -> tuple[Plan, list[ShareSums]]:
            plan = likely_plan()
            return plan, self._sums(plan)

        self._ahead = thread.submit(work)

    def sums(self, plan: Plan) -> list[ShareSums]:
        if self._ahead:
            started, shares = self._ahead.result()
            self._ahead = None
            if started == plan:
                return shares
        return self._sums(plan)

    def _sums(self, plan: Plan) -> list[ShareSums]:
        return self._each_share(plan, sums_of)

    def policy_totals(self, plan: Plan, frequencies: list[FittedFrequency]) -> pl.DataFrame:
        return pl.concat(self._each_share(plan, partial(policy_totals, frequencies=frequencies)))
