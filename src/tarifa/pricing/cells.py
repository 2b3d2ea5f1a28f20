"""The book pooled to the cells of one model."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Codes, Flags, Floats, group, sum_by
from ..coded import Coded
from ..glm.sample import Sample
from ..rows.book import Book
from ..spec.values import YEAR


@dataclass(frozen=True)
class Cells:
    """`index` is the model's cell of each of the book's, for a model of exposure fitted to the whole book."""

    factors: dict[str, Coded]
    sample: Sample
    index: Codes


def _claim_cells(book: Book, factors: dict[str, Coded], within: Flags | None) -> Cells:
    """An observation is a claim, or a row's mean claim weighted by its count."""
    claims = book.claims
    chosen = np.arange(len(claims.cell)) if within is None else np.flatnonzero(within[claims.cell])
    home, count = claims.cell[chosen], claims.count[chosen]
    cells = group([(own.codes[home], own.size) for own in factors.values()], len(home))
    y = claims.capped_cost[chosen] / count
    sample = Sample(cells.sum(count), cells.sum(count * count), cells.sum(None), cells.index, y, count)
    return Cells({name: own.take(home[cells.member]) for name, own in factors.items()}, sample, cells.index)


def _exposure_cells(
    book: Book, factors: dict[str, Coded], keys: list[Coded], response: Floats, within: Flags | None
) -> Cells:
    """An observation is a policy row in a year, and those with claims are listed."""
    chosen = slice(None) if within is None else np.flatnonzero(within)
    size = book.size if within is None else int(within.sum())
    cells = group([(own.codes[chosen], own.size) for own in [*factors.values(), *keys]], size)
    member, index = cells.member, cells.index
    if within is not None:
        member, index = np.flatnonzero(within)[member], np.full(book.size, -1)
        index[chosen] = cells.index
    claims = book.claims
    listed = group([(claims.observation, int(claims.observation.max(initial=0)) + 1)], len(claims.cell))
    home = claims.cell[listed.member]
    cell, total = index[home], sum_by(listed.index, response, listed.size)
    w = book.adjusted(claims.observation_exposure[listed.member], home)
    order = np.lexsort((total, w, cell))
    order = order[cell[order] >= 0]
    sums = (book.modelled_exposure, book.adjusted(book.adjusted(book.squared_exposure)), book.observations)
    weight, squared, count = (cells.sum(values[chosen]) for values in sums)
    sample = Sample(weight, squared, count, cell[order], total[order] / w[order], w[order])
    return Cells({name: own.take(member) for name, own in factors.items()}, sample, index)


def model_cells(book: Book, model: str, names: list[str], by_size: bool = False, within: Flags | None = None) -> Cells:
    """Cells of the factors `names`, from the book's cells `within`. With `by_size` each has one modelled exposure."""
    factors = {name: book.factors[name] for name in names}
    if model == "severity":
        return _claim_cells(book, factors, within)
    keys = [book.marks["size"], *([book.factors[YEAR]] if np.ptp(book.count_factors) else [])] if by_size else []
    response = book.claims.count if model == "frequency" else book.claims.capped_cost
    return _exposure_cells(book, factors, keys, response, within)


def weights_and_totals(book: Book, model: str) -> tuple[Floats, Floats]:
    """A model's Σw and Σwy in each of the book's cells."""
    claims = book.claims
    counts, costs = (sum_by(claims.cell, values, book.size) for values in (claims.count, claims.capped_cost))
    if model == "severity":
        return counts, costs
    return book.modelled_exposure, counts if model == "frequency" else costs
