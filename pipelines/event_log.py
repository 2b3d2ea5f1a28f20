"""Dagster's own event log in SQLite, for a process that writes many events in a row.

This is the one module that imports what Dagster keeps private. `instance` does without it if that fails.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.noop_compute_log_manager import NoOpComputeLogManager
from sqlalchemy import Connection, Engine, create_engine

__all__ = ["NoOpComputeLogManager", "PooledEventLog"]


class PooledEventLog(SqliteEventLogStorage):
    """The same files, through one engine each. Dagster makes an engine for every event, which doubles its cost."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._engines: dict[str, Engine] = {}
        super().__init__(*args, **kwargs)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Mapping[str, Any]) -> "PooledEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _pooled(self, shard: str) -> Iterator[Connection]:
        if shard not in self._engines:
            with super().run_connection(shard):  # which creates the tables
                self._engines[shard] = create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": 60})
        with self._engines[shard].begin() as connection:
            yield connection

    def run_connection(self, run_id: str | None = None) -> Any:
        return self._pooled(str(run_id))

    def index_connection(self) -> Any:
        return self._pooled("index")

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()
