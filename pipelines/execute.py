"""Running the job from the command line, in this process."""

import sqlite3
from pathlib import Path

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.resources import resources_explained
from tarifa.run import Run

from . import tags
from .history import HOME, damage_in, is_of_the_machine, set_aside
from .instance import causes, open_instance
from .migrations import scripts_read_once
from .products import one_years_job
from .spec_list import remember_spec

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def _raise_what_stopped(run: Run, error: BaseException) -> None:
    """Dagster wraps every error in one of its own. This finds the one that the user can act on, if there is one."""
    for cause in causes(run.error or error):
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


def _damage_behind(error: Exception, home: Path) -> str | None:
    of_sqlite = [cause for cause in causes(error) if isinstance(cause, sqlite3.Error) and not is_of_the_machine(cause)]
    return (damage_in(home) or str(of_sqlite[0])) if of_sqlite else None


def _execute_once(job: dg.JobDefinition, run: Run, spec: Path) -> None:
    setting = run.setting
    with open_instance(setting.store) as instance:
        remember_spec(setting.store, setting.spec.name, spec.absolute())
        year = str(setting.window.tariff_year)
        job.execute_in_process(
            _QUIET, instance, year, tags={tags.WORKSPACE: setting.scratch.name, tags.BY_COMMAND: "true"}
        )


def execute(run: Run, spec: Path) -> None:
    """Raises what stopped the job, if anything did. Where that is damage to the history, it starts again."""
    store = run.setting.store
    job = one_years_job(spec, run)
    try:
        with resources_explained(store.path), scripts_read_once():
            try:
                _execute_once(job, run, spec)
            except Exception as error:
                if run.error or not (damage := _damage_behind(error, store.path / HOME)):
                    raise
                set_aside(store, damage)
                _execute_once(job, run, spec)
    except (Exception, dg.DagsterExecutionInterruptedError) as error:
        _raise_what_stopped(run, error)
        raise
