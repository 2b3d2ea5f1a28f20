"""What each column of a table looks like, from all its values."""

from dataclasses import dataclass

import polars as pl

from ..database import Connection
from ..errors import TarifaError
from .dates import DATE_ORDERS, SHORT_YEAR
from .formats import decide_formats, gather
from .numbers import DECIMAL_MARKS
from .records import Kind, Request, Staged, Wanted
from .snapshot import distinct_values
from .values import PARSERS, clean

_READABLE = 0.98


@dataclass(frozen=True)
class Column:
    """`values` has each distinct `text`, its `value` and its `rows`. `doubt` says why its format is not settled."""

    name: str
    place: int
    kind: Kind
    values: pl.DataFrame
    written: str
    doubt: str | None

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
        ordered = self.values.drop_nulls("value").sort("value")
        ordered = ordered.filter(pl.col("value") > 0) if positive else ordered
        numbers = ordered["value"].dt.year() if self.kind == "date" else ordered["value"]
        return float(numbers.filter(ordered["rows"].cum_sum() >= share * int(ordered["rows"].sum())).first() or 0)  # type: ignore[arg-type]


def _kind(values: pl.DataFrame, request: Request, may_be_date: bool) -> Kind:
    def reads(found: pl.Series) -> bool:
        return bool(len(values) and values["rows"].filter(found).sum() >= _READABLE * int(values["rows"].sum()))

    texts = values["text"]
    is_number = any(reads(PARSERS["number"](texts, mark).is_not_null()) for mark in DECIMAL_MARKS)
    orders = [request.options.date_format] if request.options.date_format else DATE_ORDERS
    if (may_be_date or not is_number) and any(reads(PARSERS["date"](texts, order).is_not_null()) for order in orders):
        return "date"
    return "number" if is_number else "date" if reads(texts.str.contains(SHORT_YEAR)) else "text"


def profile(connection: Connection, view: str, staged: Staged, request: Request, dated: set[str]) -> list[Column]:
    """Digits alone count as dates only in the columns whose keys are in `dated`."""
    found = {}
    for place, (key, name) in enumerate(staged.readings[0].columns.items()):
        values = distinct_values(connection, view, place, with_first=True)
        values = values.with_columns(clean(values["text"], "text", request.options.missing)).drop_nulls("text")
        found[Wanted(name, _kind(values, request, key in dated), "")] = values
    evidence = {
        own: gather(values, own.kind, request.options.missing) for own, values in found.items() if own.kind != "text"
    }
    columns = []
    for place, (own, values) in enumerate(found.items()):
        written, doubt = "." if own.kind == "number" else "day_first", None
        if own.kind != "text":
            try:
                written = decide_formats(evidence, staged, request, only=own)[own.key]
            except TarifaError as error:
                doubt = str(error)
        read = values["text"] if own.kind == "text" else PARSERS[own.kind](values["text"], written)
        columns.append(Column(own.name, place, own.kind, values.with_columns(value=read), written, doubt))
    return columns
