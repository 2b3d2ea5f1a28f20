"""Deciding how each column of numbers or dates is written, from all its values."""

from dataclasses import dataclass

from ..errors import TarifaError, listing
from .dates import DATE_ORDERS, DateFormat, bare_dates
from .day_numbers import DAY_COUNTS
from .evidence import (
    BARE_OVER_ONE,
    CANDIDATES,
    DAY_NUMBER,
    DAY_NUMBER_OR_YEAR,
    PERCENT,
    TWO_DIGIT_YEAR,
    Evidence,
    count_rows,
    distinct_dates,
)
from .month_names import language_of
from .records import Request, Staged, Wanted

__all__ = ["Evidence", "decide_formats"]

STRAY_SHARE = 0.05  # more values than this that only a rival format can read make a column mixed
_YEAR_FIRST = DATE_ORDERS.index("year_first")
_EXCEL_SERIAL = DATE_ORDERS.index("excel_serial")


@dataclass(frozen=True)
class _Column:
    """A column and its evidence. A format is known by its place among the candidates."""

    wanted: Wanted
    evidence: list[Evidence]
    staged: Staged
    request: Request

    @property
    def rows(self) -> int:
        return count_rows(self.evidence)

    def marked(self, mark: str) -> list[Evidence]:
        return [group for group in self.evidence if group.mark == mark]

    def read_only_by(self, candidate: int, rival: int) -> list[Evidence]:
        return [group for group in self.evidence if group.reads[candidate] and not group.reads[rival]]

    def disputed(self, candidate: int, rival: int) -> list[Evidence]:
        """What both formats read, but as different values."""
        read_by_both = [group for group in self.evidence if group.reads[candidate] and group.reads[rival]]
        return [group for group in read_by_both if group.reads[candidate] != group.reads[rival]]

    def refusal(self, example: Evidence, reason: str) -> TarifaError:
        place = self.staged.place(example.row_id)
        return TarifaError(f"{place}, column {self.wanted.name!r}: {example.text!r} {reason}")


def _rows_read(evidence: list[Evidence], candidate: int) -> int:
    return count_rows(group for group in evidence if group.reads[candidate])


def _how_to_settle(column: _Column, example: Evidence) -> str:
    if column.wanted.kind == "number":
        return f'Set {column.request.setting("decimal", ",")} for a decimal comma, or "." for a point.'
    gap = next((char for char in example.text if not char.isalnum()), "")
    year = "%y" if example.mark == TWO_DIGIT_YEAR else "%Y"
    month = "%b" if any(map(str.isalpha, example.text[:6])) else "%m"
    day_first = column.request.setting("date_format", gap.join(("%d", month, year)))
    month_first = gap.join((month, "%d", year))
    return f'Set {day_first} if the day is first, or else such as "{month_first}".'


def _refuse_mixed_currencies(column: _Column) -> None:
    numbers = [group for group in column.evidence if any(group.reads)]
    examples = {group.mark: group for group in numbers if group.mark not in (None, BARE_OVER_ONE, PERCENT)}
    if len(examples) > 1:
        last = list(examples.values())[-1]
        raise column.refusal(last, f"is in one of several currencies, {listing(examples)}. Convert them.")


def _refuse_stray_percentages(column: _Column) -> None:
    """Beside `5%`, 0.07 is 7%, but 7 could be either 7% or 700%."""
    numbers = [group for group in column.evidence if any(group.reads)]
    percentages = [group for group in numbers if group.mark == PERCENT]
    others = [group for group in numbers if group.mark not in (None, PERCENT)]
    if percentages and others:
        reason = f"is a percentage, and {others[0].text!r} in the same column is not. Write all alike."
        raise column.refusal(percentages[0], reason)


def _refuse_two_digit_years(column: _Column) -> None:
    short = column.marked(TWO_DIGIT_YEAR)
    if 2 * count_rows(short) > column.rows:
        advice = _how_to_settle(column, short[0])
        raise column.refusal(short[0], f"has a two-digit year, and could be read several ways. {advice}")


def _refuse_doubt(column: _Column, best: int, tied: list[int]) -> None:
    """Refuse values that a rival reads otherwise, if it does as well or alone reads many others."""
    for rival in range(len(CANDIDATES[column.wanted.kind])):
        disputed = column.disputed(best, rival)
        if not disputed:
            continue
        if rival in tied:
            advice = _how_to_settle(column, disputed[0])
            raise column.refusal(disputed[0], f"can be read in two ways, and no value shows which. {advice}")
        strays = column.read_only_by(rival, best)
        if count_rows(strays) > STRAY_SHARE * count_rows(column.read_only_by(best, rival)):
            reason = f"is not written as the other values are, so {disputed[0].text!r} is in doubt. Write all alike."
            raise column.refusal(strays[0], f"{reason} {_how_to_settle(column, strays[0])}")


def _reading_most(column: _Column) -> list[int]:
    """The candidates that read the most rows."""
    candidates = list(range(len(CANDIDATES[column.wanted.kind])))
    if column.wanted.kind == "date" and 2 * count_rows(column.read_only_by(_EXCEL_SERIAL, _YEAR_FIRST)) <= column.rows:
        candidates.remove(_EXCEL_SERIAL)  # a stray number among dates is a slip
    return _best_on(column.evidence, candidates)


def _best_on(evidence: list[Evidence], candidates: list[int]) -> list[int]:
    most = max(_rows_read(evidence, candidate) for candidate in candidates)
    return [candidate for candidate in candidates if _rows_read(evidence, candidate) == most]


def _has_decimal_point(column: _Column) -> bool:
    """Typed numbers, and those of a comma-separated file with no comma in them, have a decimal point."""
    if column.wanted.kind != "number" or any(group.has_comma for group in column.evidence):
        return False
    readings = [reading for reading in column.staged.readings if reading.rows]
    return all(reading.separator == "," or column.wanted.key in reading.typed_columns for reading in readings)


def _best_candidate(column: _Column, siblings: list[Evidence]) -> str:
    """The format that reads most of a column. Of several that disagree, the one that reads most of its siblings."""
    tied = _reading_most(column)
    they_disagree = len({group.reads[candidate] for group in column.evidence for candidate in tied} - {0}) > 1
    if they_disagree:
        tied = tied[:1] if _has_decimal_point(column) else _best_on(siblings, tied)
    _refuse_doubt(column, tied[0], tied)
    return CANDIDATES[column.wanted.kind][tied[0]]


def _number_format(column: _Column, siblings: list[Evidence]) -> str:
    _refuse_mixed_currencies(column)
    _refuse_stray_percentages(column)
    if all(column.wanted.key in reading.typed_columns for reading in column.staged.readings):
        return "."
    return column.request.options.decimal or _best_candidate(column, siblings)


def _files_day_count(column: _Column) -> str | None:
    """How the files themselves count days, as a SAS file or a workbook does. They must agree."""
    counts = {reading.day_numbers or "excel_serial" for reading in column.staged.readings if reading.rows}
    if len(counts) > 1:
        reason = "is a day number, and the files count days from different dates. Save them in one format."
        raise column.refusal(column.marked(DAY_NUMBER)[0], reason)
    return next((reading.day_numbers for reading in column.staged.readings if reading.day_numbers), None)


def _day_count(column: _Column) -> str | None:
    """The count of days that a column is in, where the user or the file says so and nothing else fits better."""
    declared = column.request.options.date_format
    numbers = column.marked(DAY_NUMBER) + column.marked(DAY_NUMBER_OR_YEAR)
    written_out = [group for group in column.evidence if any(group.reads[:_EXCEL_SERIAL]) and not all(group.reads)]
    if count_rows(numbers) <= count_rows(written_out):
        return None
    has_only_years = not column.marked(DAY_NUMBER)
    if declared in DAY_COUNTS:
        return None if has_only_years and count_rows(numbers) > 2 else declared
    declares_digits = declared is not None and declared.replace("%", "").isalpha()
    if has_only_years or declares_digits or (declared and 2 * count_rows(numbers) <= column.rows):
        return None
    return _files_day_count(column)


def _date_order(column: _Column, siblings: list[Evidence]) -> str:
    declared = column.request.options.date_format
    if declared and declared not in DAY_COUNTS:
        return _day_count(column) or declared
    _refuse_two_digit_years(column)
    return _day_count(column) or _best_candidate(column, siblings)


def _date_format(column: _Column, siblings: list[Evidence]) -> str:
    months = language_of(bare_dates(distinct_dates(column.evidence)["text"])) if column.evidence else None
    return str(DateFormat(_date_order(column, siblings), column.request.options.timezone, months))


def decide_formats(
    evidence: dict[Wanted, list[Evidence]], staged: Staged, request: Request, only: Wanted | None = None
) -> dict[str, str]:
    """Each column's format: the one declared, else the one that reads most of it, else that of the table's others."""
    formats = {}
    for wanted in [only] if only else evidence:
        column = _Column(wanted, evidence[wanted], staged, request)
        siblings = [group for other, groups in evidence.items() if other.kind == wanted.kind for group in groups]
        decide = _number_format if wanted.kind == "number" else _date_format
        formats[wanted.key] = decide(column, siblings)
    return formats
