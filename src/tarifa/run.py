"""One run: a spec and a tariff year, from the files as they are now to a stored version and its report."""

import datetime as dt
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from .bonus_malus.scale_file import parse_scale, scale_bytes
from .ingest.records import Staged
from .report.step import report
from .resources import resources_explained
from .rows.columns import requests
from .rows.engine import Engine
from .rows.engines import open_engine
from .rows.options import RunOptions, cache_limit
from .rows.plan import Inputs, Plan
from .rows.shelf import Shelf
from .spec.spec import Spec, SpecFile
from .spec.window import window_for
from .steps.results import Results, Watcher, steps_up_to
from .steps.setting import RunSetting
from .steps.step import Result, Step
from .store.store import Store
from .store.version import Version
from .store.workspace import workspace

CACHE = "cache"


def steps_of(spec: Spec) -> list[Step[..., Result]]:
    return steps_up_to(report, spec)


class FileReader:
    """Reads each of a spec's tables once."""

    def __init__(self, engine: Engine, file: SpecFile, year: int) -> None:
        self._engine = engine
        self._file = file
        self._year = year
        self._requests = requests(file.spec)
        self._started: dict[str, Future[Staged]] = {}

    def _ingest(self, table: str) -> Staged:
        return self._engine.ingest(self._requests[table], self._file.folder, self._year)

    def _first_plan(self) -> Plan:
        inputs = Inputs({table: self(table) for table in self._requests}, self._engine.root)
        return Plan.of(self._file.spec, window_for(self._file.spec, self._year), inputs)

    def read_ahead(self) -> None:
        """Start on the files and their rows, for a caller who will run every step: Dagster leaves a core idle."""
        thread = ThreadPoolExecutor(1)
        self._started = {table: thread.submit(self._ingest, table) for table in self._requests}
        self._engine.sum_ahead(thread, self._first_plan)
        thread.shutdown(wait=False)

    def __call__(self, table: str) -> Staged:
        wait(self._started.values())  # so that no file is still being read when a fault in another ends the run
        return self._started[table].result() if self._started else self._ingest(table)


def _last_years(store: Store, spec: Spec, year: int) -> Version | None:
    """The tariff of the year before that was approved last, unless only one of the two is in money."""
    approved = store.approved_versions(spec.name, year - 1)
    return approved[-1] if approved and approved[-1].rating.in_money == spec.has_amounts else None


def _files(file: SpecFile) -> dict[str, bytes]:
    scale = file.spec.bonus_malus
    return {"spec.toml": file.content} | ({"scale.toml": scale_bytes(scale.scale, file.folder)} if scale else {})


def _shelf(store: Store, scratch: Path) -> Shelf | None:
    shelf = Shelf(store.path / CACHE, scratch, cache_limit())
    shelf.shrink_to(shelf.limit)
    return shelf if shelf.limit else None


class Run:
    """Results live only within this run, so none can be stale when the version is stored.

    `watcher` is entered around each step. `error` is the first that a step raised, which Dagster would wrap.
    """

    def __init__(self, stack: ExitStack, spec_path: Path, year: int, store: Store, options: RunOptions) -> None:
        file = SpecFile.load(spec_path)
        spec = file.spec
        window = window_for(spec, year)
        window.refuse_unfinished(dt.date.today())
        files = _files(file)
        scale = parse_scale(files["scale.toml"], spec.bonus_malus.scale) if spec.bonus_malus else None
        previous = _last_years(store, spec, year)
        with resources_explained(store.path):
            scratch = stack.enter_context(workspace(store))
        engine = stack.enter_context(open_engine(scratch, options, _shelf(store, scratch)))
        self.reader = FileReader(engine, file, year)
        self.setting = RunSetting(
            spec=spec,
            window=window,
            engine=engine,
            read=self.reader,
            snapshot_root=engine.root,
            scale=scale,
            previous=previous.rating if previous else None,
            previous_name=previous.name if previous else None,
            store=store,
            scratch=scratch,
            files=files,
        )
        self.results = Results(self.setting, self.watched)
        self.watcher: Watcher = lambda step: nullcontext()
        self.error: BaseException | None = None

    @contextmanager
    def watched(self, step: Step[..., Result]) -> Iterator[None]:
        try:
            with self.watcher(step), resources_explained(self.setting.store.path):
                yield
        except BaseException as error:
            self.error = self.error or error
            raise
