"""What an asset is: a function that takes a step, and says how its result is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from tarifa.report.drawing import Chart
from tarifa.steps.step import Result


@dataclass(frozen=True)
class Shown:
    """The `result` goes down the asset's edges. `table` is its data, of which `columns` describes each column.

    `rows` is given where the table holds only the first of them.
    """

    result: Result
    table: pl.DataFrame | None = None
    columns: dict[str, str] | None = None
    chart: Chart | None = None
    rows: int | None = None
    data_version: str | None = None


Show = TypeVar("Show", bound=Callable[..., Shown])
ASSETS: dict[str, tuple[Callable[..., Shown], str]] = {}


def asset(kind: str) -> Callable[[Show], Show]:
    """Declare the asset of the step of the same name. `kind` is its badge in the graph."""

    def declare(show: Show) -> Show:
        ASSETS[show.__name__] = (show, kind)
        return show

    return declare
