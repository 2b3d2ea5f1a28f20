"""One run: a spec and a tariff year, from the files as they are now to a stored version and its report."""

import datetime as dt
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from .bonus_malus.scale_file import scale_bytes
from .comparison.rate_level import TABLES, RateLevel
from .report.step import report
from .resources import resources_explained
from .rows.engines import open_engine
from .rows.options import RunOptions, cache_limit
from .rows.shelf import Shelf
from .spec.spec import Spec, SpecFile
from .spec.window import window_for
from .steps.files import FileReader
from .steps.given import refuse_nonsense, scale_of
from .steps.results import Results, Watcher, steps_up_to
from .steps.setting import RunSetting
from .steps.step import Result, Step
from .store.store import Store
from .store.version import Version
from .store.workspace import workspace

CACHE = "cache"


def steps_of(spec: Spec) -> list[Step[..., Result]]:
    return steps_up_to(report, spec)


def _files(file: SpecFile) -> dict[str, bytes]:
    scale = file.spec.bonus_malus
    return {"spec.toml": file.content} | ({"scale.toml": scale_bytes(scale.scale, file.folder)} if scale else {})


def _shelf(store: Store, scratch: Path) -> Shelf | None:
    shelf = Shelf(store.path / CACHE, scratch, cache_limit())
    shelf.shrink_to(shelf.limit)
    return shelf if shelf.limit else None


def _level_of(version: Version) -> RateLevel:
    tables = {name: version.table(name) for name in (*TABLES, "perils") if name in version.table_names}
    last_year = dt.date.fromisoformat(version.manifest["window"][1]).year
    return RateLevel.of(version.spec, tables, version.manifest["headline"], version.effective, last_year)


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
        scale = scale_of(spec, files)
        refuse_nonsense(spec, scale)
        last_years = next(reversed(store.approved_versions(spec.name, year - 1)), None)
        previous = last_years if last_years and last_years.rating.in_money == spec.has_amounts else None
        with resources_explained(store.path):
            scratch = stack.enter_context(workspace(store))
        engine = stack.enter_context(open_engine(scratch, options, _shelf(store, scratch)))
        self.reader = FileReader(engine, spec, file.folder, year, previous.rating if previous else None)
        self.setting = RunSetting(
            spec=spec,
            window=window,
            engine=engine,
            read=self.reader,
            snapshot_root=engine.root,
            scale=scale,
            previous=previous.rating if previous else None,
            previous_level=_level_of(previous) if previous else None,
            previous_name=previous.name if previous else None,
            incomparable=last_years.name if last_years and not previous else None,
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
                self.setting.engine.give_back_memory()
        except BaseException as error:
            self.error = self.error or error
            raise
