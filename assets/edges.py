"""Carrying each asset's result along the edges of the graph."""

from pathlib import Path

import dagster as dg

from tarifa.run import Run
from tarifa.steps.step import STEPS, Result

from .build import SPEC_PATH, as_failure


def _run(context: dg.InputContext | dg.OutputContext) -> Run:
    path = Path(str((context.definition_metadata or {})[SPEC_PATH]))
    run: Run = context.resources.pricing(path, int(context.partition_key))
    return run


class WithinOneRun(dg.IOManager):
    """Results pass in memory, and never from one run to another, so a version cannot mix stale steps with fresh ones.

    An input that this run has not materialised is worked out from the spec and the files as they are now.
    """

    def handle_output(self, context: dg.OutputContext, result: object) -> None:
        if isinstance(result, Result):
            _run(context).results.done[context.asset_key.path[-1]] = result

    def load_input(self, context: dg.InputContext) -> Result | None:
        with as_failure():
            return _run(context).results.input(STEPS[context.asset_key.path[-1]])


@dg.io_manager(required_resource_keys={"pricing"}, description=WithinOneRun.__doc__)
def results_io_manager() -> WithinOneRun:
    return WithinOneRun()
