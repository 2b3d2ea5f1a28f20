"""Checks on a run, and what they find."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, ParamSpec

import polars as pl

Faults = Iterator[str | pl.DataFrame]
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Finding:
    """A check passes when it has no `faults`. `rows` are the offending ones."""

    check: str
    blocking: bool
    faults: list[str]
    rows: pl.DataFrame | None = None


@dataclass(frozen=True)
class Check(Generic[_Arguments]):
    """A function that yields a message for each fault, and perhaps a table of the rows at fault.

    Its name is the check's, and the first line of its docstring says what holds when it passes.
    """

    look: Callable[_Arguments, Faults]
    blocking: bool

    @property
    def name(self) -> str:
        return self.look.__name__

    @property
    def description(self) -> str:
        return str(self.look.__doc__).splitlines()[0]

    def __call__(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> Finding:
        seen = list(self.look(*arguments, **named))
        faults = [fault for fault in seen if isinstance(fault, str)]
        rows = next((table for table in seen if isinstance(table, pl.DataFrame)), None)
        return Finding(self.name, self.blocking, faults, rows)


def stops_the_run(look: Callable[_Arguments, Faults]) -> Check[_Arguments]:
    return Check(look, blocking=True)


def warns(look: Callable[_Arguments, Faults]) -> Check[_Arguments]:
    return Check(look, blocking=False)
