"""Carrying each asset's result along the edges of the graph."""

from pathlib import Path

import dagster as dg

from tarifa.errors import TarifaError
from tarifa.run import Run
from tarifa.steps.results import Results
from tarifa.steps.step import STEPS, Result

from .build import PERIL, SPEC_PATH, as_failure


def _results(context: dg.InputContext | dg.OutputContext) -> Results:
    about = context.definition_metadata or {}
    run: Run = context.resources.pricing(Path(str(about[SPEC_PATH])), int(context.partition_key))
    if PERIL in about and about[PERIL] not in run.results.perils:
        raise TarifaError(f"The spec no longer has the peril {about[PERIL]}. Reload the definitions.")
    return run.results.perils[str(about[PERIL])] if PERIL in about else run.results


class WithinOneRun(dg.IOManager):
    """Results pass in memory, and never from one run to another, so a version cannot mix stale steps with fresh ones.

    An input that this run has not materialised is worked out from the spec and the files as they are now.
    """

    def handle_output(self, context: dg.OutputContext, result: object) -> None:
        if isinstance(result, Result):
            _results(context).done[context.asset_key.path[-1]] = result

    def load_input(self, context: dg.InputContext) -> Result | None:
        with as_failure():
            return _results(context).input(STEPS[context.asset_key.path[-1]])


@dg.io_manager(required_resource_keys={"pricing"}, description=WithinOneRun.__doc__)
def results_io_manager() -> WithinOneRun:
    return WithinOneRun()
