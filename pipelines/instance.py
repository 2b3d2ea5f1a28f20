"""The Dagster instance in a store, which the command line, the UI and the schedule share."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager
from sqlalchemy import Engine, event

from tarifa.durable import move, replacing
from tarifa.store.store import Store
from tarifa.store.workspace import is_alive

from .event_log import PooledEventLog

DEMO_SPEC = Path("tarifa-demo", "pricing.toml")
WORKSPACE_TAG = "tarifa/workspace"
_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
"""


def _sync_less(connection: object, _: object) -> None:
    """In WAL mode this cannot corrupt a database, and it spares a flush to disk for every event."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = NORMAL")


def _create_databases(instance: dg.DagsterInstance) -> None:
    """Each is made when it is first asked something."""
    instance.get_runs_count()
    instance.all_asset_keys()
    instance.all_instigator_state()


def _fail_dead_runs(instance: dg.DagsterInstance, store: Store) -> None:
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        if WORKSPACE_TAG in run.tags and not is_alive(store, run.tags[WORKSPACE_TAG]):
            instance.report_run_failed(run, "Its process ended before the run did.")


def dagster_home(store: Store) -> Path:
    """Made aside and renamed into place, so that a run killed meanwhile leaves no half-made database."""
    home = store.path / "dagster"
    draft = store.path / ".dagster-draft"
    if not event.contains(Engine, "connect", _sync_less):
        event.listen(Engine, "connect", _sync_less)
    with store.locked():
        if not home.exists():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            (draft / "dagster.yaml").write_text(_SETTINGS, "utf-8")
            with dg.DagsterInstance.from_config(str(draft)) as instance:
                _create_databases(instance)
            move(draft, home)
    return home


@contextmanager
def open_instance(store: Store) -> Iterator[dg.DagsterInstance]:
    """The instance, with the runs of processes that died marked as failed."""
    home = dagster_home(store)
    pooled = {"module": PooledEventLog.__module__, "class": PooledEventLog.__name__}
    # Capturing the output would take the terminal away from the progress bar.
    overrides: dict[str, object] = {
        "compute_logs": {"module": NoOpComputeLogManager.__module__, "class": NoOpComputeLogManager.__name__}
    }
    if (home / "dagster.yaml").read_text("utf-8") == _SETTINGS:  # else the settings may name a storage of their own
        overrides["event_log_storage"] = {**pooled, "config": {"base_dir": str(home / "history" / "runs")}}
    with dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=overrides)) as instance:
        _fail_dead_runs(instance, store)
        yield instance


def _remembered(store: Store) -> dict[str, str]:
    with suppress(OSError, ValueError):
        return dict(json.loads((store.path / "dagster" / "specs.json").read_bytes()))
    return {}


def remember_spec(store: Store, name: str, path: Path) -> None:
    with store.locked():
        if (known := _remembered(store)).get(name) != str(path):
            with replacing(store.path / "dagster" / "specs.json") as draft:
                draft.write_bytes(json.dumps(known | {name: str(path)}).encode())


def served_specs(store: Store) -> list[Path]:
    """Those in `$TARIFA_SPECS`; else those that the store has run; else `./pricing.toml`, or the demo's."""
    if listed := os.environ.get("TARIFA_SPECS"):
        return [Path(name).absolute() for name in listed.split(os.pathsep)]
    found = [path for name in dict.fromkeys(_remembered(store).values()) if (path := Path(name)).is_file()]
    return found or [path.absolute() for path in (Path("pricing.toml"), DEMO_SPEC) if path.is_file()][:1]
