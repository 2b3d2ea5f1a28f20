"""What a step is: a function from the run's setting and the results of earlier steps to a frozen result."""

import inspect
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, ParamSpec, Self, TypeVar

import polars as pl
from threadpoolctl import threadpool_limits

from ..errors import CheckFailedError, TarifaError
from ..findings import Check, Finding
from ..spec.spec import Spec
from ..tables import Tables, stacked_by_peril

Headline = dict[str, float | str | None]


def _said_of(peril: str | None, message: str) -> str:
    return f"{peril}: {message}" if peril else message


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a step has to show. `headline` holds the numbers worth following from year to year."""

    tables: Tables = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    headline: Headline = field(default_factory=dict)
    peril: str | None = None

    @property
    def blocking_faults(self) -> list[str]:
        faults = [fault for finding in self.findings if finding.blocking for fault in finding.faults]
        return [_said_of(self.peril, fault) for fault in faults]


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """A step's outcome, to which a subclass adds what later steps need.

    `record` has the outcome of every step that led to it, and its own, by name and peril, in order.
    """

    record: dict[tuple[str, str | None], Outcome] = field(default_factory=dict)

    def passed(self) -> Self:
        if self.blocking_faults:
            raise CheckFailedError("\n".join(self.blocking_faults))
        return self


def joint_record(*results: Result) -> dict[tuple[str, str | None], Outcome]:
    return {name: outcome for result in results for name, outcome in result.record.items()}


def warnings_of(outcomes: Iterable[tuple[str, Outcome]]) -> list[tuple[str, str, str]]:
    """Each step's name, check and message. One that several perils share comes once, with all their names."""
    perils: dict[tuple[str, str, str], list[str]] = {}
    for name, outcome in outcomes:
        for finding in outcome.findings:
            for fault in [] if finding.blocking else finding.faults:
                perils.setdefault((name, finding.check, fault), []).append(outcome.peril or "")
    return [
        (name, check, _said_of(", ".join(filter(None, names)), fault)) for (name, check, fault), names in perils.items()
    ]


def tables_of(*results: Result, but: Container[str] = ()) -> Tables:
    """The tables of all steps behind these results, a later one replacing an earlier namesake, and `warnings`."""
    record = joint_record(*results)
    by_peril: dict[str, Tables] = {}
    for outcome in record.values():
        by_peril.setdefault(outcome.peril or "", {}).update(
            {name: table for name, table in outcome.tables.items() if name not in but}
        )
    shared = by_peril.pop("", {})
    warnings = warnings_of((name, outcome) for (name, _), outcome in record.items())
    schema = dict.fromkeys(("step", "check", "message"), pl.String)
    return stacked_by_peril(by_peril) | shared | {"warnings": pl.DataFrame(warnings, schema, orient="row")}


@contextmanager
def _naming(peril: str | None) -> Iterator[None]:
    try:
        yield
    except TarifaError as error:
        error.args = (_said_of(peril, str(error)),)
        raise


Made = TypeVar("Made", bound=Result, covariant=True)
Inputs = ParamSpec("Inputs")


@dataclass(frozen=True)
class ByPeril(Result, Generic[Made]):
    """What a step that is taken once gets of one that is taken for each peril."""

    results: dict[str, Made]

    def passed(self) -> Self:
        for result in self.results.values():
            result.passed()
        return self


STEPS: dict[str, "Step[..., Result]"] = {}


@dataclass(frozen=True, eq=False)
class Step(Generic[Inputs, Made]):
    """`doing` is for the progress bar. A spec that the step does not apply to skips it, and its result is then None.

    One that goes `by_peril` is taken once for each, and sees the spec of that peril alone.
    """

    work: Callable[Inputs, Made]
    doing: str
    checks: Sequence[Check[Any]]
    applies_to: Callable[[Spec], object]
    by_peril: bool

    @property
    def name(self) -> str:
        return self.work.__name__

    @property
    def needs(self) -> list["Step[..., Result]"]:
        """The steps that its parameters name, after the setting."""
        _setting, *names = inspect.signature(self.work).parameters
        return [STEPS[name] for name in names]

    def taken_for(self, spec: Spec) -> list[str | None]:
        """The perils for which this spec takes it, or just None if it does so once."""
        if self.by_peril and spec.perils:
            return [name for name in spec.perils if self.applies_to(spec.of_peril(name))]
        return [None] if self.applies_to(spec) else []

    def __call__(self, *arguments: Inputs.args, **named: Inputs.kwargs) -> Made:
        """It does not start from a result that failed a blocking check."""
        earlier = [value.passed() for value in (*arguments, *named.values()) if isinstance(value, Result)]
        # A threaded BLAS adds in another order on another number of cores, which would change the digest.
        with threadpool_limits(1), _naming(peril := getattr(arguments[0], "peril", None)):
            result = self.work(*arguments, **named)
        outcome = Outcome(tables=result.tables, findings=result.findings, headline=result.headline, peril=peril)
        return replace(result, peril=peril, record=joint_record(*earlier) | {(self.name, peril): outcome})


def step(
    doing: str,
    checks: Sequence[Check[Any]] = (),
    applies_to: Callable[[Spec], object] = lambda spec: True,
    by_peril: bool = False,
) -> Callable[[Callable[Inputs, Made]], Step[Inputs, Made]]:
    def declare(work: Callable[Inputs, Made]) -> Step[Inputs, Made]:
        declared = Step(work, doing, checks, applies_to, by_peril)
        STEPS[declared.name] = declared
        return declared

    return declare
