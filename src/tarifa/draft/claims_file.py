"""Guessing what the columns of a claims file are for."""

import numpy as np
import polars as pl

from ..ingest.profile import Column
from .cover import Term, guess_loss_year
from .joins import Join, key_frames
from .names import first_named, named
from .profiled_table import ProfiledTable
from .shapes import NEARLY_ALL, holds_serial_numbers, holds_years, known, share, skewness

Roles = dict[str, Column]  # by the spec's key

_MOST_ROWS_A_CLAIM = 20
_MOST_VALUATIONS = 60


def _is_a_copy(column: Column, term: Term, joins: list[Join]) -> bool:
    """Whether the claims only repeat their policy's start or end in it."""
    ours, theirs = key_frames(joins)
    days = pl.concat(ours.with_columns(day=dates.numbers) for dates in (term.start, term.end))
    matched = theirs.with_columns(day=column.numbers).join(ours, ours.columns, "semi")
    return len(matched.join(days, days.columns, "semi")) > 0.8 * len(matched) > 0


def _date_of_loss(dates: list[Column]) -> Column | None:
    """The earliest date that nearly every row has, unless it is a birth's."""
    filled = [column for column in dates if share(np.isnan(column.numbers)) < 0.1]
    latest = max((np.nanmedian(column.numbers) for column in filled), default=0)
    recent = [column for column in filled if np.nanmedian(column.numbers) > latest - 10 * 365]
    return first_named("date", dates) or min(recent, key=lambda column: np.nanmean(column.numbers), default=None)


def _amount(numbers: list[Column]) -> Column | None:
    """Amounts have a long tail. Of paid, reserve and incurred, it is the largest."""
    numbers = [column for column in numbers if not named(column, "reserve")]
    varied = [column for column in numbers if not holds_years(column) and not holds_serial_numbers(column)]
    by_name = [column for column in numbers if named(column, "amount")]
    in_cents = [column for column in varied if not column.is_whole and column.quantile(0.9) > 1]
    skewed = [column for column in varied if column.distinct > min(column.rows / 10, 100) and skewness(column) > 1]
    likely = by_name or [column for column in in_cents if column in skewed] or skewed or in_cents
    return max(likely, key=lambda column: float(np.nansum(column.numbers)), default=None)


def _identifies_claims(column: Column, claim: pl.DataFrame) -> bool:
    """Rows that share its value are of one policy and date, which `claim` has. If none do, only its name can say."""
    rows = claim.with_columns(id=column.texts)
    if column.distinct * _MOST_ROWS_A_CLAIM < column.rows or rows["id"].null_count() > 0.1 * len(rows):
        return False
    repeats = len(rows) - rows["id"].n_unique()
    within_claims = len(rows) - rows.n_unique()
    if named(column, "claim_id"):
        return within_claims >= 0.5 * repeats
    return within_claims >= NEARLY_ALL * repeats and repeats > 0.02 * len(rows)


def _movements(dates: list[Column], roles: Roles) -> Roles:
    """A date that differs between a claim's rows. Totals come at a few valuations, and mostly stay or grow."""
    for column in dates:
        amounts = roles["amount"].numbers if "amount" in roles else 1.0
        rows = pl.DataFrame({"id": roles["id"].texts, "day": column.numbers, "amount": amounts}).sort("day")
        moves = rows.select(days=pl.col("day").diff().over("id"), ratio=pl.col("amount").pct_change().over("id") + 1)
        ratios = known(moves.filter(pl.col("days") > 0)["ratio"].to_numpy())
        if share(np.isnan(column.numbers)) > 1 - NEARLY_ALL or not (len(ratios) or named(column, "booked")):
            continue
        are_totals = column.distinct <= _MOST_VALUATIONS and share(ratios >= 0.8) > 0.7
        is_valued = named(column, "valued") or (are_totals and not named(column, "booked"))
        return {"valued" if is_valued else "booked": column}
    return {}


def guess_claim_roles(claims: ProfiledTable, joins: list[Join], term: Term | None) -> Roles:
    keys = [join.in_claims for join in joins]
    dates = [
        column for column in claims.of_kind("date", keys) if not (term and joins and _is_a_copy(column, term, joins))
    ]
    date = _date_of_loss([column for column in dates if not (named(column, "valued") or named(column, "booked"))])
    year = guess_loss_year(claims.of_kind("number", keys))
    if date and year and not named(date, "date") and share(date.sample.dt.year().to_numpy() == year.numbers) < 0.9:
        date = None  # it is a later day than the loss's
    found = {"date": date, "year": None if date else year, "amount": _amount(claims.of_kind("number", [*keys, year]))}
    roles = {key: column for key, column in found.items() if column}
    claim = pl.DataFrame({str(column.place): column.texts for column in (*keys, date or year) if column})
    spare = [column for column in claims.columns if column not in (*keys, *roles.values(), year)]
    ids = [column for column in spare if column.kind == "text" or column.is_whole]
    ids = [column for column in ids if keys and _identifies_claims(column, claim)]
    if ids:
        roles["id"] = first_named("claim_id", ids) or max(ids, key=lambda column: column.distinct)
        if date or year:
            roles |= _movements([column for column in dates if column is not date], roles)
    return roles


def reserve_beside(claims: ProfiledTable, roles: Roles) -> Column | None:
    """A reserve that the amount does not hold, since it is often the larger. Payments are developed without one."""
    reserve = first_named("reserve", claims.of_kind("number", roles.values()))
    if reserve is None or "amount" not in roles or "booked" in roles:
        return None
    is_open = reserve.numbers > 0
    return reserve if share(~(roles["amount"].numbers >= reserve.numbers)[is_open]) > 1 - NEARLY_ALL else None


def claims_by_row(
    roles: Roles, joins: list[Join], term: Term | None, year: Column | None, others: list[Column]
) -> pl.DataFrame:
    """Each sampled claim: its policy's `row` in the sample, its `amount`, and the `others` by their places."""
    ours, theirs = key_frames(joins)
    amounts = roles["amount"].numbers if "amount" in roles else 1.0
    claims = theirs.with_columns(
        *(column.texts.alias(str(column.place)) for column in others),
        amount=amounts,
        claim=roles["id"].texts if "id" in roles else pl.int_range(pl.len()),
    )
    rows = ours.with_row_index("row")
    when = roles.get("date") or roles.get("year")
    if term and "date" in roles:
        rows = rows.with_columns(first=term.start.numbers, last=np.nan_to_num(term.end.numbers, nan=np.inf))
        claims = claims.with_columns(when=roles["date"].numbers)
    elif year and when:
        rows = rows.with_columns(first=year.numbers, last=year.numbers)
        claims = claims.with_columns(when=when.sample.dt.year() if when.kind == "date" else when.numbers)
    else:
        rows = rows.with_columns(first=0, last=0)
        claims = claims.with_columns(when=0)
    total = pl.max("amount") if "valued" in roles else pl.sum("amount")
    once = claims.group_by("claim", "when", *ours.columns, maintain_order=True).agg(total, pl.exclude("amount").first())
    matched = once.join(rows, ours.columns, maintain_order="left").filter(pl.col("when").is_between("first", "last"))
    return matched.unique(["claim", "when", *ours.columns], keep="first", maintain_order=True)
