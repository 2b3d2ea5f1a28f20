"""Reading a spec's files, for the setting of a run or of a draft's trial."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path

from ..comparison.joint import columns_for
from ..ingest.records import Request, Staged
from ..rows.columns import lookup_request, lookup_table, shaping_of, table_request
from ..rows.engine import Engine
from ..rows.plan import Inputs, Plan
from ..spec.spec import Spec
from ..spec.window import window_for
from ..tariff.rating import Rating


class FileReader:
    """Reads each table and lookup once, by its name in a manifest, with any columns that last year's tariff needs."""

    def __init__(self, engine: Engine, spec: Spec, folder: Path, year: int, previous: Rating | None = None) -> None:
        self._engine = engine
        self._spec = spec
        self._folder = folder
        self._year = year
        self._previous = previous
        self._lookups = {lookup_table(name): name for name in spec.lookups}
        self._started: dict[str, Future[Staged]] = {}
        self._staged = cache(self._ingest)

    def _inputs(self, tables: list[str]) -> Inputs:
        lookups = {name: self._staged(table) for table, name in self._lookups.items()}
        return Inputs({table: self._staged(table) for table in tables}, self._engine.root, lookups)

    def _request(self, table: str) -> Request:
        """What the policies must hold depends on what the lookups have."""
        if table in self._lookups:
            return lookup_request(self._spec, self._lookups[table])
        if table != "policies":
            return table_request(self._spec, shaping_of(self._spec, table))
        shaping = shaping_of(self._spec, table, self._inputs([]).loaded_lookups(self._spec))
        return table_request(self._spec, shaping, columns_for(self._previous) if self._previous else [])

    def _ingest(self, table: str) -> Staged:
        return self._engine.ingest(self._request(table), self._folder, self._year)

    def _first_plan(self) -> Plan:
        for reading in self._started.values():
            reading.result()
        return Plan.of(self._spec, window_for(self._spec, self._year), self._inputs(list(self._spec.sources)))

    def read_ahead(self) -> None:
        """Start on the files and their rows, for a caller who will run every step: Dagster leaves a core idle."""
        thread = ThreadPoolExecutor(1)
        self._started = {table: thread.submit(self._staged, table) for table in (*self._lookups, *self._spec.sources)}
        self._engine.sum_ahead(thread, self._first_plan)
        thread.shutdown(wait=False)

    def __call__(self, table: str) -> Staged:
        wait(self._started.values())  # so that no file is still being read when a fault in another ends the run
        return self._started[table].result() if self._started else self._staged(table)
