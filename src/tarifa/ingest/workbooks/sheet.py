"""A sheet, whatever the format of its workbook."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

Cell = tuple[int, int]  # a row and a column, from 0
Rows = Callable[[], Iterator[list[object]]]  # every row from the first, and from column A

# By their codes in the binary formats.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
OTHER_ERROR = "#ERROR!"


class Merged(NamedTuple):
    """Cells merged into one. The last row and column belong to it."""

    first_row: int
    first_column: int
    last_row: int
    last_column: int


@dataclass
class Oddities:
    """What the values of a sheet do not show: in them, all these cells are merely empty."""

    errors: dict[Cell, str] = field(default_factory=dict)
    uncalculated: list[Cell] = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)


@dataclass(frozen=True)
class Book:
    """`sheets` are titles. `rows_of` and `oddities_of` take one."""

    reader: str
    sheets: list[str]
    counts_from_1904: bool
    rows_of: Callable[[str], Rows]
    oddities_of: Callable[[str], Oddities]
