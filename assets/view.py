"""How a step is shown in Dagster's UI."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tarifa.tables import Tables

if TYPE_CHECKING:
    from tarifa.report.drawing import Chart


@dataclass(frozen=True)
class View:
    """`table` is the one previewed. `chart` draws from the tables of the run so far."""

    description: str
    table: str
    chart: Callable[[Tables], "Chart | None"]
    kind: str = "python"
