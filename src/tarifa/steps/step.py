"""What a step is: a function from the run's setting and the results of earlier steps to a frozen result."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, ParamSpec, Self, TypeVar

import polars as pl
from threadpoolctl import threadpool_limits

from ..errors import CheckFailedError
from ..findings import Check, Finding
from ..spec.spec import Spec
from ..tables import Tables

Headline = dict[str, float | str | None]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a step has to show. `headline` holds the numbers worth following from year to year."""

    tables: Tables = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    headline: Headline = field(default_factory=dict)

    @property
    def blocking_faults(self) -> list[str]:
        return [fault for finding in self.findings if finding.blocking for fault in finding.faults]


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """A step's outcome, to which a subclass adds what later steps need.

    `record` has the outcome of every step that led to it, and its own, by name and in order.
    """

    record: dict[str, Outcome] = field(default_factory=dict)

    def passed(self) -> Self:
        if self.blocking_faults:
            raise CheckFailedError("\n".join(self.blocking_faults))
        return self


def joint_record(*results: Result) -> dict[str, Outcome]:
    return {name: outcome for result in results for name, outcome in result.record.items()}


def tables_of(*results: Result) -> Tables:
    """The tables of all steps behind these results, a later one replacing an earlier namesake, and `warnings`."""
    record = joint_record(*results)
    tables = {name: table for outcome in record.values() for name, table in outcome.tables.items()}
    warnings = [
        (name, finding.check, fault)
        for name, outcome in record.items()
        for finding in outcome.findings
        for fault in finding.faults
    ]
    schema = dict.fromkeys(("step", "check", "message"), pl.String)
    return tables | {"warnings": pl.DataFrame(warnings, schema, orient="row")}


Made = TypeVar("Made", bound=Result, covariant=True)
Inputs = ParamSpec("Inputs")
STEPS: dict[str, "Step[..., Result]"] = {}


@dataclass(frozen=True, eq=False)
class Step(Generic[Inputs, Made]):
    """`doing` is for the progress bar. A spec that the step does not apply to skips it, and its result is then None."""

    work: Callable[Inputs, Made]
    doing: str
    checks: Sequence[Check[Any]]
    applies_to: Callable[[Spec], object]

    @property
    def name(self) -> str:
        return self.work.__name__

    @property
    def needs(self) -> list["Step[..., Result]"]:
        """The steps that its parameters name, after the setting."""
        _setting, *names = inspect.signature(self.work).parameters
        return [STEPS[name] for name in names]

    def __call__(self, *arguments: Inputs.args, **named: Inputs.kwargs) -> Made:
        """It does not start from a result that failed a blocking check."""
        earlier = [value.passed() for value in (*arguments, *named.values()) if isinstance(value, Result)]
        # A threaded BLAS adds in another order on another number of cores, which would change the digest.
        with threadpool_limits(1):
            result = self.work(*arguments, **named)
        outcome = Outcome(tables=result.tables, findings=result.findings, headline=result.headline)
        return replace(result, record=joint_record(*earlier) | {self.name: outcome})


def step(
    doing: str, checks: Sequence[Check[Any]] = (), applies_to: Callable[[Spec], object] = lambda spec: True
) -> Callable[[Callable[Inputs, Made]], Step[Inputs, Made]]:
    def declare(work: Callable[Inputs, Made]) -> Step[Inputs, Made]:
        declared = Step(work, doing, checks, applies_to)
        STEPS[declared.name] = declared
        return declared

    return declare
