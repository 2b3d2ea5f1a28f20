"""A step's findings as Dagster asset checks."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from tarifa.findings import Finding
from tarifa.steps.step import Result, Step

from .metadata import escaped, markdown


def check_specs(key: dg.AssetKey, step: Step[..., Result]) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(check.name, asset=key, blocking=check.blocking, description=check.description)
        for check in step.checks
    ]


def _offending_rows(finding: Finding) -> dict[str, Any]:
    if not finding.faults or finding.rows is None or finding.rows.is_empty():
        return {}
    return {"offending_rows": markdown(finding.rows), "rows": len(finding.rows)}


def check_results(key: dg.AssetKey, step: Step[..., Result], findings: list[Finding]) -> Iterator[dg.AssetCheckResult]:
    """A check that had nothing to look at passes, and says so."""
    made = {finding.check: finding for finding in findings}
    for check in step.checks:
        finding = made.get(check.name, Finding(check.name, check.blocking, []))
        yield dg.AssetCheckResult(
            passed=not finding.faults,
            asset_key=key,
            check_name=check.name,
            severity=dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN,
            description="\n\n".join(map(escaped, finding.faults))
            or (None if check.name in made else "Nothing to check in this run."),
            metadata=_offending_rows(finding),
        )
