"""Products with a design matrix that is never built.

Factors are fused into blocks of a few hundred joint levels. XᵀWX then takes one `bincount` for each pair of blocks,
and each small table is expanded to coefficients by matrix products that do not grow with the cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Codes, Floats, fuse, sum_by
from ..errors import TarifaError
from ..limits import PARAMETERS
from .terms import Term

BLOCK_LEVELS = 400


@dataclass(frozen=True)
class _Block:
    codes: Codes
    columns: Codes
    expand: Floats  # joint levels by `columns`

    @property
    def size(self) -> int:
        return len(self.expand)


def _pack(terms: list[Term]) -> list[list[Term]]:
    """Share the factors among as few blocks as hold them, largest first."""
    packs: list[list[Term]] = []
    for term in sorted(terms, key=lambda term: -term.size):
        for pack in packs:
            if np.prod([member.size for member in pack]) * term.size <= BLOCK_LEVELS:
                pack.append(term)
                break
        else:
            packs.append([term])
    return packs or [[]]


class Design:
    """Column 0 is the intercept. Numeric terms are held centred and scaled; `contrast` undoes that."""

    def __init__(self, terms: Sequence[Term], cells: int, limited: bool = True) -> None:
        self.terms, self.cells = list(terms), cells
        edges = np.cumsum([1, *(term.width for term in terms)])
        self.width = int(edges[-1])
        if limited and self.width > PARAMETERS:
            widest = max(terms, key=lambda term: term.width)
            raise TarifaError(
                f"The model has {self.width:,} parameters, and the limit is {PARAMETERS:,}. The factor "
                f"{widest.name!r} has {widest.size:,} levels: list it under credibility, or give it bands, groups "
                "or min_exposure."
            )
        self.span = {term.name: np.arange(edges[i], edges[i + 1]) for i, term in enumerate(terms)}
        self._numeric: dict[int, Floats] = {}
        self._standard: dict[str, tuple[float, float]] = {}
        for term in terms:
            if term.values is not None and term.width:
                values = term.values[term.codes]
                centre, scale = self._standard[term.name] = float(values.mean()), float(values.std()) or 1.0
                self._numeric[int(self.span[term.name][0])] = (values - centre) / scale
        packs = _pack([term for term in terms if term.values is None and term.width])
        self._blocks = [self._block(pack, with_intercept=i == 0) for i, pack in enumerate(packs)]

    def _block(self, pack: list[Term], with_intercept: bool) -> _Block:
        sizes = [term.size for term in pack]
        joint = np.arange(int(np.prod(sizes)))
        levels = np.unravel_index(joint, sizes) if pack else ()
        columns = [self.span[term.name] for term in pack]
        expand = [term.indicators()[level] for term, level in zip(pack, levels, strict=True)]
        if with_intercept:
            columns.append(np.zeros(1, np.intp))
            expand.append(np.ones((len(joint), 1)))
        codes = fuse([(term.codes, term.size) for term in pack], self.cells).astype(np.intp)
        return _Block(codes, np.concatenate(columns), np.hstack(expand))

    @cached_property
    def _pairs(self) -> list[tuple[_Block, _Block, Codes]]:
        return [
            (a, b, fuse([(a.codes, a.size), (b.codes, b.size)], self.cells).astype(np.intp))
            for a, b in combinations(self._blocks, 2)
        ]

    def times(self, beta: Floats) -> Floats:
        """X β."""
        first, *others = self._blocks
        eta: Floats = (first.expand @ beta[first.columns])[first.codes]
        for block in others:
            eta += (block.expand @ beta[block.columns])[block.codes]
        for column, values in self._numeric.items():
            eta += beta[column] * values
        return eta

    def transposed_times(self, vector: Floats) -> Floats:
        """Xᵀ v."""
        result = np.zeros(self.width)
        for block in self._blocks:
            result[block.columns] = sum_by(block.codes, vector, block.size) @ block.expand
        for column, values in self._numeric.items():
            result[column] = values @ vector
        return result

    def gram(self, weight: Floats) -> Floats:
        """Xᵀ diag(weight) X."""
        result = np.zeros((self.width, self.width))
        margins: dict[int, Floats] = {}
        for a, b, codes in self._pairs:
            table = sum_by(codes, weight, a.size * b.size).reshape(a.size, b.size)
            margins[id(a)], margins[id(b)] = table.sum(axis=1), table.sum(axis=0)
            part = a.expand.T @ table @ b.expand
            result[np.ix_(a.columns, b.columns)], result[np.ix_(b.columns, a.columns)] = part, part.T
        for block in self._blocks:
            margin = margins[id(block)] if margins else sum_by(block.codes, weight, block.size)
            result[np.ix_(block.columns, block.columns)] = (block.expand.T * margin) @ block.expand
        for column, values in self._numeric.items():
            result[column] = result[:, column] = self.transposed_times(weight * values)
        return result

    def cross(self, codes: Codes, size: int, weight: Floats) -> Floats:
        """Zᵀ diag(weight) X, where Z indicates the levels of a factor outside the design."""
        result = np.zeros((size, self.width))
        result[:, 0] = sum_by(codes, weight, size)
        for term in self.terms:
            if term.values is None and term.width:
                table = sum_by(fuse([(codes, size), (term.codes, term.size)], self.cells), weight, size * term.size)
                result[:, self.span[term.name]] = table.reshape(size, term.size) @ term.indicators()
        for column, values in self._numeric.items():
            result[:, column] = sum_by(codes, weight * values, size)
        return result

    def quadratic(self, matrix: Floats) -> Floats:
        """xᵀ M x for each cell's row x of X, with M symmetric."""
        result = np.zeros(self.cells)
        for block in self._blocks:
            own = block.expand @ matrix[np.ix_(block.columns, block.columns)]
            result += (own * block.expand).sum(axis=1)[block.codes]
        for a, b, codes in self._pairs:
            result += 2 * (a.expand @ matrix[np.ix_(a.columns, b.columns)] @ b.expand.T).ravel()[codes]
        for column, values in self._numeric.items():
            row = 2 * matrix[column]
            row[list(self._numeric)] /= 2
            result += values * self.times(row)
        return result

    def contrast(self, term: Term) -> Floats:
        """Levels by coefficients: the rows that give each level's effect on η, or a numeric term's per unit."""
        result = np.zeros((len(term.levels), self.width))
        result[:, self.span[term.name]] = term.indicators() / self._standard.get(term.name, (0, 1))[1]
        return result

    def intercept(self) -> Floats:
        """The row that gives η with every factor at its base and every numeric term at 0."""
        result = np.zeros(self.width)
        result[0] = 1
        for name, (centre, scale) in self._standard.items():
            result[self.span[name]] = -centre / scale
        return result

    @cached_property
    def penalty(self) -> Floats:
        """S, such that βᵀSβ is each smoothed term's strength times its squared second differences."""
        result = np.zeros((self.width, self.width))
        for term in self.terms:
            if term.smooth:
                rough, span = term.differences(2), self.span[term.name]
                result[np.ix_(span, span)] = term.smooth * rough.T @ rough
        return result

    @cached_property
    def constraints(self) -> Floats:
        """C, such that Cβ ≥ 0 says that every monotone term is monotone."""
        rows = [
            term.monotone * np.diff(self.contrast(term)[term.ordered], axis=0) for term in self.terms if term.monotone
        ]
        stacked = np.vstack([np.zeros((0, self.width)), *rows])
        return np.asarray(stacked[stacked.any(axis=1)])

    def owner(self, column: int) -> tuple[str, str] | None:
        """The factor and a level that take this coefficient; none for the intercept."""
        for term in self.terms:
            if column in self.span[term.name]:
                own = column - self.span[term.name][0]
                return term.name, term.levels[int(np.argmax(term.column == own))]
        return None
