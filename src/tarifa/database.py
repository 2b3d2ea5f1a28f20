"""DuckDB connections, and the SQL files that run on them."""

import glob
from dataclasses import dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import duckdb
import jinja2
import polars as pl

from . import spelling

Connection = duckdb.DuckDBPyConnection


@dataclass(frozen=True)
class Budget:
    """What DuckDB may use. Past `memory` bytes it spills to disk. That is its part of the run's `whole` limit."""

    memory: int | None = None
    threads: int | None = None
    whole: int | None = None


def connect(scratch: Path | None = None, budget: Budget | None = None) -> Connection:
    """An in-memory database that never reaches for a network, and spills only into `scratch`."""
    config: dict[str, Any] = {"autoinstall_known_extensions": False, "temp_directory": str(scratch or "")}
    if budget and budget.memory:
        config["memory_limit"] = f"{budget.memory}B"
    if budget and budget.threads:
        config["threads"] = budget.threads
    connection = duckdb.connect(config=config)
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(value: object) -> str:
    """Text as an SQL string."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (resources.files("tarifa.sql") / name).read_text("utf-8")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        literal=literal,
        identifier=identifier,
        # DuckDB takes every path that it reads for a pattern.
        exact_path=lambda path: literal(glob.escape(str(path))),
        double=lambda number: f"{literal(repr(float(number)))}::DOUBLE",
    )
    environment.globals.update(
        respelt_from="".join(spelling.REPLACED) + spelling.INVISIBLE,
        respelt_to="".join(spelling.REPLACED.values()),
        zero_decimals=spelling.ZERO_DECIMALS,
    )
    return environment


def query(name: str, /, **context: object) -> str:
    """The SELECT in `sql/<name>.sql`. A user's text enters only through the filters that quote it."""
    return _templates().get_template(f"{name}.sql").render(context)


def fetch(connection: Connection, sql: str) -> pl.DataFrame:
    return pl.DataFrame(pl.from_arrow(connection.sql(sql).to_arrow_table(), rechunk=False))


def upload(connection: Connection, name: str, frame: pl.DataFrame) -> None:
    """Copy a frame into a table, which unlike a registered frame has statistics for the planner."""
    connection.register("incoming", frame.to_arrow())
    connection.execute(f"CREATE OR REPLACE TABLE {name} AS FROM incoming")
    connection.unregister("incoming")
