"""Deciding how each column of numbers or dates is written, from all its values."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from ..errors import TarifaError, listing
from .dates import DATE_ORDERS, SHORT_YEAR, without_time
from .numbers import DECIMAL_MARKS, currency
from .records import Kind, Request, Staged, Wanted
from .values import PARSERS, clean

STRAY_SHARE = 0.05  # more values than this that only a rival format can read make a column mixed
_CANDIDATES = {"number": DECIMAL_MARKS, "date": DATE_ORDERS}


@dataclass(frozen=True)
class Evidence:
    """Rows that the candidate formats treat alike, with the first of them. The evidence of shares adds up.

    `reads` is 0 for a format that cannot read them, and equal for formats that agree on their values.
    """

    reads: tuple[int, ...]
    mark: str | None
    has_comma: bool
    rows: int
    row_id: int
    text: str


def gather(values: pl.DataFrame, kind: Kind, missing: list[str]) -> list[Evidence]:
    """The evidence in a column's distinct `text` values, each with its `rows` and first `row_id`."""
    values = values.with_columns(clean(values["text"], kind, missing)).drop_nulls("text")
    read = [PARSERS[kind](values["text"], written) for written in _CANDIDATES[kind]]
    text = pl.col("text")
    classes = [
        pl.coalesce(pl.when(pl.lit(own) == pl.lit(other)).then(i) for i, other in enumerate(read, 1)) for own in read
    ]
    mark = (
        currency(text) if kind == "number" else pl.when(without_time(text).str.contains(SHORT_YEAR)).then(pl.lit("yy"))
    )
    keys = {f"reads_{i}": each.fill_null(0) for i, each in enumerate(classes)}
    keyed = values.with_columns(**keys, mark=mark, has_comma=text.str.contains(",", literal=True))
    groups = keyed.group_by(*keys, "mark", "has_comma").agg(
        pl.col("rows").sum(), pl.col("row_id").min(), text.get(pl.col("row_id").arg_min())
    )
    return [Evidence(row[: len(keys)], *row[len(keys) :]) for row in groups.sort("row_id").iter_rows()]


def _rows(evidence: Iterable[Evidence]) -> int:
    return sum(each.rows for each in evidence)


def _disputed(evidence: list[Evidence], a: int, b: int) -> list[Evidence]:
    return [each for each in evidence if each.reads[a] and each.reads[b] and each.reads[a] != each.reads[b]]


class _Column:
    def __init__(self, wanted: Wanted, evidence: list[Evidence], staged: Staged, request: Request) -> None:
        self.wanted, self.evidence, self.staged, self.request = wanted, evidence, staged, request
        self.candidates = _CANDIDATES[wanted.kind]

    def refusal(self, example: Evidence, reason: str) -> TarifaError:
        return TarifaError(
            f"{self.staged.place(example.row_id)}, column {self.wanted.name!r}: {example.text!r} {reason}"
        )

    def settle(self, example: Evidence) -> str:
        if self.wanted.kind == "number":
            return f'Set {self.request.setting("decimal", ",")} for a decimal comma, or "." for a point.'
        gap = next((char for char in example.text if not char.isalnum()), "")
        year, month = "%y" if example.mark else "%Y", "%b" if any(map(str.isalpha, example.text[:6])) else "%m"
        day_first, month_first = gap.join(("%d", month, year)), gap.join((month, "%d", year))
        return (
            f"Set {self.request.setting('date_format', day_first)} if the day is first, or else such as "
            f'"{month_first}".'
        )

    def refuse_mixed_currencies(self) -> None:
        marks = {each.mark: each for each in self.evidence if each.mark and any(each.reads)}
        if len(marks) > 1:
            raise self.refusal(
                list(marks.values())[-1], f"is in one of several currencies, {listing(marks)}. Convert them."
            )

    def decide(self, siblings: list[Evidence]) -> str:
        evidence, rows = self.evidence, _rows(self.evidence)
        if self.wanted.kind == "date" and 2 * _rows(short := [each for each in evidence if each.mark]) > rows:
            raise self.refusal(
                short[0], f"has a two-digit year, and could be read several ways. {self.settle(short[0])}"
            )
        scores = [_rows(each for each in evidence if each.reads[i]) for i in range(len(self.candidates))]
        if (
            self.wanted.kind == "date"
            and 2 * _rows(each for each in evidence if each.reads[-1] and not each.reads[0]) <= rows
        ):
            scores[-1] = -1  # a stray number among dates is a slip, not an Excel serial
        tied = [i for i, score in enumerate(scores) if score == max(scores)]
        if len({each.reads[i] for each in evidence for i in tied} - {0}) > 1:
            backing = {i: _rows(each for each in siblings if each.reads[i]) for i in tied}
            tied = [i for i in tied if backing[i] == max(backing.values())] if not self._is_point() else tied[:1]
        best = tied[0]
        for rival in range(len(scores)):
            if not (disputed := _disputed(evidence, best, rival)):
                continue
            if rival in tied:
                raise self.refusal(
                    disputed[0], f"can be read in two ways, and no value shows which. {self.settle(disputed[0])}"
                )
            strays = [each for each in evidence if each.reads[rival] and not each.reads[best]]
            if _rows(strays) > STRAY_SHARE * _rows(
                each for each in evidence if each.reads[best] and not each.reads[rival]
            ):
                reason = (
                    f"is not written as the other values are, so {disputed[0].text!r} is in doubt. Write all alike."
                )
                raise self.refusal(strays[0], f"{reason} {self.settle(strays[0])}")
        return self.candidates[best]

    def _is_point(self) -> bool:
        """Typed numbers, and those of a comma-separated file with no comma in them, have a decimal point."""
        if self.wanted.kind != "number" or any(each.has_comma for each in self.evidence):
            return False
        return all(
            own.separator == "," or self.wanted.key in own.typed_columns for own in self.staged.readings if own.rows
        )


def decide_formats(
    evidence: dict[Wanted, list[Evidence]], staged: Staged, request: Request, only: Wanted | None = None
) -> dict[str, str]:
    """Each column's format: the one declared, else the one that reads most of it, else that of the table's others."""
    formats = {}
    for wanted in [only] if only else evidence:
        own = evidence[wanted]
        column = _Column(wanted, own, staged, request)
        if wanted.kind == "number":
            column.refuse_mixed_currencies()
        declared = request.options.decimal if wanted.kind == "number" else request.options.date_format
        if wanted.kind == "number" and all(wanted.key in reading.typed_columns for reading in staged.readings):
            declared = "."
        siblings = [each for other, theirs in evidence.items() if other.kind == wanted.kind for each in theirs]
        formats[wanted.key] = declared or column.decide(siblings)
    return formats
