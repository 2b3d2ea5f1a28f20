"""The Dagster instance in a store, which the command line, the UI and the schedule share."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
from sqlalchemy import Engine, event

from tarifa.errors import TarifaError
from tarifa.store.store import Store

from .dead_runs import fail_dead_runs
from .history import (
    HOME,
    SETTINGS_FILE,
    ask_each_database,
    dagster_home,
    damage_in,
    has_own_settings,
    is_of_the_machine,
    set_aside,
)
from .plain_path import plain_path


def causes(error: BaseException | None) -> list[BaseException]:
    """An error raised again from another thread can be among its own causes."""
    chain: list[BaseException] = []
    while error and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return chain


def _sync_less(connection: object, _: object) -> None:
    """In WAL mode this cannot corrupt a database, and it spares a flush to disk for every event."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = NORMAL")


def _shortcuts(home: Path) -> dict[str, object]:
    """Settings that rest on classes which Dagster does not promise to keep. Without them a run is only slower."""
    try:
        from .event_log import NoOpComputeLogManager, PooledEventLog
    except ImportError:
        return {}

    def named(kind: type) -> dict[str, object]:
        return {"module": kind.__module__, "class": kind.__name__}

    # Capturing the output would take the terminal away from the progress bar.
    overrides: dict[str, object] = {"compute_logs": named(NoOpComputeLogManager)}
    if not has_own_settings(home):
        overrides["event_log_storage"] = named(PooledEventLog) | {
            "config": {"base_dir": str(home / "history" / "runs")}
        }
    return overrides


def _opened(store: Store, home: Path, overrides: dict[str, object]) -> dg.DagsterInstance:
    with ExitStack() as on_failure:
        instance = on_failure.enter_context(dg.DagsterInstance.local_temp(str(home), overrides))
        ask_each_database(instance)
        fail_dead_runs(instance, store)
        on_failure.pop_all()
    return instance


def _opened_or_mended(store: Store, home: Path) -> dg.DagsterInstance:
    for overrides in (_shortcuts(home), {}):
        try:
            return _opened(store, home, overrides)
        except Exception as error:
            if any(map(is_of_the_machine, causes(error))):
                raise
            reason = str(causes(error)[-1]).partition("\n")[0]
    if has_own_settings(home) and not damage_in(home):
        raise TarifaError(
            f"Dagster cannot start with the settings in {store.path / HOME / SETTINGS_FILE}: {reason}. Correct "
            "them, or delete that file."
        )
    set_aside(store, reason)
    return _opened(store, home, {})


@contextmanager
def open_instance(store: Store) -> Iterator[dg.DagsterInstance]:
    """The instance, with the runs of processes that died marked as failed."""
    if not event.contains(Engine, "connect", _sync_less):
        event.listen(Engine, "connect", _sync_less)
    with plain_path(dagster_home(store)) as home, _opened_or_mended(store, home) as instance:
        yield instance
