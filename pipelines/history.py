"""The store's folder `dagster`: making it, and setting it aside when it is damaged."""

import datetime as dt
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import dagster as dg

from tarifa.cli.output import warn
from tarifa.durable import move
from tarifa.store.store import Store

from .plain_path import plain_path

HOME = "dagster"
SPECS = "specs.json"
SETTINGS_FILE = "dagster.yaml"
SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
"""
_DATABASES = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")
_NO_DAMAGE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_READONLY", "SQLITE_CANTOPEN")


def ask_each_database(instance: dg.DagsterInstance) -> None:
    """Each is made when it is first asked something."""
    instance.get_runs_count()
    instance.all_asset_keys()
    instance.all_instigator_state()


def dagster_home(store: Store) -> Path:
    """Made aside and renamed into place, so that a run killed meanwhile leaves no half-made database."""
    home = store.path / HOME
    draft = store.path / ".dagster-draft"
    with store.locked():
        if not home.exists():
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            (draft / SETTINGS_FILE).write_text(SETTINGS, "utf-8")
            with plain_path(draft) as plain, dg.DagsterInstance.local_temp(str(plain)) as instance:
                ask_each_database(instance)
            move(draft, home)
        if not (home / SETTINGS_FILE).is_file() or not (home / SETTINGS_FILE).read_bytes().strip(b"\0 \r\n"):
            (home / SETTINGS_FILE).write_text(SETTINGS, "utf-8")  # without any, Dagster turns its telemetry on
    return home


def has_own_settings(home: Path) -> bool:
    """Whether the user has changed them, so that they may name a storage of their own."""
    return (home / SETTINGS_FILE).read_text("utf-8", "replace") != SETTINGS


def is_of_the_machine(error: BaseException) -> bool:
    """A full disk or a lock, which a new history would not mend."""
    return isinstance(error, OSError) or getattr(error, "sqlite_errorname", "").startswith(_NO_DAMAGE)


def damage_in(home: Path) -> str | None:
    """What SQLite's own check finds. It reads the databases whole."""
    for name in _DATABASES:
        try:
            if (home / name).is_file():
                with closing(sqlite3.connect(home / name, timeout=60)) as database:
                    if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                        return f"{name}: {' '.join(verdict.split())}"
        except sqlite3.Error as error:
            if not is_of_the_machine(error):
                return f"{name}: {error}"
    return None


def set_aside(store: Store, reason: str) -> None:
    """The list of specs is carried over, and so are the settings."""
    aside = store.path / f"{HOME}-damaged-{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S-%f}"
    with store.locked():
        move(store.path / HOME, aside)
    home = dagster_home(store)
    for name in (SPECS, SETTINGS_FILE):
        with suppress(OSError):
            shutil.copyfile(aside / name, home / name)
    warn(
        f"Dagster's history of runs was damaged ({reason}), and starts afresh. No version is touched. The old one is "
        f"in {aside}, which can be deleted."
    )
