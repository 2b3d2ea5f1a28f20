"""Running the job from the command line, in this process."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.run import Run, resources_explained

from .instance import WORKSPACE_TAG, open_instance, remember_spec
from .products import build_definitions

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def execute(run: Run, spec: Path) -> None:
    """Raises what stopped the job, if anything did."""
    year, store = run.derivation.window.tariff_year, run.store
    definitions = build_definitions([spec], dg.ResourceDefinition.hardcoded_resource(lambda path, year: run), year)
    job = definitions.resolve_job_def(next(iter(definitions.jobs or ())).name)
    try:
        with resources_explained(store.path), open_instance(store) as instance:
            remember_spec(store, run.derivation.spec.name, spec.absolute())
            job.execute_in_process(_QUIET, instance, str(year), tags={WORKSPACE_TAG: run.scratch.name})
    except (Exception, dg.DagsterExecutionInterruptedError) as error:
        for cause in _causes(run.error or error):
            # Dagster turns Ctrl+C into an error of its own, and DuckDB turns that into one of its own.
            if isinstance(cause, dg.DagsterExecutionInterruptedError) or str(cause) == "Query interrupted":
                raise KeyboardInterrupt from None
            if isinstance(cause, sqlite3.OperationalError):
                raise TarifaError(
                    f"Cannot write Dagster's history in {store.path}: {cause}. Check its free space."
                ) from None
        if run.error:
            raise run.error from None
        for step in list(run.derivation.outcomes):
            run.derivation.passed(step)
        raise
