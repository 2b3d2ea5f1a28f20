"""Where a run stores its version, and where its row stage runs."""

import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import dagster as dg
from pydantic import Field

from tarifa.rows.options import RunOptions
from tarifa.run import Run
from tarifa.store.store import Store

from . import tags
from .extracts import Extracts

OpenRun = Callable[[Path, int], Run]


class PricingResource(dg.ConfigurableResource[OpenRun]):
    """Gives every asset of a Dagster run the same `Run`, which is why the job runs in one process."""

    store: str = Field(description="The folder of versions.")
    spark: str | None = Field(None, description="A Spark master, such as local[2], to run the row stage on.")
    snapshot: str | None = Field(None, description="With Spark: the folder to which executors write the snapshot.")
    memory_limit: str | None = Field(None, description="Such as 6GB. Past it, rows spill to disk.")
    threads: int | None = Field(None, description="How many cores DuckDB may use.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[OpenRun]:
        with ExitStack() as stack:

            @cache
            def open_run(spec: Path, year: int) -> Run:
                options = RunOptions.of(self.memory_limit, self.threads, self.spark, self.snapshot)
                if context.run and tags.EXTRACTS in context.run.tags:
                    Extracts.of(spec, year).refuse_unready()
                run = Run(stack, spec, year, Store(self.store), options)
                if context.instance and context.run and context.instance.has_run(context.run.run_id):
                    held = {tags.WORKSPACE: run.setting.scratch.name, tags.HOST: socket.gethostname()}
                    context.instance.add_run_tags(context.run.run_id, held)
                return run

            yield open_run
