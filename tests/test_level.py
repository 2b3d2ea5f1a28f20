"""Development and trend from the book itself, and why the premium moved."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from pytest import approx

from books import DEVELOPING as SPEC
from books import IN_ROW, derive, developing_book, faults, lookup, price, write
from tarifa import Store, TarifaError
from tarifa.chain_ladder import ChainLadder

# Taylor and Ashe (1983), as totals, from Mack (1993), table 1.
TAYLOR_ASHE = [
    [357848, 1124788, 1735330, 2218270, 2745596, 3319994, 3466336, 3606286, 3833515, 3901463],
    [352118, 1236139, 2170033, 3353322, 3799067, 4120063, 4647867, 4914039, 5339085],
    [290507, 1292306, 2218525, 3235179, 3985995, 4132918, 4628910, 4909315],
    [310608, 1418858, 2195047, 3757447, 4029929, 4381982, 4588268],
    [443160, 1136350, 2128333, 2897821, 3402672, 3873311],
    [396132, 1333217, 2180715, 2985752, 3691712],
    [440832, 1288463, 2419861, 3483130],
    [359480, 1421128, 2864498],
    [376686, 1363294],
    [344014],
]
YEARLY = """name = "yearly"
[policies]
path = "policies.csv"
id = "policy"
year = "year"
exposure = "years"
[claims]
path = "claims.csv"
id = "claim"
policy = "policy"
year = "year"
amount = "amount"
valued = "day"
[frequency]
[severity]
[experience]
amount_development = "estimate"
"""


def yearly(folder, triangle, keys=""):
    years = range(2026 - len(triangle), 2026)
    rows = [
        (f"c{year}", "all", year, dt.date(year + age, 12, 31), total)
        for year, totals in zip(years, triangle, strict=True)
        for age, total in enumerate(totals)
    ]
    claims = pl.DataFrame(rows, ["claim", "policy", "year", "day", "amount"], orient="row")
    policies = pl.DataFrame({"policy": "all", "year": years, "years": 1000})
    return write(folder, YEARLY + keys, policies=policies, claims=claims)


def test_macks_errors_on_taylor_and_ashe():
    ladder = ChainLadder.of(np.array([[*year, *[np.nan] * (10 - len(year))] for year in TAYLOR_ASHE], float))
    by_year, in_all = ladder.errors()
    reserves = ladder.ultimates - ladder.latest
    assert ladder.links.round(2).tolist() == [3.49, 1.75, 1.46, 1.17, 1.10, 1.09, 1.05, 1.08, 1.02]
    assert (round(reserves.sum() / 1000), round(in_all / 1000)) == (18_681, 2_447)
    assert np.round(100 * by_year[1:] / reserves[1:]).tolist() == [80, 26, 19, 27, 29, 26, 22, 23, 29]


def test_a_run_prices_the_ultimates_and_warns_of_a_thin_triangle(tmp_path):
    run = derive(yearly(tmp_path, TAYLOR_ASHE, "years = 10\ntail = 1.05"))
    whole = run.tables()["reserves"].filter(kind="amount", year="all").row(0, named=True)
    assert (whole["reserve"], whole["std_error"]) == approx((18_681_000, 2_447_000), abs=500)
    assert run.rating.premium["base_risk_premium"] == approx(1.05 * 53_039_000 / 10_000, rel=1e-5)
    said = faults(run, "development_is_sound")
    assert "93% of the last year is still to come" in said and "fewer than 20 claims" in said


@pytest.mark.parametrize(("keys", "is_said"), [("", True), ("tail = 1.1", False)])
def test_a_last_link_well_above_1_asks_for_a_tail(tmp_path, keys, is_said):
    run = derive(yearly(tmp_path, [[100, 120], [110]], "years = 2\n" + keys))
    assert ("is still 1.200" in faults(run, "development_is_sound")) == is_said


def test_one_year_is_too_short(tmp_path):
    with pytest.raises(TarifaError, match=r"too short.*amount_development = \["):
        derive(yearly(tmp_path, [[100]], "years = 1"))
    with pytest.raises(TarifaError, match=r"two or more years.*amount_trend = 0.03"):
        derive(yearly(tmp_path, [[100, 120], [110]], 'years = 1\namount_trend = "estimate"'))


def hand_links(claims, month_day, of_months=12):
    """The first link of amounts, from the payments themselves."""
    claims = claims.filter(pl.col("date").dt.month() <= of_months, pl.col("date").dt.year() < 2025)
    month, day = month_day
    first, second = (
        claims.filter(pl.col("booked") <= pl.date(pl.col("date").dt.year() + age, month, day))["paid"].sum()
        for age in (0, 1)
    )
    return second / first


def test_a_cutoff_inside_the_year_develops_as_the_same_months_did(tmp_path):
    book = developing_book()
    spec = SPEC.replace("[experience]", '[experience]\ncutoff = "09-30"')
    links = derive(write(tmp_path, spec, **book), "development").tables()["development"].filter(age=1)
    links = dict(links["kind", "link"].rows())
    assert links["amount"] == approx(hand_links(book["claims"], (9, 30)))
    assert links["amount_to_cutoff"] == approx(hand_links(book["claims"], (9, 30), of_months=9))


@pytest.mark.system
def test_an_earlier_year_knows_nothing_of_later_ones(tmp_path):
    book = developing_book()
    known = {
        "policies": book["policies"].filter(pl.col("start").dt.year() < 2025),
        "claims": book["claims"].filter(pl.col("booked").dt.year() < 2025),
    }
    backfill, then = (derive(write(tmp_path, SPEC, **tables), year=2025).rating for tables in (book, known))
    assert backfill.premium == then.premium and backfill.factors == then.factors


def test_trend_is_net_of_mix_and_agrees_with_statsmodels(tmp_path):
    import statsmodels.formula.api as smf
    from statsmodels.genmod.families import Poisson

    book = developing_book(is_late=False)
    run = derive(write(tmp_path, SPEC, **book))
    counts = book["claims"].group_by("policy").agg(n=pl.n_unique("claim"))
    rows = book["policies"].join(counts, "policy", "left").fill_null(0).with_columns(year=pl.col("start").dt.year())
    t = dict(run.tables()["adjustments"]["year", "trend_years"].rows())
    rows = rows.filter(pl.col("year") > 2020).with_columns(t=pl.col("year").replace_strict(t))
    years = ((rows["end"] - rows["start"]).dt.total_days().to_numpy() + 1) / np.where(rows["year"] == 2024, 366, 365)
    fit = smf.glm("n ~ area + t", rows.to_pandas(), family=Poisson(), exposure=years).fit()
    trend = run.tables()["trends"].filter(model="frequency").row(0, named=True)
    assert trend["rate"] == approx(math.expm1(-fit.params["t"]), abs=1e-3)
    assert trend["upper"] - trend["lower"] == approx(2 * 1.96 * fit.bse["t"], rel=0.05)
    assert "Use more years" in faults(run, "trend_is_precise")


@pytest.mark.parametrize(("rate", "is_said"), [(0.05, False), (-0.05, True)])
def test_a_given_trend_is_checked_against_the_book(tmp_path, rate, is_said):
    spec = SPEC.replace('amount_trend = "estimate"', f"amount_trend = {rate}")
    run = derive(write(tmp_path, spec, **developing_book()), "diagnostics")
    assert ("but the book shows" in faults(run, "given_trend_fits")) == is_said


@pytest.mark.parametrize(
    ("keys", "booked", "words"),
    [
        ("", (dt.date(2018, 1, 1), dt.date(2030, 1, 1)), ""),
        ("valuation_lag = 3", (dt.date(2018, 1, 1), dt.date(2026, 3, 31)), ""),
        ("valuation_lag = 3", (dt.date(2018, 1, 1), dt.date(2025, 12, 31)), "not a year apart"),
        ("", (dt.date(2021, 7, 1), dt.date(2030, 1, 1)), "The bookings of 2021 start on 2021-07-01"),
    ],
)
def test_a_file_that_ends_early_or_starts_late_is_warned_of(tmp_path, keys, booked, words):
    book = developing_book()
    book["claims"] = book["claims"].filter(pl.col("booked").is_between(*booked))
    path = write(tmp_path, SPEC.replace("[experience]", f"[experience]\n{keys}"), **book)
    said = faults(derive(path, "development"), "valuations_are_even")
    assert words in said and bool(said) == bool(words)


@pytest.mark.system
@pytest.mark.parametrize(("cap", "is_said"), [(1000, True), (8000, False)])
def test_a_low_cap_on_developed_claims_is_warned_of(tmp_path, cap, is_said):
    path = write(tmp_path, SPEC.replace("[experience]", f"[experience]\nlarge_loss = {cap}"), **developing_book())
    assert ("bends amount_trend down" in faults(derive(path, "trends"), "cap_leaves_the_trend")) == is_said


FLAT = """name = "flat"
[policies]
path = "policies.csv"
year = "year"
exposure = "years"
claim_count = "claims"
claim_amount = "cost"
premium = "premium"
[frequency]
factors = ["area"]
[experience]
years = 2
"""


def two_years(folder, store, before, after, shares=(0.5, 0.5, 0.5), last_year=1.0):
    """Area b has twice the claims of a, each of 1,000. The premium charged rises by 100 a year."""
    rows = [
        (year, area, years, claims := round(years * rate * level), claims * 1000, years * charged)
        for year, share, level, charged in zip(
            (2023, 2024, 2025), shares, (1, 1, last_year), (50, 150, 250), strict=True
        )
        for area, years, rate in (("a", 20_000 * (1 - share), 0.1), ("b", 20_000 * share, 0.2))
    ]
    policies = pl.DataFrame(rows, ["year", "area", "years", "claims", "cost", "premium"], orient="row")
    Store(store).approve(price(write(folder, FLAT + before, policies=policies), store, 2025).name, "A")
    return price(write(folder, FLAT + after), store)


@pytest.mark.system
@pytest.mark.parametrize(
    ("part", "amount", "changes"),
    [
        ("loadings", 15, {"after": "[loadings]\nsafety = 0.1"}),
        ("development", 15, {"after": "amount_development = [1.2]"}),
        ("trend", 150 * (1.1**2.5 + 1.1**1.5) / 2 - 150, {"after": "amount_trend = 0.1"}),
        ("mix", 15, {"shares": (0.5, 0.5, 0.8)}),
        ("new experience", 15, {"last_year": 1.2}),
        ("large losses", 0, {"after": "large_loss = 800"}),
    ],
)
def test_one_change_is_one_part_of_the_waterfall(tmp_path, part, amount, changes):
    version = two_years(tmp_path, tmp_path / "store", **{"before": "", "after": ""} | changes)
    table = version.table("waterfall")
    amounts = dict(table.drop_nulls("amount")["part", "amount"].rows())
    assert amounts == approx(dict.fromkeys(amounts, 0) | {part: amount}, abs=0.03)
    assert table["premium"][0] == approx(150) and 150 + table["amount"].sum() == approx(table["premium"][-1])


def test_hindsight_and_the_indicated_change(tmp_path, cli):
    version = two_years(tmp_path, Store().path, "", "", shares=(0.5, 0.5, 0.8), last_year=1.25)
    hindsight = version.table("hindsight")
    whole = hindsight.filter(factor="(all)", measure="claims").row(0, named=True)
    assert (whole["actual"], whole["expected"], whole["mix_change"]) == approx((4500, 3600, 180 / 150 - 1))
    assert whole["upper"] - whole["lower"] == approx(2 * 1.96 * math.sqrt(4500) / 3600, rel=1e-3)
    assert lookup(hindsight, "share_now", factor="area", measure="cost") == approx({"a": 0.2, "b": 0.8})
    assert "the claims came to 125%" in " ".join(version.table("warnings")["message"])
    summary = version.table("change_summary")
    a, b = (1000 + 500) / 14_000 * 1000, (2000 + 4000) / 26_000 * 1000
    assert lookup(summary, "value", against="current")["change"] == approx((0.2 * a + 0.8 * b) / 250 - 1, abs=1e-4)
    assert lookup(summary, "value", against="charged")["old_premium"] == approx(200)
    assert cli("audit", version.name)[0] == 0


@pytest.mark.system
def test_over_many_books_the_tariff_collects_next_years_cost_and_intervals_cover(tmp_path):
    collected, covered, reserves_covered = [], [], []
    for seed in range(60):
        book = developing_book(seed, policies_a_year=6000)
        run = derive(write(tmp_path, SPEC, **book))
        tables = run.tables()
        relativity = lookup(tables["tariff"], "relativity", factor="area")
        premium = run.rating.premium["base_risk_premium"] * (relativity["a"] + relativity["b"])
        collected.append(premium / (0.2 * 0.98**9 * 1000 * 1.05**9 * (1 + 2 * 1.3)))  # at the start of 2027
        truth = {"frequency": -0.02, "severity": 0.05}
        covered += [
            low < truth[model] < high for model, low, high in tables["trends"]["model", "lower", "upper"].rows()
        ]
        to_come = book["claims"].filter(pl.col("booked").dt.year() > 2025)["paid"].sum()
        reserve, error = tables["reserves"].filter(kind="amount", year="all")["reserve", "std_error"].row(0)
        reserves_covered.append(abs(reserve - to_come) < 1.96 * error)
    assert np.mean(collected) == approx(1, abs=0.02)
    assert 0.88 <= np.mean(covered) < 1 and np.mean(reserves_covered) >= 0.85


def test_a_negative_binomial_trend_is_that_of_the_rows(tmp_path):
    rng = np.random.default_rng(3)
    year = rng.integers(2021, 2026, 4000)
    years = rng.uniform(0.1, 1, 4000) * np.where(year < 2023, 0.4, 1)
    counts = rng.poisson(years * 1.06 ** (year - 2021) * rng.gamma(0.8, 1 / 0.8, 4000))
    rows = pl.DataFrame({"year": year, "years": years.round(4), "claims": counts, "cost": 100 * counts})
    spec = IN_ROW + 'year = "year"\n[experience]\nfrequency_trend = "estimate"\n'
    spec += '[frequency]\nfamily = "negative_binomial"\n'
    rate = derive(write(tmp_path, spec, policies=rows)).tables()["trends"]["rate"][0]

    theirs = sm.NegativeBinomial(counts, sm.add_constant(year - 2023.0), exposure=rows["years"].to_numpy())
    assert rate == approx(np.expm1(theirs.fit(method="newton", disp=False).params[1]), abs=2e-5)
