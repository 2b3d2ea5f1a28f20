"""Running the job from the command line, in this process."""

import sqlite3
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import OperationalError

from tarifa.errors import TarifaError
from tarifa.run import Run, resources_explained

from .instance import WORKSPACE_TAG, open_instance, remember_spec
from .products import build_definitions

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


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
        if run.error:
            raise run.error from None
        for step in list(run.derivation.outcomes):
            run.derivation.passed(step)
        cause: BaseException | None = error
        while cause:
            if isinstance(cause, OperationalError | sqlite3.OperationalError):
                reason = getattr(cause, "orig", cause)
                raise TarifaError(
                    f"Cannot write Dagster's history in {store.path}: {reason}. Check its free space."
                ) from None
            if isinstance(cause, dg.DagsterExecutionInterruptedError):
                raise KeyboardInterrupt from None
            cause = cause.__cause__ or cause.__context__
        raise
