"""The book as arrays: one entry a tariff cell and year, and one a claim. Their order depends on their values alone."""

import calendar
import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ..arrays import Codes, Floats, code_type, group, sum_by
from ..coded import Coded, crossed
from ..errors import TarifaError, listing
from ..frames import natural_order
from ..spec.factors import LevelRule
from ..spec.values import MISSING, OTHER, YEAR
from .lookups import UNREADABLE
from .plan import Plan
from .share import ShareResult


@dataclass(frozen=True)
class Claims:
    """One entry a claim, or a row's own `count` claims. `observation` tells those of one observation from others."""

    cell: Codes
    observation: Codes
    observation_exposure: Floats
    count: Floats
    amount: Floats
    cost: Floats
    capped_cost: Floats


@dataclass(frozen=True)
class Book:
    """`sources` are the factors as read, and `factors` as modelled. `marks` holds the cells' other keys."""

    sources: dict[str, Coded]
    factors: dict[str, Coded]
    marks: dict[str, Coded]
    observations: Floats
    exposure: Floats
    squared_exposure: Floats
    premium: Floats | None
    count_factors: Floats
    claims: Claims
    last_claim: dt.date | None
    values_grouped: dict[str, set[str]]

    @property
    def size(self) -> int:
        return len(self.exposure)

    @property
    def year(self) -> Coded:
        return self.factors[YEAR]

    def adjusted(self, exposure: Floats, cells: Codes | None = None) -> Floats:
        """Exposure over its year's count development and frequency trend."""
        if (self.count_factors == 1).all():
            return exposure
        return exposure / self.count_factors[self.year.codes if cells is None else self.year.codes[cells]]

    @cached_property
    def modelled_exposure(self) -> Floats:
        return self.adjusted(self.exposure)

    @cached_property
    def cost(self) -> Floats:
        return sum_by(self.claims.cell, self.claims.cost, self.size)


def _in_order(levels: set[str], rule: LevelRule, order: list[str]) -> list[str]:
    if rule.numeric:
        return sorted(levels, key=lambda level: (np.inf if level[0] == "(" else float(level), level))
    first = dict.fromkeys([*order, *(rule.groups.get(level, level) for level in rule.band_levels())])
    return [level for level in first if level in levels] + sorted(levels - set(first), key=natural_order)


def _source(plan: Plan, name: str, results: list[ShareResult]) -> Coded:
    """A factor over every share's cells and then every share's claims, with the levels that any of them holds."""
    column, rule = plan.factor_columns[name], plan.rules[name]
    pieces = []
    for table in ("cells", "claims"):
        for result in results:
            codes, labels = getattr(result, table)[column], [*result.levels[name], UNREADABLE]
            pieces.append(Coded(labels, codes.fill_null(len(labels) - 1).to_numpy()))
    held = {piece.levels[code] for piece in pieces for code in pl.Series(piece.codes).unique()}
    levels = _in_order(held, rule, plan.spec.factor(name).order)
    codes = np.concatenate([piece.relabelled(piece.levels, levels).codes for piece in pieces])
    values = np.array([np.nan if level[0] == "(" else float(level) for level in levels]) if rule.numeric else None
    return Coded(levels, codes, values)


def _mark(key: str, results: list[ShareResult]) -> Coded:
    column = pl.concat([getattr(result, table)[key] for table in ("cells", "claims") for result in results])
    distinct = column.unique().sort(nulls_last=True)
    values = distinct.cast(pl.Float64).to_numpy()
    codes = column.replace_strict(distinct, np.arange(len(distinct), dtype=code_type(len(distinct))))
    return Coded(distinct.cast(pl.String).fill_null(MISSING).to_list(), codes.to_numpy(), values)


def _pooled(factor: Coded, exposure: Floats, least: float) -> Coded:
    thin = factor.sum(exposure) < least * (1 - 1e-12) if least else np.zeros(1, np.bool_)
    if not thin.any():
        return factor
    labels = [OTHER if is_thin else level for level, is_thin in zip(factor.levels, thin, strict=True)]
    kept = [level for level in labels if level != OTHER]
    return factor.relabelled(labels, [*kept, OTHER], [factor.levels[code] for code in np.flatnonzero(thin)])


def _claims(results: list[ShareResult], cell: Codes) -> Claims:
    frame = pl.concat(
        result.claims.select(
            "policy_row", "year", "observation_exposure", "claim_count", "amount", "cost", "capped_cost", share=place
        )
        for place, result in enumerate(results)
    )
    frame = frame.with_columns(cell=cell).sort("cell", "observation_exposure", "claim_count", "cost", "amount")
    observation = frame.select(pl.struct("share", "policy_row", "year").rank("dense") - 1).to_series()
    numbers = (
        frame[name].to_numpy() for name in ("observation_exposure", "claim_count", "amount", "cost", "capped_cost")
    )
    return Claims(frame["cell"].to_numpy(), observation.to_numpy(), *numbers)


def build_book(plan: Plan, results: list[ShareResult]) -> Book:
    """Add the shares up."""
    spec, size = plan.spec, sum(len(result.cells) for result in results)
    if not size:
        raise TarifaError(
            f"No policy row has exposure in the window for tariff year {plan.window.tariff_year}, {plan.window}. "
            "Check --year, experience.years and policies.only."
        )
    keys = {name: _source(plan, name, results) for name in plan.rules}
    marks = {key: _mark(key, results) for key in plan.keys[len(keys) :]}
    every = [*keys.values(), *marks.values()]
    cells = group([(factor.codes, factor.size) for factor in every], len(every[0].codes))
    sources, marks = ({name: own.take(cells.member) for name, own in factors.items()} for factors in (keys, marks))
    del keys, every

    def total(name: str) -> Floats:
        values = pl.concat(result.cells[name] for result in results)
        if values.dtype.is_decimal() and len(results) > 1:
            summed = pl.DataFrame({"cell": cells.index[:size], name: values}).group_by("cell").sum()
            return sum_by(summed["cell"].to_numpy(), summed[name].cast(pl.Float64).to_numpy(), cells.size)
        return sum_by(cells.index[:size], values.cast(pl.Float64).to_numpy(), cells.size)

    year = marks.pop(YEAR)
    exposure, squared_exposure = total("earned"), total("squared_earned")
    if plan.splits_rows:
        days = np.array([365.0 + calendar.isleap(int(level)) for level in year.levels])[year.codes]
        exposure /= days
        squared_exposure /= days * days
    factors = {name: _pooled(source, exposure, spec.factor(name).min_exposure) for name, source in sources.items()}
    for name in spec.factor_names:
        if parts := spec.factor(name).interaction:
            factors[name] = _pooled(
                crossed([factors[part] for part in parts]), exposure, spec.factor(name).min_exposure
            )
    for name in spec.rules:
        order = spec.factor(name).order
        if order and (left := [level for level in factors[name].levels if level not in (*order, MISSING, OTHER)]):
            raise TarifaError(f"factors.{name}.order leaves out the levels {listing(left)}. List every level.")
    by_year = {str(each.year): each.count_factor for each in plan.window.years}
    grouped = {name for result in results for name in result.values_grouped}
    return Book(
        sources,
        {name: own for name, own in factors.items() if name not in plan.extra_rules}
        | {YEAR: Coded(year.levels, year.codes)},
        marks,
        total("observations"),
        exposure,
        squared_exposure,
        total("premium") if spec.policies.premium else None,
        np.array([by_year.get(level, 1.0) for level in year.levels]),
        _claims(results, cells.index[size:]),
        max((result.last_claim for result in results if result.last_claim), default=None),
        {name: set().union(*(result.values_grouped[name] for result in results)) for name in grouped},
    )
