"""A step's findings as Dagster asset checks."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from tarifa.findings import CHECKS, Finding
from tarifa.pricing.steps import STEPS

from .metadata import markdown


def check_specs(key: dg.AssetKey) -> list[dg.AssetCheckSpec]:
    names = STEPS[key.path[-1]].checks
    return [dg.AssetCheckSpec(name, asset=key, blocking=CHECKS[name][0], description=CHECKS[name][1]) for name in names]


def check_results(key: dg.AssetKey, findings: list[Finding]) -> Iterator[dg.AssetCheckResult]:
    """A check that had nothing to look at passes, and says so."""
    found = {finding.check: finding for finding in findings}
    for name in STEPS[key.path[-1]].checks:
        finding, shown = found.get(name, Finding(name, [])), dict[str, Any]()
        if finding.faults and finding.rows is not None and len(finding.rows):
            shown = {"offending_rows": markdown(finding.rows), "rows": len(finding.rows)}
        yield dg.AssetCheckResult(
            passed=not finding.faults,
            asset_key=key,
            check_name=name,
            severity=dg.AssetCheckSeverity.ERROR if finding.blocking else dg.AssetCheckSeverity.WARN,
            description="\n\n".join(finding.faults) or (None if name in found else "Nothing to check in this run."),
            metadata=shown,
        )
