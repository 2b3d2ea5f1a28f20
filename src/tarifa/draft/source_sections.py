"""The head of the draft, and its tables `[policies]` and `[claims]`."""

import re
from pathlib import Path

import polars as pl

from ..ingest.finding import WORKBOOK_FORMATS
from ..ingest.profile import Column
from .claims_file import reserve_beside
from .claims_in_row import RowClaims
from .cover import UNITS, Term, Transactions
from .expressions import Derived, is_one_of, quoted
from .factors import Guess
from .portfolio import Portfolio
from .profiled_table import ProfiledTable
from .text import SpecText

_LONGEST_NAME = 60
_ROOM_FOR_FAULTS = 0.015  # the share of rows left for faults, beside those without exposure
_MOST_CLAIMS_A_YEAR = 5
_CLAIM_ROLES = {
    "date": "dated by {}",
    "year": "of the year {}",
    "amount": "costing {}",
    "id": "numbered by {}",
    "valued": "in all up to each {}",
    "booked": "paid in parts on {}",
}


def write_head(text: SpecText, portfolio: Portfolio) -> None:
    text.comment(
        'Drafted by tarifa init. Check each line marked "guess"; a line marked CHANGE needs you before it runs.'
    )
    text.guess("name", _product_name(portfolio.policies), "names the versions")
    idle = _share_without_exposure(portfolio)
    if idle > _ROOM_FOR_FAULTS:
        text.guess("max_set_aside", round(idle + _ROOM_FOR_FAULTS, 2), f"{idle:.1%} of the rows have no exposure")
    else:
        text.set("max_set_aside", 0.02, "the share of rows or amounts that may be faulty", off=True)


def _write_term(text: SpecText, term: Term, derived: Derived) -> None:
    end = term.end.name
    words = f"from {term.start.name} to {end}"
    if term.cancelled:
        expression = f"least(date({quoted(term.end)}), date({quoted(term.cancelled)}))"
        end = derived.add("last_day", expression, f"{term.cancelled.name} cuts some terms short")
        words += f", or to {term.cancelled.name} if that is earlier"
    text.guess("start", term.start.name)
    text.guess("end", end)
    if not term.is_end_covered:
        text.guess("end_inclusive", False, "terms end on their anniversary")
        words += "; the last day is not covered"
    text.conclude("Cover", words)


def _write_earned(text: SpecText, portfolio: Portfolio, derived: Derived) -> None:
    if earned := portfolio.earned:
        name = earned.column.name
        words = f"{name}, in {UNITS[earned.per_year]}"
        if earned.per_year > 1:
            expression = f"number({quoted(earned.column)}) / {earned.per_year}"
            name = derived.add("years", expression, f"it counts {UNITS[earned.per_year]}")
        text.guess("exposure", name)
    elif portfolio.counts.mean() > _MOST_CLAIMS_A_YEAR:
        words = "not found"
        text.change("the rows hold many claims each, and no exposure was found. Set exposure to their years of cover.")
    else:
        words = "one year a row, as no dates or exposure were found"
        text.comment(f"Cover is {words}. Set exposure if that is wrong.")
    if portfolio.year:
        text.guess("year", portfolio.year.name)
        words += f"; the year is {portfolio.year.name}"
    text.conclude("Cover", words)


def _write_transactions(text: SpecText, found: Transactions, premium: Column | None) -> None:
    text.guess("overlap", "overlay", f"{found.share:.0%} of the rows change an earlier row's term")
    words = "a later row replaces the days of an earlier one"
    condition = None
    if found.kind:
        condition = is_one_of(found.kind, found.cancelling)
    elif premium and premium.quantile(0) < 0:
        condition = f"number({quoted(premium)}) < 0"
    if condition:
        text.guess("cancels", condition, "such a row takes its days away")
        words += f", and cancels them if {condition}"
    text.conclude("Changes", words)


def row_claim_keys(text: SpecText, claims: RowClaims, derived: Derived, heading: str = "Claims") -> dict[str, str]:
    keys = {"claim_count": claims.count.name}
    words = f"counted by {claims.count.name}"
    if claims.amount and claims.is_mean:
        expression = f"number({quoted(claims.amount)}) * number({quoted(claims.count)})"
        keys["claim_amount"] = derived.add("cost", expression, "the amount does not grow with the count: it is a mean")
        words += f", each costing {claims.amount.name}"
    elif claims.amount:
        keys["claim_amount"] = claims.amount.name
        words += f", costing {claims.amount.name} in all"
    if claims.amount and abs(claims.sign_of_a_mean) < 2 and claims.counts.max() > 1:
        words += "; few rows have several claims, so check whether it is a total or a mean"
    text.conclude(heading, words)
    return keys


def write_policies(text: SpecText, portfolio: Portfolio, guesses: list[Guess], derived: Derived) -> None:
    used = [*portfolio.columns_with_a_role, *(guess.column for guess in guesses if guess.use and guess.keys)]
    _write_source(text, portfolio.policies, used)
    if portfolio.ids:
        text.guess("id", _name_or_names(portfolio.ids))
        text.conclude("Policy", " and ".join(column.name for column in portfolio.ids))
    elif portfolio.claims:
        text.change("set id here, and policy under [claims], to the columns that join the two tables.")
    if portfolio.term:
        _write_term(text, portfolio.term, derived)
    else:
        _write_earned(text, portfolio, derived)
    if portfolio.transactions:
        _write_transactions(text, portfolio.transactions, portfolio.premium)
    if portfolio.premium:
        text.guess("premium", portfolio.premium.name)
        text.conclude("Premium", f"{portfolio.premium.name}, only to compare with")
    if len(portfolio.perils) == 1 and portfolio.perils[0].in_row:
        for key, column in row_claim_keys(text, portfolio.perils[0].in_row, derived).items():
            text.guess(key, column)
    if not portfolio.claims and not portfolio.perils:
        text.change(
            "no claims were found. Set claim_count to the column that counts them, or draft again with a "
            "claims file. For losses without counts, see tarifa credibility."
        )


def write_claims(text: SpecText, portfolio: Portfolio) -> None:
    if not portfolio.claims:
        return
    roles = portfolio.claim_roles
    _write_source(text, portfolio.claims, list(roles.values()))
    names = {role: column.name for role, column in roles.items()}
    derived = Derived(portfolio.claims)
    shown = dict(names)
    if reserve := reserve_beside(portfolio.claims, roles):
        total = " + ".join(f"coalesce(number({quoted(column)}), 0)" for column in (roles["amount"], reserve))
        names["amount"] = derived.add("incurred", total, "paid, and still to pay")
        shown["amount"] += f" plus {reserve.name}"
    words = [_CLAIM_ROLES[role].format(name) for role, name in shown.items()]
    if keys := [join.in_claims for join in portfolio.joins]:
        text.guess("policy", _name_or_names(keys))
        words.insert(0, f"of the policy {' and '.join(column.name for column in keys)}")
    for role, name in names.items():
        text.guess(role, name)
    if "amount" not in roles:
        text.comment("No amounts were found, so the tariff is in claims a year. Set amount to price their cost.")
    text.conclude("Claims", ", ".join(words))
    used = [*roles.values(), *keys, reserve, *(peril.kind_column for peril in portfolio.perils)]
    if unused := [column.name for column in portfolio.claims.columns if column not in used]:
        text.conclude("Claims", f"not used: {', '.join(unused)}. Check that none is a reserve, or names a peril")
    derived.write(text)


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
    if portfolio.earned is None:
        return 0.0
    idle_rows = portfolio.earned.column.values.filter(pl.col("value") <= 0)["rows"].sum()
    return float(idle_rows) / portfolio.policies.rows


def _name_or_names(columns: list[Column]) -> str | list[str]:
    names = [column.name for column in columns]
    return names if len(names) > 1 else names[0]
