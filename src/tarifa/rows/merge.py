"""The shares' cells and claims added up into one book."""

import calendar

import numpy as np
import polars as pl

from ..arrays import Codes, Floats, code_type, group, sum_by
from ..coded import Coded, crossed
from ..errors import TarifaError, listing
from ..spec.spec import Spec
from ..spec.values import MISSING, OTHER, YEAR
from .book import Book, BookYear, Claims
from .levels import in_order
from .lookups import UNREADABLE
from .plan import Plan
from .share import ShareResult


def _source(plan: Plan, name: str, results: list[ShareResult]) -> Coded:
    """A factor over every share's cells and then every share's claims, with the levels that any of them holds."""
    column, rule = plan.factor_columns[name], plan.rules[name]
    pieces, held = [], set[str]()
    for table in ("cells", "claims"):
        for result in results:
            labels = [*result.levels[name], UNREADABLE]
            codes = getattr(result, table)[column].fill_null(len(labels) - 1)
            pieces.append(Coded(labels, codes.to_numpy()))
            held |= {labels[code] for code in codes.unique()}
    levels = in_order(held, rule, plan.spec.factor(name).order)
    values = np.array([np.nan if level[0] == "(" else float(level) for level in levels]) if rule.numeric else None
    return Coded(levels, np.concatenate([piece.relabelled(piece.levels, levels).codes for piece in pieces]), values)


def _mark(key: str, results: list[ShareResult]) -> Coded:
    column = pl.concat([getattr(result, table)[key] for table in ("cells", "claims") for result in results])
    distinct = column.unique().sort(nulls_last=True)
    codes = column.replace_strict(distinct, np.arange(len(distinct), dtype=code_type(len(distinct))))
    return Coded(distinct.cast(pl.String).fill_null(MISSING).to_list(), codes.to_numpy())


def _pooled(factor: Coded, exposure: Floats, least: float) -> Coded:
    if not least or not (thin := factor.sum(exposure) < least * (1 - 1e-12)).any():
        return factor
    labels = [OTHER if is_thin else level for level, is_thin in zip(factor.levels, thin, strict=True)]
    kept = [level for level in labels if level != OTHER]
    return factor.relabelled(labels, [*kept, OTHER], [factor.levels[code] for code in np.flatnonzero(thin)])


def _factors(spec: Spec, sources: dict[str, Coded], exposure: Floats) -> dict[str, Coded]:
    factors = {name: _pooled(sources[name], exposure, spec.factor(name).min_exposure) for name in spec.rules}
    for name in spec.factor_names:
        if parts := spec.factor(name).interaction:
            factors[name] = _pooled(
                crossed([factors[part] for part in parts]), exposure, spec.factor(name).min_exposure
            )
    for name in spec.rules:
        order = spec.factor(name).order
        if order and (left := [level for level in factors[name].levels if level not in (*order, MISSING, OTHER)]):
            raise TarifaError(f"factors.{name}.order leaves out the levels {listing(left)}. List every level.")
    return factors


def _claims(results: list[ShareResult], cell: Codes, years: list[str]) -> Claims:
    numbers = ("observation_exposure", "claim_count", "amount", "cost", "capped_cost")
    frame = pl.concat(
        result.claims.select("policy_row", YEAR, *numbers, share=place) for place, result in enumerate(results)
    )
    frame = frame.with_columns(cell=cell).sort("cell", YEAR, *numbers)
    observation = frame.select(pl.struct("share", "policy_row", YEAR).rank("dense") - 1).to_series()
    year = frame[YEAR].cast(pl.String).fill_null(MISSING).cast(pl.Enum(years)).to_physical().to_numpy()
    values = (frame[name].to_numpy() for name in numbers)
    return Claims(frame["cell"].to_numpy(), Coded(years, year), observation.to_numpy(), *values)


class _Totals:
    """A column of the shares' cells, summed into the book's."""

    def __init__(self, results: list[ShareResult], index: Codes, size: int) -> None:
        self._results, self._index, self._size = results, index.astype(np.intp), size

    def __getitem__(self, name: str) -> Floats:
        index, values = self._index, pl.concat(result.cells[name] for result in self._results)
        if values.dtype.is_decimal() and len(self._results) > 1:  # exactly, as one share would have it
            cells, values = pl.DataFrame({"cell": index, name: values}).group_by("cell").sum().get_columns()
            index = cells.to_numpy()
        return sum_by(index, values.cast(pl.Float64).to_numpy(), self._size)


def _years(plan: Plan, totals: _Totals, year: Coded | None) -> dict[str, BookYear]:
    earned: dict[str, tuple[Codes | slice, Floats]] = {}
    if year:
        whole = totals["earned_in_all"]
        for code, level in enumerate(year.levels):
            cells = np.flatnonzero(year.codes == code).astype(np.int32) if year.size > 1 else slice(None)
            earned[level] = cells, whole[cells]
    else:
        earned = {str(each.year): (slice(None), totals[f"earned_in_{each.year}"]) for each in plan.window.years}
    factors = {str(each.year): each.count_factor for each in plan.window.years}
    return {
        level: BookYear(
            cells, own / (365 + calendar.isleap(int(level)) if plan.splits_rows else 1), factors.get(level, 1.0)
        )
        for level, (cells, own) in earned.items()
        if own.any()
    }


def build_book(plan: Plan, results: list[ShareResult]) -> Book:
    spec, size = plan.spec, sum(len(result.cells) for result in results)
    if not size:
        raise TarifaError(
            f"No policy row has exposure in the window for tariff year {plan.window.tariff_year}, {plan.window}. "
            "Check --year, experience.years and policies.only."
        )
    sources = {name: _source(plan, name, results) for name in plan.rules}
    marks = {key: _mark(key, results) for key in plan.keys[len(sources) :]}
    entries = size + sum(len(result.claims) for result in results)
    cells = group([(own.codes, own.size) for own in (*sources.values(), *marks.values())], entries)
    sources, marks = ({name: own.take(cells.member) for name, own in keys.items()} for keys in (sources, marks))
    totals = _Totals(results, cells.index[:size], cells.size)
    years = _years(plan, totals, marks.get(YEAR))
    exposure, modelled = np.zeros(cells.size), np.zeros(cells.size)
    for year in years.values():
        exposure[year.cells] += year.exposure
        modelled[year.cells] += year.exposure / year.count_factor
    grouped = {name for result in results for name in result.values_grouped}
    return Book(
        sources,
        _factors(spec, sources, exposure),
        marks,
        years,
        totals["observations"],
        exposure,
        modelled,
        totals["squared_exposure"],
        totals["premium"] if spec.policies.premium else None,
        _claims(results, cells.index[size:], list(years)),
        max((result.last_claim for result in results if result.last_claim), default=None),
        {name: set().union(*(result.values_grouped[name] for result in results)) for name in grouped},
    )
