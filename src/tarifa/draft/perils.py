"""Guessing the perils, which rows buy each, and whether its claims follow a sum insured."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..arrays import Flags, Floats, sum_by
from ..ingest.profile import Column
from .claims_in_row import RowClaims
from .names import named
from .shapes import growth, share

_MOST_PERILS = 8
_LEAST_CLAIMS = 200
_EXPECTED_CLAIMS = 20
_EXPLAINED = 0.1  # of the variance of log amounts


@dataclass(frozen=True)
class Peril:
    """`counts` and `amounts` are each sampled row's. A book without perils has one, with no name.

    Its claims stand `in_row`, or have these `kinds` in the claims' `kind_column`. The rows that buy it have one of
    `bought_at` in `cover_column`.
    """

    name: str
    counts: Floats
    amounts: Floats
    in_row: RowClaims | None = None
    kind_column: Column | None = None
    kinds: tuple[str, ...] = ()
    cover_column: Column | None = None
    bought_at: tuple[str, ...] = ()
    sum_insured: Column | None = None

    @property
    def is_bought(self) -> Flags:
        if self.cover_column is None:
            return np.ones(len(self.counts), bool)
        return self.cover_column.texts.is_in(self.bought_at).fill_null(False).to_numpy()


def _names(texts: list[str]) -> list[str]:
    """As a spec allows them, and all different."""
    names = [re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:30] for text in texts]
    are_fit = len(set(names)) == len(names) and all(name[:1].isalpha() for name in names)
    return names if are_fit else [f"peril_{place + 1}" for place in range(len(names))]


def perils_in_row(found: list[RowClaims]) -> list[Peril]:
    names = _names([(claims.amount or claims.count).name for claims in found]) if len(found) > 1 else [""] * len(found)
    perils = []
    for name, claims in zip(names, found, strict=True):
        amounts = np.nan_to_num(claims.amount.numbers) if claims.amount else np.zeros(len(claims.counts))
        perils.append(Peril(name, claims.counts, amounts * claims.counts if claims.is_mean else amounts, claims))
    return perils


def could_be_kinds(column: Column) -> bool:
    is_filled = not column.texts.null_count()
    return is_filled and 1 < column.distinct <= _MOST_PERILS and (column.values["rows"] >= _LEAST_CLAIMS).sum() > 1


def _tells_perils(column: Column, claims: pl.DataFrame) -> bool:
    """Unlike a feature of the policy it differs between a row's claims, and unlike a status it does not follow time."""
    kind = pl.col(str(column.place))
    paid = claims.filter(pl.col("amount") > 0).with_columns(log=pl.col("amount").log(), time=pl.col("when").rank())
    if len(paid) < _LEAST_CLAIMS or not paid.select((kind.n_unique().over("row") > 1).any()).item():
        return False
    of_amount, of_time = paid.select(pl.col("log", "time").mean().over(kind).var() / pl.col("log", "time").var()).row(0)
    return bool(named(column, "peril") or (of_amount > _EXPLAINED and not of_time > 0.02))


def _of_claims(claims: pl.DataFrame, rows: int) -> tuple[Floats, Floats]:
    paid = claims.filter(pl.col("amount") > 0, pl.col("amount").is_finite())
    places = paid["row"].to_numpy().astype(np.intp)
    return sum_by(places, None, rows), sum_by(places, paid["amount"].to_numpy(), rows)


def perils_in_file(claims: pl.DataFrame, columns: list[Column], rows: int) -> list[Peril]:
    """`claims` are matched to the sampled rows. Kinds of few claims join the smallest peril."""
    column = next((column for column in columns if _tells_perils(column, claims)), None)
    if column is None:
        return [Peril("", *_of_claims(claims, rows))]
    by_size = column.values.sort("rows", "text", descending=[True, False])
    groups = [[kind] for kind in by_size.filter(pl.col("rows") >= _LEAST_CLAIMS)["text"]]
    groups[-1] += by_size.filter(pl.col("rows") < _LEAST_CLAIMS)["text"].to_list()
    return [
        Peril(name, *_of_claims(claims.filter(pl.col(str(column.place)).is_in(kinds)), rows), None, column, (*kinds,))
        for name, kinds in zip(_names([kinds[0] for kinds in groups]), groups, strict=True)
    ]


def with_cover(peril: Peril, columns: list[Column], years: Floats) -> Peril:
    """Levels that have none of the many claims that they should are taken not to buy it."""
    for column in columns:
        if column.distinct > _MOST_PERILS or column.texts.null_count():
            continue
        rows = pl.DataFrame({"level": column.texts, "claims": peril.counts, "years": years})
        levels = rows.group_by("level").agg(
            pl.sum("claims"), expected=pl.sum("years") * peril.counts.sum() / years.sum()
        )
        is_unbought = (pl.col("claims") == 0) & (pl.col("expected") >= _EXPECTED_CLAIMS)
        if len(levels.filter(is_unbought)):
            return replace(peril, cover_column=column, bought_at=tuple(levels.filter(~is_unbought)["level"].sort()))
    return peril


@np.errstate(all="ignore")
def with_sum_insured(peril: Peril, numbers: list[Column]) -> Peril:
    """A number that every row has, that the mean claim is in proportion to, and that it hardly ever exceeds."""
    mean_claims = np.where(peril.amounts > 0, peril.amounts / peril.counts, np.nan)
    for column in numbers:
        is_given = share(column.numbers[peril.is_bought] > 0) > 0.995
        if is_given and np.sum(mean_claims > column.numbers) <= 0.01 * np.sum(mean_claims > 0):
            found = growth(mean_claims, column.numbers)
            if abs(found.power - 1) < 0.2 and found.std_error < 0.1:
                return replace(peril, sum_insured=column)
    return peril
