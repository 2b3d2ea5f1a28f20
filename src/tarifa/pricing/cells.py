"""The book pooled to the cells of one model."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Codes, Flags, Floats, group
from ..coded import Coded
from ..glm.sample import Sample
from ..rows.book import Book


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
    book: Book, factors: dict[str, Coded], by_size: bool, response: Floats, within: Flags | None
) -> Cells:
    """An observation is a policy row in a year, and those with claims are listed."""
    chosen = slice(None) if within is None else np.flatnonzero(within)
    # In the book's own order of factors, its cells are often sorted already.
    keys = [factors[name] for name in dict.fromkeys([*book.factors, *factors]) if name in factors]
    keys += [book.marks["size"]] if by_size else []
    cells = group([(own.codes[chosen], own.size) for own in keys], book.size if within is None else int(within.sum()))
    member, index = cells.member, cells.index
    if within is not None:
        member, index = np.flatnonzero(within)[member], np.full(book.size, -1)
        index[chosen] = cells.index
    claims = book.claims
    listed = group([(claims.observation, int(claims.observation.max(initial=0)) + 1)], len(claims.cell))
    cell, total, w = index[claims.cell[listed.member]], listed.sum(response), claims.observation_exposure[listed.member]
    cell, w, total = (
        own.to_numpy() for own in pl.DataFrame({"cell": cell, "w": w, "total": total}).filter(cell >= 0).sort(pl.all())
    )
    weight, squared, count = (
        cells.sum(values[chosen]) for values in (book.modelled_exposure, book.squared_exposure, book.observations)
    )
    sample = Sample(weight, squared, count, cell, total / w, w)
    return Cells({name: own.take(member) for name, own in factors.items()}, sample, index)


def model_cells(book: Book, model: str, names: list[str], by_size: bool = False, within: Flags | None = None) -> Cells:
    """Cells of the factors `names`, from the book's cells `within`. With `by_size` each has one modelled exposure."""
    factors = {name: book.coded(name) for name in names}
    if model == "severity":
        return _claim_cells(book, factors, within)
    return _exposure_cells(book, factors, by_size, responses(book, model), within)


def responses(book: Book, model: str) -> Floats:
    """What each claim adds to a model's Σwy."""
    return book.claims.count if model == "frequency" else book.claims.capped_cost
