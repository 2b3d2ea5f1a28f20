"""The checks of the step `exposure`: on what became of the rows."""

from collections import Counter
from collections.abc import Iterator

from ..errors import TarifaError, listing
from ..findings import Faults, stops_the_run, warns
from ..rows.accounts import Accounts
from ..rows.plan import Plan

_OUR_FAULT = "This is a fault in tarifa, not in the files: please report it."


@stops_the_run
def rows_and_money_reconcile(accounts: Accounts) -> Faults:
    """Every row read, and all its money, has exactly one outcome."""
    outcomes = accounts.outcomes
    yield accounts.reconciliation
    for table, read in accounts.rows_read.items():
        judged = outcomes.filter(source=table)["rows"].sum()
        if judged != read:
            yield f"{read:,} rows of {table} were read, but {judged:,} have an outcome. {_OUR_FAULT}"
    if accounts.amount_read is None:
        return
    slack = 1e-9 * float(outcomes["absolute_amount"].sum())
    judged = float(outcomes["amount"].sum())
    if not abs(accounts.amount_read - judged) <= slack:
        yield f"An amount of {accounts.amount_read:,.2f} was read, but {judged:,.2f} has an outcome. {_OUR_FAULT}"
    used = float(
        outcomes.filter(outcome="used")["amount" if "claims" in accounts.rows_read else "positive_amount"].sum()
    )
    used -= float(accounts.uncovered["amount"].clip(0).sum())
    if not abs(used - accounts.amount_in_claims) <= slack:
        yield f"An amount of {used:,.2f} was used, but {accounts.amount_in_claims:,.2f} is in the claims. {_OUR_FAULT}"


def _described(accounts: Accounts, table: str, tallies: Counter[str]) -> str:
    """The rows set aside, with the key that would mend overlaps."""
    overlaps = accounts.rows(table, "overlap")
    hint = ""
    if overlaps and tallies["renewals_on_expiry"] >= overlaps / 2:
        hint = "\nThese start on the day that the row before ends. Set policies.end_inclusive = false."
    elif overlaps and tallies["claims_without_days"]:
        hint = "\nA row that keeps no day is set aside if claims stand in it. Move them to the row that has the cover."
    elif overlaps and "renewals_on_expiry" in tallies:
        hint = '\nIf such rows are changes to a policy, set policies.overlap to "overlay" or "supersede".'
    if accounts.rows(table, "no_peril"):
        hint += "\nGive each kind of claim to a peril's `only`, or leave it out with claims.only or claims.where."
    return accounts.describe_set_aside(table) + hint


@stops_the_run
def set_aside_within_limit(accounts: Accounts, limit: float, tallies: Counter[str]) -> Faults:
    """The rows and claim amounts set aside are within max_set_aside."""
    yield accounts.set_aside.drop("is_harmless")
    for table in accounts.tables:
        shares = {
            "rows": accounts.share_set_aside(table, "rows"),
            "claim amounts": accounts.share_set_aside(table, "absolute_amount"),
        }
        over = [f"{share:.2%} of the {what}" for what, share in shares.items() if share > limit * (1 + 1e-12)]
        if over:
            yield (
                f"In {table}, {' and '.join(over)} in scope are set aside, above max_set_aside = {limit:g}. Correct "
                "the rows, or raise max_set_aside if the book is sound without them."
                + _described(accounts, table, tallies)
            )


@warns
def rows_as_expected(accounts: Accounts, plan: Plan, tallies: Counter[str]) -> Faults:
    """No rows were set aside, and claims and exposure cover the same time."""
    yield accounts.set_aside.drop("is_harmless")
    for table in accounts.tables:
        if count := len(accounts.faulty(table)):
            rows = "1 row" if count == 1 else f"{count:,} rows"
            yield f"{rows} of {table} set aside; see the table set_aside.{_described(accounts, table, tallies)}"
    yield from _mismatches_in_time(accounts, plan, tallies)
    for (lookup,), keys in accounts.unmatched.sort("lookup", "key").group_by("lookup", maintain_order=True):
        yield (
            f"{keys['rows'].sum():,} rows have a key that lookups.{lookup} lacks, and get empty values from it: "
            f"{listing(keys['key'].unique(maintain_order=True))}. Add these to its file."
        )


@warns
def transactions_understood(accounts: Accounts, plan: Plan, tallies: Counter[str]) -> Faults:
    """No row looks like a cancellation, a temporary change or a later valuation that the spec leaves out."""
    if negative := tallies["negative_premiums"]:
        remedy = (
            f'set policies.cancels, such as "number({plan.policies.premium}) < 0"'
            if plan.policies.start
            else "give them negative exposure; policies.cancels is for dated cover"
        )
        yield f"{negative:,} used rows have a negative premium, and earn exposure. If they are cancellations, {remedy}."
    if days := tallies["days_dropped"]:
        yield (
            f'overlap = "supersede" drops {days:,} days of cover that no other row has, after rows that end before the '
            'one that they cut short. If those are temporary changes, set policies.overlap = "overlay".'
        )
    if idle := tallies["idle_cancellations"]:
        yield f"{idle:,} rows meet policies.cancels, but find no earlier cover to take. Check their ids and dates."
    if brief := tallies["one_day_cancellations"]:
        yield (
            f"{brief:,} rows that cancel end on the day that they start, so cover goes on from the next. If they end "
            "the policy, derive their end from the term's expiry."
        )
    if late := accounts.rows("claims", "after_valuation"):
        yield (
            f"{late:,} claim rows are valued or booked after {plan.valuation_day}, and are left out, as they "
            "should be in pricing a past year. To use them, set experience.valuation_lag to the months from the "
            "cutoff. Development factors must then be for that age."
        )


def _mismatches_in_time(accounts: Accounts, plan: Plan, tallies: Counter[str]) -> Iterator[str]:
    if plan.drop_last_year:
        yield (
            f"Some policies run past the window's end, {plan.last_day}, and their claims have no dates. All "
            "that start in its last twelve months are left out, since those that fit would be mostly "
            "cancellations. A [claims] table with dates lets them count."
        )
    if not plan.policies.has_years and accounts.rows("claims", "outside_window"):
        yield (
            f"Some claims fall outside the window, {plan.first_day} to {plan.last_day}, while all policies count "
            "because they have no year. The premium is too low if those claims belong to this exposure: widen "
            "experience.years."
        )
    if plan.policies.start and plan.claims and plan.claims.year and f"{plan.last_day:%m-%d}" != "12-31":
        yield (
            f"experience.cutoff ends the exposure on {plan.last_day}, but claims are known only by year, and all of "
            f"{plan.last_day.year} count. If any are later, the premium is too high: give claims.date."
        )
    if tallies["over_a_year"] and any(rule.age for rule in plan.rules.values()):
        yield (
            f"{tallies['over_a_year']:,} rows run for over a year and their claims have no dates, so they keep the "
            "age of their start throughout. A [claims] table with dates lets drivers age within a row."
        )


def refuse_claims_cut_alone(plan: Plan, tallies: Counter[str]) -> None:
    if late := tallies["claims_after_cutoff"]:
        raise TarifaError(
            f"experience.cutoff leaves out {late:,} claims of {plan.last_day.year} dated after {plan.last_day}, but "
            "that year's exposure has no dates, and would count whole. Remove the cutoff, or give start and end."
        )
