"""Products with a design matrix that is never built.

Factors are fused into blocks of a few hundred joint levels. XᵀWX then takes one `bincount` for each pair of blocks,
and each small table is expanded to coefficients by matrix products that do not grow with the cells.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Codes, Floats, fuse, sum_by
from ..errors import TarifaError
from ..limits import PARAMETERS
from .terms import Term

BLOCK_LEVELS = 400
_MOST_CODES_KEPT = 4_500_000  # cells times pairs of blocks; past it, they are worked out afresh each time
_MOST_CELLS_WITH_WIDE_CODES = 3_000_000  # NumPy is quickest with codes of 8 bytes, where 2 would do


@dataclass(frozen=True)
class _Block:
    """Several factors taken as one, whose levels are all the combinations of theirs."""

    codes: Codes  # each cell's joint level
    columns: Codes  # the design's columns that these factors take
    expand: Floats  # joint levels by `columns`

    @property
    def size(self) -> int:
        return len(self.expand)


@dataclass(frozen=True)
class _Scaling:
    """A numeric term enters the design as (value − centre) / scale."""

    centre: float
    scale: float


def _pack(factors: list[Term]) -> list[list[Term]]:
    """Share the factors among as few blocks as hold them, largest first."""
    packs: list[list[Term]] = []
    for factor in sorted(factors, key=lambda factor: -factor.size):
        for pack in packs:
            if np.prod([member.size for member in pack]) * factor.size <= BLOCK_LEVELS:
                pack.append(factor)
                break
        else:
            packs.append([factor])
    return packs or [[]]


def _refuse_too_wide(terms: Sequence[Term]) -> None:
    """Automatic factors keep their own size down."""
    terms = [term for term in terms if not term.penalties]
    width = 1 + sum(term.width for term in terms)
    if width > PARAMETERS:
        widest = max(terms, key=lambda term: term.width)
        raise TarifaError(
            f"The model has {width:,} parameters, and the limit is {PARAMETERS:,}. The factor "
            f"{widest.name!r} has {widest.size:,} levels: list it under credibility, or give it bands, groups "
            "or min_exposure."
        )


class Design:
    """The design matrix X, with one row a cell. Column 0 is the intercept, and `span[name]` lists a term's columns.

    Numeric terms are held centred and scaled; `contrast` undoes that.
    """

    def __init__(self, terms: Sequence[Term], cells: int, limited: bool = True) -> None:
        self.terms = list(terms)
        self.cells = cells
        edges = np.cumsum([1, *(term.width for term in terms)])
        self.width = int(edges[-1])
        if limited:
            _refuse_too_wide(terms)
        self.span = {term.name: np.arange(edges[place], edges[place + 1]) for place, term in enumerate(terms)}

        self._numeric_columns: dict[int, Floats] = {}
        self._scalings: dict[str, _Scaling] = {}
        self._pair_codes: dict[int, Codes] = {}
        for term in terms:
            if term.values is not None and term.width:
                self._add_numeric(term.name, term.values[term.codes])

        self._factors = [term for term in terms if term.values is None and term.width]
        packs = _pack(self._factors)
        self._blocks = [self._block(pack, with_intercept=place == 0) for place, pack in enumerate(packs)]

    def _add_numeric(self, name: str, values: Floats) -> None:
        scaling = _Scaling(centre=float(values.mean()), scale=float(values.std()) or 1.0)
        column = int(self.span[name][0])
        self._scalings[name] = scaling
        self._numeric_columns[column] = (values - scaling.centre) / scaling.scale

    def _block(self, pack: list[Term], with_intercept: bool) -> _Block:
        sizes = [term.size for term in pack]
        joint_levels = np.arange(int(np.prod(sizes)))
        levels_by_term = np.unravel_index(joint_levels, sizes) if pack else ()
        columns = [self.span[term.name] for term in pack]
        expand = [term.indicators()[levels] for term, levels in zip(pack, levels_by_term, strict=True)]
        if with_intercept:
            columns.append(np.zeros(1, np.intp))
            expand.append(np.ones((len(joint_levels), 1)))
        codes = fuse([(term.codes, term.size) for term in pack], self.cells)
        if self.cells < _MOST_CELLS_WITH_WIDE_CODES:
            codes = codes.astype(np.intp)
        return _Block(codes, np.concatenate(columns), np.hstack(expand))

    @property
    def _pairs(self) -> Iterator[tuple[_Block, _Block, Codes]]:
        """Every two blocks, with each cell's place in the table of the first's levels by the second's."""
        for place, (first, second) in enumerate(combinations(self._blocks, 2)):
            codes = self._pair_codes.get(place)
            if codes is None:
                codes = np.multiply(first.codes, second.size, dtype=np.intp)
                codes += second.codes
            if (place + 1) * self.cells < _MOST_CODES_KEPT:
                self._pair_codes[place] = codes
            yield first, second, codes

    def with_terms(self, terms: Sequence[Term]) -> "Design":
        """The design of the same terms under other penalties or constraints. It shares all that is costly."""
        design = copy.copy(self)
        design.terms = list(terms)
        for name in ("penalty", "constraints"):
            vars(design).pop(name, None)
        return design

    def times(self, beta: Floats) -> Floats:
        """X β."""
        first, *others = self._blocks
        eta: Floats = (first.expand @ beta[first.columns])[first.codes]
        for block in others:
            eta += (block.expand @ beta[block.columns])[block.codes]
        for column, values in self._numeric_columns.items():
            eta += beta[column] * values
        return eta

    def transposed_times(self, vector: Floats) -> Floats:
        """Xᵀ v."""
        result = np.zeros(self.width)
        for block in self._blocks:
            result[block.columns] = sum_by(block.codes, vector, block.size) @ block.expand
        for column, values in self._numeric_columns.items():
            result[column] = values @ vector
        return result

    def gram(self, weight: Floats) -> Floats:
        """Xᵀ diag(weight) X."""
        result = np.zeros((self.width, self.width))
        margins: dict[int, Floats] = {}  # a block's weight by level, which its two-way tables give at no cost
        for first, second, codes in self._pairs:
            table = sum_by(codes, weight, first.size * second.size).reshape(first.size, second.size)
            margins[id(first)] = table.sum(axis=1)
            margins[id(second)] = table.sum(axis=0)
            between = first.expand.T @ table @ second.expand
            result[np.ix_(first.columns, second.columns)] = between
            result[np.ix_(second.columns, first.columns)] = between.T
        for block in self._blocks:
            margin = margins[id(block)] if margins else sum_by(block.codes, weight, block.size)
            result[np.ix_(block.columns, block.columns)] = (block.expand.T * margin) @ block.expand
        for column, values in self._numeric_columns.items():
            products = self.transposed_times(weight * values)
            result[column] = products
            result[:, column] = products
        return result

    def cross(self, codes: Codes, size: int, weight: Floats) -> Floats:
        """Zᵀ diag(weight) X, where Z indicates the levels of a factor outside the design."""
        result = np.zeros((size, self.width))
        result[:, 0] = sum_by(codes, weight, size)
        for factor in self._factors:
            joint_codes = fuse([(codes, size), (factor.codes, factor.size)], self.cells)
            table = sum_by(joint_codes, weight, size * factor.size).reshape(size, factor.size)
            result[:, self.span[factor.name]] = table @ factor.indicators()
        for column, values in self._numeric_columns.items():
            result[:, column] = sum_by(codes, weight * values, size)
        return result

    def quadratic(self, matrix: Floats) -> Floats:
        """xᵀ M x for each cell's row x of X, with M symmetric."""
        result = np.zeros(self.cells)
        for block in self._blocks:
            within = block.expand @ matrix[np.ix_(block.columns, block.columns)]
            result += (within * block.expand).sum(axis=1)[block.codes]
        for first, second, codes in self._pairs:
            between = first.expand @ matrix[np.ix_(first.columns, second.columns)] @ second.expand.T
            result += 2 * between.ravel()[codes]
        for column, values in self._numeric_columns.items():
            row = 2 * matrix[column]
            row[list(self._numeric_columns)] /= 2  # this loop meets two numeric columns from both sides
            result += values * self.times(row)
        return result

    def contrast(self, term: Term) -> Floats:
        """Levels by coefficients: the rows that give each level's effect on η, or a numeric term's per unit."""
        scale = self._scalings[term.name].scale if term.name in self._scalings else 1.0
        result = np.zeros((len(term.levels), self.width))
        result[:, self.span[term.name]] = term.indicators() / scale
        return result

    def intercept(self) -> Floats:
        """The row that gives η with every factor at its base and every numeric term at 0."""
        result = np.zeros(self.width)
        result[0] = 1
        for name, scaling in self._scalings.items():
            result[self.span[name]] = -scaling.centre / scaling.scale
        return result

    def all_contrasts(self) -> Floats:
        """The intercept's row, and under it the contrast of every term."""
        return np.vstack([self.intercept(), *(self.contrast(term) for term in self.terms)])

    @cached_property
    def penalty(self) -> Floats:
        """S, such that βᵀSβ is each smoothed term's strength times its squared second differences, and each
        automatic term's penalties.
        """
        result = np.zeros((self.width, self.width))
        for term in self.terms:
            if term.smooth:
                differences = term.differences(2)
                columns = self.span[term.name]
                result[np.ix_(columns, columns)] = term.smooth * differences.T @ differences
            if term.penalties:
                result[np.ix_(self.span[term.name], self.span[term.name])] = term.on_coefficients(term.penalty)
        return result

    @cached_property
    def constraints(self) -> Floats:
        """C, such that Cβ ≥ 0 says that every monotone term is monotone."""
        rows = [np.zeros((0, self.width))]
        for term in self.terms:
            if term.monotone:
                rises = np.diff(self.contrast(term)[term.ordered], axis=0)
                rows.append(term.monotone * rises)
        stacked = np.vstack(rows)
        return np.asarray(stacked[stacked.any(axis=1)])

    def owner(self, column: int) -> tuple[str, str] | None:
        """The factor and a level that take this coefficient; none for the intercept."""
        for term in self.terms:
            if column in self.span[term.name]:
                column_in_term = column - self.span[term.name][0]
                level = int(np.argmax(term.column == column_in_term))
                return term.name, term.levels[level]
        return None
