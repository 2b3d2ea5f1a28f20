"""Running the job from the command line, in this process."""

import sqlite3
from pathlib import Path

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.resources import resources_explained
from tarifa.run import Run

from .instance import WORKSPACE_TAG, open_instance, remember_spec
from .products import build_definitions

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def _causes(error: BaseException | None) -> list[BaseException]:
    """An error raised again from another thread can be among its own causes."""
    chain: list[BaseException] = []
    while error and error not in chain:
        chain.append(error)
        error = error.__cause__ or error.__context__
    return chain


def _raise_what_stopped(run: Run, error: BaseException) -> None:
    """Dagster wraps every error in one of its own. This finds the one that the user can act on, if there is one."""
    for cause in _causes(run.error or error):
        # Dagster turns Ctrl+C into an error of its own, and DuckDB turns that into one of its own.
        if isinstance(cause, dg.DagsterExecutionInterruptedError) or str(cause) == "Query interrupted":
            raise KeyboardInterrupt from None
        if isinstance(cause, sqlite3.OperationalError):
            raise TarifaError(
                f"Cannot write Dagster's history in {run.setting.store.path}: {cause}. Check its free space."
            ) from None
    if run.error:
        raise run.error from None
    for _, result in run.results.everything_done:
        result.passed()


def execute(run: Run, spec: Path) -> None:
    """Raises what stopped the job, if anything did."""
    setting = run.setting
    year = setting.window.tariff_year
    definitions = build_definitions([spec], dg.ResourceDefinition.hardcoded_resource(lambda path, year: run), year)
    job = definitions.resolve_job_def(next(iter(definitions.jobs or ())).name)
    try:
        with resources_explained(setting.store.path), open_instance(setting.store) as instance:
            remember_spec(setting.store, setting.spec.name, spec.absolute())
            job.execute_in_process(_QUIET, instance, str(year), tags={WORKSPACE_TAG: setting.scratch.name})
    except (Exception, dg.DagsterExecutionInterruptedError) as error:
        _raise_what_stopped(run, error)
        raise
