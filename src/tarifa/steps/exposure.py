"""The step `exposure`: every row judged, exposure earned, and each claim matched to its cover."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..models.choosing import Chooser
from ..rows.accounts import Accounts
from ..rows.plan import Inputs, Plan, earning_years
from ..rows.sums import ShareSums, of_perils, tallies_of
from ..spec.spec import Spec
from ..spec.window import Window, window_for
from .reading import Snapshot, sources_table
from .row_checks import (
    refuse_claims_cut_alone,
    rows_and_money_reconcile,
    rows_as_expected,
    set_aside_within_limit,
    transactions_understood,
)
from .setting import Setting
from .step import Headline, Result, step


@dataclass(frozen=True)
class Exposure(Result):
    """`window` is the setting's, with each year trended from the middle of the cover that it turned out to have."""

    plan: Plan
    window: Window
    shares: list[ShareSums]

    def window_of(self, spec: Spec, peril: int | None) -> Window:
        """That of one peril, or of a spec whose development or trend is now known."""
        return _from_the_middle_of_cover(spec, self.window, tallies_of(self.shares), "" if peril is None else peril)


def chooser_of(setting: Setting, exposure: Exposure, estimates: Mapping[str, object]) -> Chooser:
    """For the cells and claims of the setting's peril, if it is one's, with these keys of `[experience]` known."""
    peril = setting.peril_number
    spec = setting.spec.with_estimates(estimates)
    shares = exposure.shares if peril is None else of_perils(exposure.shares, exposure.plan, [peril])
    is_capped = spec.change.max_relativity_change is not None
    old_factors = setting.previous.factors if setting.previous and is_capped else []
    edges_before = {old.parts[0].rule.column: old.parts[0].rule.bands for old in old_factors if len(old.parts) == 1}
    return Chooser(spec, exposure.window_of(spec, peril), exposure.plan, shares, edges_before)


def _has_one_year(shares: list[ShareSums]) -> bool:
    return len({year for share in shares for year in share.cells["year"].unique()}) == 1


def _from_the_middle_of_cover(spec: Spec, window: Window, tallies: Counter[str], peril: int | str = "") -> Window:
    """Claims that have no date of their own happened, on average, in the middle of their rows' cover."""
    years = [year.year for year in window.years if tallies[f"days_{year.year}_{peril}"]]
    middles = {year: tallies[f"twice_middle_{year}_{peril}"] / tallies[f"days_{year}_{peril}"] / 2 for year in years}
    return window_for(spec, window.tariff_year, middles)


def _settled(setting: Setting, plan: Plan) -> tuple[Plan, Window, list[ShareSums]]:
    """Some things depend on the whole book, which no share knows beforehand. Each takes another pass."""
    spec = setting.spec
    shares = setting.engine.sums(plan)
    if tallies_of(shares)["overrunning"]:
        plan = replace(plan, drop_last_year=True)
        shares = setting.engine.sums(plan)
    window = _from_the_middle_of_cover(spec, setting.window, tallies_of(shares))
    settled = replace(plan, years=earning_years(window, plan.adjusts_later))
    if spec.validation.holdout and _has_one_year(shares):
        settled = replace(settled, split=spec.validation)
    return settled, window, shares if settled == plan else setting.engine.sums(settled)


def _headline(accounts: Accounts) -> Headline:
    used = {f"{table}_rows_used": accounts.rows(table, "used") for table in accounts.rows_read}
    return {**used, "rows_set_aside": len(accounts.set_aside)}


@step(
    "Earning exposure and matching claims",
    [rows_and_money_reconcile, set_aside_within_limit, rows_as_expected, transactions_understood],
)
def exposure(setting: Setting, policies: Snapshot, claims: Snapshot | None) -> Exposure:
    spec = setting.spec
    staged = {"policies": policies.staged} | ({"claims": claims.staged} if claims else {})
    inputs = Inputs(staged, setting.snapshot_root, policies.lookups)
    plan, window, shares = _settled(setting, Plan.of(spec, setting.window, inputs))
    shares = setting.engine.with_room_for_models(shares)
    if not any(alone.needs_policy_totals for alone in spec.each_peril):
        setting.engine.release()
    tallies = tallies_of(shares)
    refuse_claims_cut_alone(plan, tallies)
    accounts = Accounts.of(inputs, shares)
    tables = {
        "sources": sources_table(inputs.everything),
        "reconciliation": accounts.reconciliation,
        "set_aside": accounts.set_aside.drop("is_harmless"),
    }
    findings = [
        rows_and_money_reconcile(accounts),
        set_aside_within_limit(accounts, spec.max_set_aside, tallies),
        rows_as_expected(accounts, plan, tallies),
        transactions_understood(accounts, plan, tallies),
    ]
    return Exposure(plan, window, shares, tables=tables, findings=findings, headline=_headline(accounts))
