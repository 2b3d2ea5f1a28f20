"""One run: a spec and a tariff year, from the files as they are now to a stored version and its report."""

import datetime as dt
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from .bonus_malus.scale_file import parse_scale, scale_bytes
from .durable import replacing
from .errors import TarifaError
from .ingest.records import Staged
from .pricing.derivation import Derivation
from .pricing.steps import Outcome
from .rows.engine import open_engine
from .rows.options import RunOptions
from .rows.plan import requests
from .spec.spec import SpecFile
from .spec.window import window_for
from .store.store import Store
from .store.version import Version
from .store.workspace import workspace
from .store.writer import store_version


@contextmanager
def resources_explained(store: Path) -> Iterator[None]:
    """Turn a lack of disk or memory into an error that says what to do."""
    try:
        yield
    except (MemoryError, duckdb.OutOfMemoryException) as error:
        reason = str(error).splitlines()[:1]
        raise TarifaError(
            f"Out of memory, or of disk to spill to {reason}. Raise --memory-limit, or free some disk."
        ) from None
    except (OSError, duckdb.IOException) as error:
        raise TarifaError(
            f"Cannot write to the store {store}: {error}. Check its free space and permissions."
        ) from None


class Run:
    """Steps are worked out on demand and only within this run, so none can be stale when the version is stored."""

    def __init__(self, stack: ExitStack, spec_path: Path, year: int, store: Store, options: RunOptions) -> None:
        file = SpecFile.load(spec_path)
        spec, window = file.spec, window_for(file.spec, year)
        window.refuse_unfinished(dt.date.today())
        self.store, self.is_new = store, False
        self.version: Version | None = None
        self.report: Path | None = None
        self.error: BaseException | None = None
        self.watch: Callable[[str, Outcome | None], None] = lambda step, outcome: None
        self._files, scale = {"spec.toml": file.content}, None
        if spec.bonus_malus:
            self._files["scale.toml"] = scale_bytes(spec.bonus_malus.scale, file.folder)
            scale = parse_scale(self._files["scale.toml"], spec.bonus_malus.scale)
        last = next(reversed(store.approved_versions(spec.name, year - 1)), None)
        self._previous = last if last and last.rating.in_money == spec.has_amounts else None
        with resources_explained(store.path):
            self.scratch = stack.enter_context(workspace(store))
        engine = stack.enter_context(open_engine(self.scratch, options))
        self._reading: dict[str, Future[Staged]] = {}
        self._ingest: Callable[[str], Staged] = lambda table: engine.ingest(requests(spec)[table], file.folder, year)
        previous = self._previous.rating if self._previous else None
        self.derivation = Derivation(spec, window, engine, self._read, scale, previous)
        self.derivation.work |= {"tariff_version": self._store, "report": self._write_report}
        self.derivation.around = self._watched

    def read_ahead(self) -> None:
        """Start on the files at once, for a caller who will run every step: loading Dagster leaves a core idle."""
        reader = ThreadPoolExecutor(1)
        self._reading = {table: reader.submit(self._ingest, table) for table in requests(self.derivation.spec)}
        reader.shutdown(wait=False)

    def _read(self, table: str) -> Staged:
        wait(self._reading.values())  # so that no file is still being read when a fault in another ends the run
        return self._reading[table].result() if self._reading else self._ingest(table)

    def _watched(self, step: str, work: Callable[[], Outcome]) -> Outcome:
        self.watch(step, None)
        try:
            with resources_explained(self.store.path):
                outcome = work()
        except BaseException as error:
            self.error = self.error or error
            raise
        self.watch(step, outcome)
        return outcome

    def _store(self) -> Outcome:
        previous = self._previous.name if self._previous else None
        self.version, self.is_new = store_version(self.store, self.scratch, self.derivation, self._files, previous)
        about = {"version": self.version.name, "digest": self.version.digest, "folder": str(self.version.folder)}
        return Outcome({"warnings": self.version.table("warnings")}, [], {**about, "stored_now": int(self.is_new)})

    def _write_report(self) -> Outcome:
        from .report.page import pricing_report

        assert self.version
        self.report = self.store.path / "reports" / f"{self.version.name}.html"
        self.report.parent.mkdir(exist_ok=True)
        with replacing(self.report, self.scratch) as draft:
            size = draft.write_bytes(pricing_report(self.version, self.store.approval_of(self.version)).encode())
        return Outcome(headline={"file": str(self.report), "bytes": size})
