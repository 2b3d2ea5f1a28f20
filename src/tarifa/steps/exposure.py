"""The step `exposure`: every row judged, exposure earned, and each claim matched to its cover."""

from dataclasses import dataclass, replace

from ..findings import Faults, stops_the_run, warns
from ..rows.accounts import Accounts
from ..rows.engine import Engine
from ..rows.plan import Inputs, Plan
from ..rows.sums import ShareSums
from ..spec.spec import Spec
from .reading import Snapshot, sources_table
from .setting import Setting
from .step import Headline, Result, step

_OUR_FAULT = "This is a fault in tarifa, not in the files: please report it."


@dataclass(frozen=True)
class Exposure(Result):
    plan: Plan
    shares: list[ShareSums]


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
    if not abs(used - accounts.amount_in_claims) <= slack:
        yield f"An amount of {used:,.2f} was used, but {accounts.amount_in_claims:,.2f} is in the claims. {_OUR_FAULT}"


@stops_the_run
def set_aside_within_limit(accounts: Accounts, limit: float) -> Faults:
    """The rows and claim amounts set aside are within max_set_aside."""
    yield accounts.set_aside
    for table in accounts.rows_read:
        shares = {
            "rows": accounts.share_set_aside(table, "rows"),
            "claim amounts": accounts.share_set_aside(table, "absolute_amount"),
        }
        over = [f"{share:.2%} of the {what}" for what, share in shares.items() if share > limit * (1 + 1e-12)]
        if over:
            yield (
                f"In {table}, {' and '.join(over)} in scope are set aside, above max_set_aside = {limit:g}. Correct "
                "the rows, or raise max_set_aside if the book is sound without them."
                + accounts.describe_set_aside(table)
            )


@warns
def rows_as_expected(accounts: Accounts, plan: Plan) -> Faults:
    """No rows were set aside, or left out for running past the window."""
    yield accounts.set_aside
    for table in accounts.rows_read:
        if count := len(accounts.set_aside.filter(source=table)):
            rows = "1 row" if count == 1 else f"{count:,} rows"
            yield f"{rows} of {table} set aside; see the table set_aside.{accounts.describe_set_aside(table)}"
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


def _has_one_year(shares: list[ShareSums]) -> bool:
    return len({year for share in shares for year in share.cells["year"].unique()}) == 1


def _settled_plan(plan: Plan, spec: Spec, engine: Engine) -> tuple[Plan, list[ShareSums]]:
    """Some things depend on the whole book, which no share knows beforehand. Each takes another pass."""
    shares = engine.sums(plan)
    if any(share.overrunning for share in shares):
        plan = replace(plan, drop_last_year=True)
        shares = engine.sums(plan)
    if spec.validation.holdout and not plan.split and _has_one_year(shares):
        plan = replace(plan, split=spec.validation)
        shares = engine.sums(plan)
    return plan, shares


def _headline(accounts: Accounts) -> Headline:
    used = {f"{table}_rows_used": accounts.rows(table, "used") for table in accounts.rows_read}
    return {**used, "rows_set_aside": len(accounts.set_aside)}


@step("Earning exposure and matching claims", [rows_and_money_reconcile, set_aside_within_limit, rows_as_expected])
def exposure(setting: Setting, policies: Snapshot, claims: Snapshot | None) -> Exposure:
    spec = setting.spec
    staged = {"policies": policies.staged} | ({"claims": claims.staged} if claims else {})
    inputs = Inputs(staged, setting.snapshot_root)
    plan, shares = _settled_plan(Plan.of(spec, setting.window, inputs), spec, setting.engine)
    if not spec.needs_policy_totals:
        setting.engine.release()
    accounts = Accounts.of(inputs, shares)
    tables = {
        "sources": sources_table(staged),
        "reconciliation": accounts.reconciliation,
        "set_aside": accounts.set_aside,
    }
    findings = [
        rows_and_money_reconcile(accounts),
        set_aside_within_limit(accounts, spec.max_set_aside),
        rows_as_expected(accounts, plan),
    ]
    return Exposure(plan, shares, tables=tables, findings=findings, headline=_headline(accounts))
