"""Profiling the files, and writing the spec that they suggest."""

import datetime as dt
import os
import re
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from ..database import Connection, connect, fetch, query
from ..errors import TarifaError
from ..ingest.profile import Column, profile
from ..ingest.records import Reading, Request, Wanted
from ..ingest.snapshot import open_source
from ..ingest.stage import find_files, stage
from ..spec.sources import FileOptions
from ..spec.values import column_key
from .factors import Guess, guess_factors, round_number
from .roles import claim_roles, named, policy_roles
from .text import SpecText
from .trial import tried_out

_ENOUGH_FOR_SEVERITY = 3000


@dataclass(frozen=True)
class _Table:
    view: str
    path: str
    options: FileOptions
    readings: list[Reading]
    columns: list[Column]

    @property
    def rows(self) -> int:
        return sum(reading.rows for reading in self.readings)


@dataclass(frozen=True)
class Draft:
    text: SpecText
    year: int
    warnings: list[str]


def _load(connection: Connection, scratch: Path, table: str, pattern: str, options: FileOptions, home: Path) -> _Table:
    files, request = find_files(pattern, Path(), "the command"), Request([], options, everything=True)
    (folder := scratch / table).mkdir()
    staged = stage(connection, dict([next(iter(files.items()))]), request, folder)
    if not staged.readings[0].rows:
        raise TarifaError(f"{staged.readings[0].file} has a header and no rows.")
    if len(files) > 1:  # the first file names the columns, and the others may order theirs differently
        wanted = [Wanted(name, "text", "the first file") for name in staged.readings[0].columns.values()]
        staged = stage(connection, files, Request(wanted, options), folder)
    open_source(connection, table, folder, staged.parts, len(staged.columns))
    dated = {key for key in staged.columns if any(named(key, role) for role in ("start", "end", "date", "birth"))}
    try:
        path = Path(os.path.relpath(pattern, home)).as_posix()
    except ValueError:  # on another drive
        path = Path(pattern).absolute().as_posix()
    return _Table(
        table, path, options, staged.readings, profile(connection, table, staged, Request([], options, table), dated)
    )


def _total(column: Column) -> float:
    return float((column.values["value"] * column.values["rows"]).sum())


def _source(text: SpecText, table: _Table, used: list[Column]) -> None:
    text.table(table.view)
    text.set("path", table.path)
    first = table.readings[0]
    for key, value in table.options.model_dump(exclude_defaults=True, exclude={"sheet", "table"}).items():
        text.set(key, value)
    if first.sheet:
        text.set("sheet" if first.format == "xlsx" else "table", first.sheet)
    if first.encoding and first.encoding.startswith("cp") and not table.options.encoding:
        text.guess("encoding", first.encoding, "check the accents of the levels")
    for doubt in {column.kind: column.doubt for column in used if column.doubt}.values():
        text.change(doubt)


def _ids(
    connection: Connection, policies: _Table, roles: dict[str, Column], claims: _Table, own: dict[str, Column]
) -> list[tuple[Column, Column]]:
    """The columns that join the tables: the ids, and any others they share that tell a policy's rows apart."""
    theirs = {column_key(column.name): column for column in claims.columns}
    shared = [(column, theirs[key]) for column in policies.columns if (key := column_key(column.name)) in theirs]
    shared = sorted(
        (
            pair
            for pair in shared
            if not named(pair[0], "year") and not any(pair[0] is roles.get(role) for role in ("start", "end"))
        ),
        key=lambda pair: -pair[0].distinct,
    )
    first = [(roles["id"], own["id"])] if "id" in roles and "id" in own else shared[:1]
    time = [roles[role].place for role in ("start", "year") if role in roles]

    def repeats(pairs: list[tuple[Column, Column]]) -> int:
        return int(
            fetch(
                connection,
                query("count_repeats", source=policies.view, columns=[ours.place for ours, _ in pairs] + time),
            ).item()
        )

    for pair in shared if first else ():
        if repeats(first) > 0.002 * policies.rows and repeats([*first, pair]) < repeats(first) / 2:
            first.append(pair)
    return first


def _experience(
    text: SpecText, roles: dict[str, Column], claims: dict[str, Column], amount: Column | None, count: float
) -> int:
    """Returns the tariff year to price."""
    text.table("experience")
    timed = [
        own
        for own in (roles.get("start") or roles.get("year"), claims.get("date") or claims.get("year"))
        if own and not own.doubt
    ]
    last = dt.date.today().year - 1
    if timed:
        last = min(last, *(int(own.quantile(0.999)) for own in timed))
        first = max(int(own.quantile(0.001)) for own in timed)
        text.guess("years", min(max(last - first + 1, 1), 10), f"the files cover {first} to {last}")
        dates = claims["date"].values["value"].drop_nulls() if "date" in claims else pl.Series([], dtype=pl.Date)
        if (
            "start" in roles
            and len(dates) > 200
            and dt.date(last, 2, 1) <= (end := dates.sort()[-1]) < dt.date(last, 12, 1)
        ):
            text.guess("cutoff", f"{end:%m-%d}", "the day of the last claim")
        if "year" in roles or "start" in roles:
            text.set(
                "amount_development" if amount else "count_development",
                [1.2, 1.05],
                "to ultimate, last year first",
                off=True,
            )
            text.set("amount_trend" if amount else "frequency_trend", 0.03, "a year", off=True)
    if amount and count >= 200 and (limit := round_number(amount.quantile(0.995, positive=True))):
        text.guess("large_loss", limit, "about one claim in 200 is larger")
    return last + 1


def _models(text: SpecText, guesses: list[Guess], has_amounts: bool, count: float) -> None:
    for guess in guesses:
        keys = (
            {} if guess.name == guess.column.name or "age_from" in guess.keys else {"column": guess.column.name}
        ) | guess.keys
        if guess.use and keys:
            text.table("factors", guess.name)
            for place, (key, value) in enumerate(keys.items()):
                text.guess(key, value, "" if place else guess.why)
    listed = {
        use: [guess.name for guess in guesses if guess.use == use] for use in ("factors", "control", "credibility")
    }
    text.table("frequency")
    text.guess("factors", listed["factors"], "every column that could be rated on")
    for use, why in (("control", "sex is fitted but never rated"), ("credibility", "too many levels for a GLM")):
        if listed[use]:
            text.guess(use, listed[use], why)
    text.set("select", "lrt", "drops the factors that are not significant", off=True)
    for guess in guesses:
        if not guess.use:
            text.comment(f"Left out: {guess.column.name}, as {guess.why}.")
    if has_amounts:
        text.table("severity")
        if count >= _ENOUGH_FOR_SEVERITY:
            text.guess("factors", listed["factors"])
            text.guess("select", "lrt", "amounts are noisy, so keep only what is significant")
        else:
            text.guess("factors", [], f"{count:,.0f} claims are few to rate amounts on")
    text.table("bonus_malus", off=True)
    text.set("scale", "croatia", "built in, or a scale file", off=True)
    text.set("lapse_rate", 0.1, "or name the book's levels in policies.bonus_malus_level", off=True)
    text.table("loadings", off=True)
    text.set("expense_ratio", 0.2, "also safety, prevention, fixed_expense and minimum_premium", off=True)


def _write(
    connection: Connection, policies: _Table, claims: _Table | None, aliased: dict[str, str]
) -> tuple[SpecText, int]:
    own = claim_roles(claims.columns) if claims else {}
    roles, text = policy_roles(policies.columns, own if claims else None), SpecText()
    ids = _ids(connection, policies, roles, claims, own) if claims else [(roles["id"],) * 2] if "id" in roles else []
    count = claims.rows if claims else _total(roles["claim_count"]) if "claim_count" in roles else policies.rows / 10
    exposure = _total(roles["exposure"]) if "exposure" in roles else policies.rows
    taken = {column.place for column in (*roles.values(), *(ours for ours, _ in ids))}
    rest = [column for column in policies.columns if column.place not in taken]
    guesses = guess_factors(
        connection, policies.view, rest, policies.rows, count, exposure, bool({"start", "year"} & set(roles))
    )
    for guess in guesses:
        if guess.name in aliased:
            guess.use, guess.why = "", aliased[guess.name]
    text.comment(
        'Drafted by tarifa init. Check each line marked "guess"; a line marked CHANGE needs you before it runs.'
    )
    text.guess(
        "name",
        re.sub(r"[^\w-]+|^-", "_", Path(policies.readings[0].file).name.split(".")[0])[:60].lower() or "motor",
        "names the versions",
    )
    if "exposure" in roles:
        idle = float(roles["exposure"].values.filter(pl.col("value") <= 0)["rows"].sum()) / policies.rows
        if idle > 0.015:
            text.guess("max_set_aside", round(idle + 0.015, 2), f"{idle:.1%} of the rows have no exposure")
    if "max_set_aside" not in str(text):
        text.set("max_set_aside", 0.02, "the share of rows or amounts that may be faulty", off=True)
    _source(text, policies, [*roles.values(), *(guess.column for guess in guesses if guess.keys)])
    if ids:
        text.guess("id", [ours.name for ours, _ in ids] if len(ids) > 1 else ids[0][0].name)
    elif claims:
        text.change("set id here, and policy under [claims], to the columns that join the two tables.")
    for role, column in roles.items():
        if role != "id":
            text.guess("claim_amount" if role == "amount" else role, column.name)
    if not {"start", "exposure"} & set(roles):
        text.comment(
            "No cover dates or exposure were found, so each row counts as one year. Set exposure if that is wrong."
        )
    if claims:
        _source(text, claims, list(own.values()))
        if ids:
            text.guess("policy", [theirs.name for _, theirs in ids] if len(ids) > 1 else ids[0][1].name)
        for role, column in own.items():
            if role != "id":
                text.guess("id" if role == "claim_id" else role, column.name)
        if "amount" not in own:
            text.comment("No amounts were found, so the tariff is in claims a year. Set amount to price their cost.")
    elif "claim_count" not in roles:
        text.change(
            "no claims were found. Set claim_count to the column that counts them, or draft again with a "
            "claims file. For losses without counts, see tarifa credibility."
        )
    amount = own.get("amount") or roles.get("amount")
    year = _experience(text, roles, own, amount, count)
    _models(text, guesses, bool(amount), count)
    return text, year


def draft_spec(
    policies: str, claims: str | None, options: FileOptions, claim_options: FileOptions, home: Path
) -> Draft:
    """`home` is the folder that the spec will be saved in."""
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, connect(Path(scratch, "spill")) as connection:
        cover = _load(connection, Path(scratch), "policies", policies, options, home)
        losses = _load(connection, Path(scratch), "claims", claims, claim_options, home) if claims else None
        readings = [*cover.readings, *(losses.readings if losses else ())]
        text, year = tried_out(partial(_write, connection, cover, losses), home, Path(scratch))
        return Draft(text, year, [warning for own in readings for warning in own.warnings])
