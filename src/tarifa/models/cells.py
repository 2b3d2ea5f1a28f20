"""The book pooled to the cells of one model."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Codes, Flags, Floats, Grouping, group
from ..coded import Coded, grouped
from ..glm.exposures import Exposures
from ..glm.sample import Sample
from ..rows.book import Book, Sizes
from ..spec.values import YEAR


@dataclass(frozen=True)
class Cells:
    """`index` is the model's cell of each of the book's, for a model of exposure fitted to the whole book."""

    factors: dict[str, Coded]
    sample: Sample
    index: Codes


def responses(book: Book, model: str) -> Floats:
    """What each claim adds to a model's Σwy."""
    return book.claims.count if model == "frequency" else book.claims.capped_cost


def _claim_cells(book: Book, factors: dict[str, Coded], within: Flags | None) -> Cells:
    """An observation is a claim, or a row's mean claim weighted by its count."""
    claims = book.claims
    chosen = np.arange(len(claims.cell)) if within is None else np.flatnonzero(within[claims.cell])
    book_cell = claims.cell[chosen]
    count = claims.count[chosen]
    cells = grouped((factor.take(book_cell) for factor in factors.values()), len(book_cell))
    mean_claim = claims.capped_cost[chosen] / count
    sample = Sample(cells.sum(count), cells.sum(count * count), cells.sum(None), cells.index, mean_claim, count)
    return Cells({name: factor.take(book_cell[cells.member]) for name, factor in factors.items()}, sample, cells.index)


def _observations_with_claims(book: Book, response: Floats, model_cell: Codes) -> pl.DataFrame:
    """Each one's `cell`, `exposure` and `total`, in an order that depends on those alone."""
    claims = book.claims
    observations = claims.by_observation()
    columns = {
        "cell": model_cell[claims.cell[observations.member]],
        "exposure": claims.observation_exposure[observations.member],
        "total": observations.sum(response),
    }
    return pl.DataFrame(columns).filter(pl.col("cell") >= 0).sort(pl.all())


def _in_whole_book(cells: Grouping, within: Flags | None) -> Grouping:
    """A grouping of the cells `within`, in terms of all the book's. Those outside are in group -1."""
    if within is None:
        return cells
    index = np.full(len(within), -1)
    index[within] = cells.index
    return Grouping(index, np.flatnonzero(within)[cells.member])


def _exposures(sizes: Sizes, cells: Grouping) -> Exposures:
    """In the order of the cells, and within each by size, so that sums do not depend on the order of the rows."""
    key = cells.index.astype(np.int64)[sizes.cell]
    key *= len(sizes.values)
    key += sizes.code
    key.sort()
    key = key[np.searchsorted(key, 0) :]
    starts = np.searchsorted(key, np.arange(cells.size + 1) * len(sizes.values))
    key %= len(sizes.values)
    return Exposures(sizes.values[key], starts)


def _exposure_cells(
    book: Book, factors: dict[str, Coded], by_size: bool, response: Floats, within: Flags | None
) -> Cells:
    """An observation is a policy row in a year, and those with claims are listed."""
    chosen = slice(None) if within is None else np.flatnonzero(within)
    # In the book's own order of factors, its cells are often sorted already.
    keys = [factors[name] for name in dict.fromkeys([*book.factors, *factors]) if name in factors]
    if by_size and book.sizes and book.sizes.years_apart:
        keys.append(book.marks[YEAR])
    cells = group([(key.codes[chosen], key.size) for key in keys], len(book.exposure[chosen]))
    in_book = _in_whole_book(cells, within)
    listed = _observations_with_claims(book, response, in_book.index)
    exposure = listed["exposure"].to_numpy()
    sample = Sample(
        weight=cells.sum(book.modelled_exposure[chosen]),
        squared_weight=cells.sum(book.squared_exposure[chosen]),
        count=cells.sum(book.observations[chosen]),
        cell=listed["cell"].to_numpy(),
        y=listed["total"].to_numpy() / exposure,
        w=exposure,
        exposures=_exposures(book.sizes, in_book) if by_size and book.sizes else None,
    )
    return Cells({name: factor.take(in_book.member) for name, factor in factors.items()}, sample, in_book.index)


def model_cells(book: Book, model: str, names: list[str], by_size: bool = False, within: Flags | None = None) -> Cells:
    """Cells of the factors `names`, from the book's cells `within`. With `by_size` they keep every exposure."""
    factors = {name: book.coded(name) for name in names}
    if model == "severity":
        return _claim_cells(book, factors, within)
    return _exposure_cells(book, factors, by_size, responses(book, model), within)
