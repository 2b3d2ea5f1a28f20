"""What has been done about one tariff year: its versions in the store, and its runs in Dagster."""

from dataclasses import dataclass
from typing import Any, Self

import dagster as dg

from tarifa.store.store import Store

from . import tags
from .dead_runs import step_errors
from .extracts import Extracts

MOST_KILLED = 3


@dataclass(frozen=True)
class Attempts:
    """`runs` are the job's for this year, the latest first."""

    year: int
    versions: list[str]
    runs: list[dg.DagsterRun]
    instance: dg.DagsterInstance | None

    @classmethod
    def of(cls, product: Any, year: int, store: Store, instance: dg.DagsterInstance | None) -> Self:
        stem = f"{product.spec.name}-{year}"
        versions = [name for name in store.version_names() if name.rpartition(".")[0] == stem]
        of_year = dg.RunsFilter(tags={tags.PRODUCT: product.key, tags.YEAR: str(year)})
        return cls(year, versions, list(instance.get_runs(of_year, limit=50)) if instance else [], instance)

    @property
    def is_under_way(self) -> bool:
        return any(not run.is_finished for run in self.runs)

    def with_these(self, extracts: Extracts) -> list[dg.DagsterRun]:
        return [run for run in self.runs if run.tags.get(tags.EXTRACTS) == extracts.state]

    def files_have_changed(self, extracts: Extracts) -> bool:
        """Since the service priced the year, if its run is the last to have done so."""
        priced = next((run for run in self.runs if run.is_success), None)
        return bool(priced and not priced.tags.get(tags.EXTRACTS, extracts.state).startswith(extracts.files_state))

    def _was_killed(self, run: dg.DagsterRun) -> bool:
        return bool(self.instance and run.status == dg.DagsterRunStatus.FAILURE and not step_errors(self.instance, run))

    def reason_not_to_run(self, extracts: Extracts) -> str | None:
        """A run that failed would fail again on the same spec and files. One that was killed may not."""
        if self.is_under_way:
            return f"Tariff year {self.year} is being priced."
        runs = self.with_these(extracts)
        if runs and runs[0].is_success and self.versions:
            return f"Tariff year {self.year} is priced, and nothing has changed since."
        if runs and (not self._was_killed(runs[0]) or len(runs) >= MOST_KILLED):
            return (
                f"The run {runs[0].run_id[:8]} left no version of tariff year {self.year}. The year is tried again "
                "when its spec or its files change. Or re-execute that run."
            )
        return None


def run_request(extracts: Extracts) -> dg.RunRequest:
    return dg.RunRequest(partition_key=str(extracts.year), tags={tags.EXTRACTS: extracts.state})
