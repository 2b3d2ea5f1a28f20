"""Dagster stamps each new database with its latest migration, and reads all its migration scripts twice to do so."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def scripts_read_once() -> Iterator[None]:
    """Within this block, alembic reads a folder of scripts once. That is half the time of starting a new history."""
    from alembic.script import ScriptDirectory

    as_it_is = vars(ScriptDirectory)["from_config"]
    read = ScriptDirectory.from_config
    known: dict[object, ScriptDirectory] = {}

    def from_config(config: Any) -> ScriptDirectory:
        folder = config.get_main_option("script_location")
        if folder not in known:
            known[folder] = read(config)
        return known[folder]

    setattr(ScriptDirectory, "from_config", staticmethod(from_config))  # noqa: B010
    try:
        yield
    finally:
        setattr(ScriptDirectory, "from_config", as_it_is)  # noqa: B010
