"""Refusing a table with totals on Spark, where rows have no lines by which to skip them."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ..errors import TarifaError
from ..ingest.records import Reading, Request
from ..ingest.totals.columns import Table
from ..ingest.totals.screen import HEAD_ROWS, LARGEST_ROWS, TOWERING, lead_key
from ..ingest.totals.skipping import warn_of_doubt
from ..ingest.totals.verdict import find_totals
from ..ingest.totals.words import says_total

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

_SIZE = "#size"


def _shown(cells: tuple[str | None, ...]) -> str:
    return repr(",".join(cell or "" for cell in cells)[:80])


def _refusal(reading: Reading, cells: tuple[str | None, ...]) -> TarifaError:
    return TarifaError(f"{reading.file} holds totals, such as {_shown(cells)}. Remove them, or run without --spark.")


def _number(text: "Column", decimal: str) -> "Column":
    from pyspark.sql import functions

    digits = functions.regexp_replace(text, f"(?![eE][-+]?[0-9])[^-0-9{decimal}]", "")
    return functions.abs(functions.translate(digits, ",", ".").try_cast("double"))


def _is_whole_multiple(weight: float, rest: float) -> bool:
    """Whether some rows weigh what the rest do, once for each level of totals."""
    return rest > 0 and weight > 0.9 * rest and abs(weight / rest - round(weight / rest)) < 0.1


def _towering_total(texts: "DataFrame", head: Table, lead: int) -> tuple[str | None, ...] | None:
    """One of the largest rows, if it has a mark that only rows far larger than the usual ones have."""
    from pyspark.sql import functions

    sizes = head.figures([lead]).sizes
    least = TOWERING * float(np.quantile(sizes[sizes > 0], 0.99)) if sizes.any() else np.inf
    size = functions.col(_SIZE)
    sized = texts.withColumn(_SIZE, _number(texts[lead], head.decimal_of(lead)))
    largest = sized.where(size >= least).orderBy(size.desc()).limit(LARGEST_ROWS).drop(_SIZE).collect()
    cells = {(place, cell): tuple(row) for row in largest for place, cell in enumerate(row)}
    empty_texts = [None, "", *head.request.options.missing]
    is_plain = {mark: mark[1] in empty_texts or says_total(pl.Series([mark[1]]))[0] for mark in cells}
    has_labels = [2 * len(column.texts) < len(head) for column in head.columns]
    marks = [mark for mark in cells if is_plain[mark] or (has_labels[mark[0]] and mark[0] not in head.summed_places)]
    if not marks:
        return None
    smallest_holders = [functions.min(functions.when(sized[place].eqNullSafe(cell), size)) for place, cell in marks]
    weights = [functions.sum(functions.when(size >= least, size)), functions.sum(functions.when(size < least, size))]
    towering, rest, *smallest = sized.agg(*weights, *smallest_holders).collect()[0]
    for mark, smallest_size in zip(marks, smallest, strict=True):
        if smallest_size >= least / TOWERING * 2 and (is_plain[mark] or _is_whole_multiple(towering, rest or 0)):
            return cells[mark]
    return None


def refuse_totals(frame: "DataFrame", places: dict[str, int], reading: Reading, request: Request) -> None:
    """The first rows are judged as on one machine, and the largest of the others by their marks."""
    texts = frame.select(*(frame[place].cast("string") for place in range(len(frame.columns))))
    rows = pl.DataFrame(texts.limit(HEAD_ROWS).toArrow())
    if len(rows) < 2:
        return
    head = Table.of(rows.to_series, rows.width, places, request)
    verdict = find_totals(head)
    if len(verdict.totals):
        raise _refusal(reading, rows.row(int(verdict.totals[0])))
    if len(verdict.doubt):
        warn_of_doubt(reading, f"{reading.file}, the row {_shown(rows.row(int(verdict.doubt[0])))}")
    key = lead_key(request)
    if len(rows) == HEAD_ROWS and key:
        total = _towering_total(texts, head, places[key])
        if total:
            raise _refusal(reading, total)
