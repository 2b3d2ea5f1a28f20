"""The head of the draft, and its tables `[policies]` and `[claims]`."""

import re
from pathlib import Path

import polars as pl

from ..ingest.finding import WORKBOOK_FORMATS
from ..ingest.profile import Column
from .factors import Guess
from .portfolio import Portfolio
from .profiled_table import ProfiledTable
from .text import SpecText

_LONGEST_NAME = 60
_ROOM_FOR_FAULTS = 0.015  # the share of rows left for faults, beside those without exposure


def write_head(text: SpecText, portfolio: Portfolio) -> None:
    text.comment(
        'Drafted by tarifa init. Check each line marked "guess"; a line marked CHANGE needs you before it runs.'
    )
    text.guess("name", _product_name(portfolio.policies), "names the versions")
    idle = _share_without_exposure(portfolio)
    if idle > _ROOM_FOR_FAULTS:
        text.guess("max_set_aside", round(idle + _ROOM_FOR_FAULTS, 2), f"{idle:.1%} of the rows have no exposure")
    if "max_set_aside" not in str(text):
        text.set("max_set_aside", 0.02, "the share of rows or amounts that may be faulty", off=True)


def write_policies(text: SpecText, portfolio: Portfolio, guesses: list[Guess]) -> None:
    roles = portfolio.policy_roles
    used = [*roles.values(), *(guess.column for guess in guesses if guess.keys)]
    _write_source(text, portfolio.policies, used)
    if portfolio.policy_ids:
        text.guess("id", _name_or_names(portfolio.policy_ids))
    elif portfolio.claims:
        text.change("set id here, and policy under [claims], to the columns that join the two tables.")
    for role, column in roles.items():
        if role != "id":
            text.guess("claim_amount" if role == "amount" else role, column.name)
    if "start" not in roles and "exposure" not in roles:
        text.comment(
            "No cover dates or exposure were found, so each row counts as one year. Set exposure if that is wrong."
        )
    if not portfolio.claims and "claim_count" not in roles:
        text.change(
            "no claims were found. Set claim_count to the column that counts them, or draft again with a "
            "claims file. For losses without counts, see tarifa credibility."
        )


def write_claims(text: SpecText, portfolio: Portfolio) -> None:
    if not portfolio.claims:
        return
    roles = portfolio.claim_roles
    _write_source(text, portfolio.claims, list(roles.values()))
    if portfolio.claim_ids:
        text.guess("policy", _name_or_names(portfolio.claim_ids))
    for role, column in roles.items():
        if role != "id":
            text.guess("id" if role == "claim_id" else role, column.name)
    if "amount" not in roles:
        text.comment("No amounts were found, so the tariff is in claims a year. Set amount to price their cost.")


def _write_source(text: SpecText, table: ProfiledTable, used: list[Column]) -> None:
    """Where the table is and how to read it, with any doubt about the format of the `used` columns."""
    text.table(table.name)
    text.set("path", table.path)
    for key, value in table.options.model_dump(exclude_defaults=True, exclude={"sheet", "table"}).items():
        text.set(key, value)
    reading = table.readings[0]
    if reading.sheet:
        text.set("sheet" if reading.format in WORKBOOK_FORMATS else "table", reading.sheet)
    if reading.encoding and reading.encoding.startswith("cp") and not table.options.encoding:
        text.guess("encoding", reading.encoding, "check the accents of the levels")
    doubt_by_kind = {column.kind: column.doubt for column in used if column.doubt}
    for doubt in doubt_by_kind.values():
        text.change(doubt)


def _product_name(policies: ProfiledTable) -> str:
    """The first file's name, as far as a spec allows it."""
    stem = Path(policies.readings[0].file).name.split(".")[0]
    allowed = re.sub(r"[^\w-]+|^-", "_", stem)
    return allowed[:_LONGEST_NAME].lower() or "motor"


def _share_without_exposure(portfolio: Portfolio) -> float:
    exposure = portfolio.policy_roles.get("exposure")
    if exposure is None:
        return 0.0
    idle_rows = exposure.values.filter(pl.col("value") <= 0)["rows"].sum()
    return float(idle_rows) / portfolio.policies.rows


def _name_or_names(columns: list[Column]) -> str | list[str]:
    names = [column.name for column in columns]
    return names if len(names) > 1 else names[0]
