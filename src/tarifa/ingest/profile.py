"""What each column of a table looks like, from all its values."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ..arrays import Floats
from ..database import Connection, fetch, query
from ..errors import TarifaError
from .dates import DATE_ORDERS, SHORT_YEAR
from .day_numbers import DAY_COUNTS
from .evidence import Evidence, gather
from .formats import decide_formats
from .numbers import DECIMAL_MARKS
from .records import Kind, Request, Staged, Wanted
from .snapshot import distinct_values
from .values import PARSERS, clean

_READABLE_SHARE = 0.98
_SAMPLED_ROWS = 200_000  # and up to twice as many


@dataclass(frozen=True, eq=False)
class Column:
    """`values` has each distinct `text`, its `value` and its `rows`. `doubt` says why its format is not settled.

    `texts` are those of a sample of the rows, which is the same for every column of the table.
    """

    name: str
    place: int
    kind: Kind
    values: pl.DataFrame
    written: str
    doubt: str | None
    texts: pl.Series

    @cached_property
    def sample(self) -> pl.Series:
        known = self.values.unique("text")
        return self.texts.replace_strict(known["text"], known["value"], default=None, return_dtype=known["value"].dtype)

    @cached_property
    def numbers(self) -> Floats:
        """The sample's, with NaN for none. A date counts its days."""
        return self.sample.to_physical().cast(pl.Float64).to_numpy()

    @property
    def distinct(self) -> int:
        return len(self.values)

    @property
    def rows(self) -> int:
        return int(self.values["rows"].sum())

    @property
    def is_whole(self) -> bool:
        return self.kind == "number" and bool((self.values["value"] % 1 == 0).all())

    def quantile(self, share: float, positive: bool = False) -> float:
        """The value, or for dates the year, that this share of the rows do not exceed."""
        ordered = self.values.drop_nulls("value").sort("value")
        if positive:
            ordered = ordered.filter(pl.col("value") > 0)
        numbers = ordered["value"].dt.year() if self.kind == "date" else ordered["value"]
        reached = numbers.filter(ordered["rows"].cum_sum() >= share * int(ordered["rows"].sum()))
        return float(reached[0]) if len(reached) else 0.0


def _nearly_all(values: pl.DataFrame, chosen: pl.Series) -> bool:
    rows = values["rows"]
    return len(values) > 0 and int(rows.filter(chosen).sum()) >= _READABLE_SHARE * int(rows.sum())


def _can_be_read(values: pl.DataFrame, kind: Kind, formats: tuple[str, ...]) -> bool:
    return any(_nearly_all(values, PARSERS[kind](values["text"], written).is_not_null()) for written in formats)


def _kind(values: pl.DataFrame, date_formats: tuple[str, ...], may_be_date: bool) -> Kind:
    is_number = _can_be_read(values, "number", DECIMAL_MARKS)
    holds_years = _nearly_all(values, values["text"].str.contains("^(?:19|20)[0-9]{2}$"))
    if (may_be_date or not is_number) and not holds_years and _can_be_read(values, "date", date_formats):
        return "date"
    if is_number:
        return "number"
    return "date" if _nearly_all(values, values["text"].str.contains(SHORT_YEAR)) else "text"


def _date_formats(staged: Staged, request: Request) -> tuple[str, ...]:
    """The formats in which a column of this table could be dates."""
    declared = request.options.date_format
    written_out = (declared,) if declared and declared not in DAY_COUNTS else DATE_ORDERS
    counted = declared if declared in DAY_COUNTS else staged.readings[0].day_numbers
    return (*written_out, counted) if counted else written_out


def _format_and_doubt(
    wanted: Wanted, evidence: dict[Wanted, list[Evidence]], staged: Staged, request: Request
) -> tuple[str, str | None]:
    """A column's format; or a stand-in, and why none could be decided."""
    stand_in = "." if wanted.kind == "number" else "day_first"
    if wanted.kind == "text":
        return stand_in, None
    try:
        return decide_formats(evidence, staged, request, only=wanted)[wanted.key], None
    except TarifaError as error:
        return stand_in, str(error)


def profile(connection: Connection, view: str, staged: Staged, request: Request, dated: set[str]) -> list[Column]:
    """Digits alone count as dates only in the columns whose keys are in `dated`."""
    missing = request.options.missing
    date_formats = _date_formats(staged, request)
    found = {}
    for place, (key, name) in enumerate(staged.readings[0].columns.items()):
        values = distinct_values(connection, view, place, with_first=True)
        values = values.with_columns(clean(values["text"], "text", missing)).drop_nulls("text")
        found[Wanted(name, _kind(values, date_formats, key in dated), "")] = values
    evidence = {wanted: gather(found[wanted], wanted.kind, missing) for wanted in found if wanted.kind != "text"}
    step = max(sum(reading.rows for reading in staged.readings) // _SAMPLED_ROWS, 1)
    sample = fetch(connection, query("sampled_rows", source=view, step=step))
    columns = []
    for place, (wanted, values) in enumerate(found.items()):
        written, doubt = _format_and_doubt(wanted, evidence, staged, request)
        read = values["text"] if wanted.kind == "text" else PARSERS[wanted.kind](values["text"], written)
        texts = clean(sample[f"text_{place}"], "text", missing)
        columns.append(Column(wanted.name, place, wanted.kind, values.with_columns(value=read), written, doubt, texts))
    return columns
