"""Each observation's exposure beside its cell, which the negative binomial needs."""

import numpy as np
import polars as pl

from ..arrays import Codes, Floats
from ..coded import Coded
from .book import BookYear, Sizes
from .share import Share

_ROWS_AT_ONCE = 1 << 21


def _numbered(cells: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
    """The place of each row's keys among the cells."""
    keys = cells.columns[1:]
    if not keys:
        return pl.zeros(len(rows), pl.UInt32, eager=True)
    return rows.select(keys).join(cells, keys, "left", nulls_equal=True, maintain_order="left")["index"]


def sizes_of(share: Share, cells: pl.DataFrame) -> pl.DataFrame:
    """`entry`, which is the row of the share's `cells`, and `size`. They are fetched in batches, to spare memory."""
    numbered = cells.select(pl.int_range(pl.len(), dtype=pl.UInt32).alias("index"), *share.plan.keys)
    parts = [pl.DataFrame(schema={"entry": pl.UInt32, "size": pl.Float64})]
    for batch in share.connection.sql(share.sql("cells/sizes")).to_arrow_reader(_ROWS_AT_ONCE):
        rows = pl.DataFrame(pl.from_arrow(batch))
        parts.append(pl.DataFrame({"entry": _numbered(numbered, rows), "size": rows["size"]}))
    return pl.concat(parts)


def of_cells(sizes: pl.DataFrame | None, is_kept: pl.Series) -> pl.DataFrame | None:
    """For a share that keeps only some of its cells."""
    if sizes is None:
        return None
    kept = sizes.filter(is_kept.gather(sizes["entry"]))
    return kept.with_columns(entry=(is_kept.cum_sum() - 1).gather(kept["entry"]))


def _count_factors(years: dict[str, BookYear], year: Coded) -> Floats:
    return np.array([years[level].count_factor if level in years else 1.0 for level in year.levels])[year.codes]


def merged_sizes(
    by_share: list[tuple[pl.DataFrame, Codes]],
    years: dict[str, BookYear],
    year_to_adjust: Coded | None,
    years_apart: bool,
) -> Sizes:
    """Each share's sizes come with the book's cell of each of its entries."""
    cell = np.concatenate([index[sizes["entry"].to_numpy()] for sizes, index in by_share])
    size = pl.concat(sizes["size"] for sizes, _ in by_share)
    if year_to_adjust:
        size /= pl.Series(_count_factors(years, year_to_adjust)[cell])
    values = size.unique().sort()
    code = size.replace_strict(values, pl.int_range(len(values), dtype=pl.Int32, eager=True))
    return Sizes(cell, code.to_numpy(), values.to_numpy(), years_apart)
