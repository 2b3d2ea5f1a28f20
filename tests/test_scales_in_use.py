"""Open books against simulated drivers; renewals, hunger and designs against calculations of their own."""

import itertools
import math

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import optimize, stats

from books import IN_ROW, derive, faults, lookup, price, read_csv, write
from tarifa import Store, TarifaError
from tarifa import bonus_malus as bm
from tarifa.audit.audit import audit
from tarifa.rows.options import RunOptions

CROATIA = bm.load_scale("croatia")
PREMIUMS = np.array(CROATIA.premiums)
SHAPE = 1.5
TRAP = 'levels = ["a", "b", "c"]\npremiums = [1, 2, 4]\nentry = "b"\nnext = [["a"], ["a", "c"], ["c"]]'


def drivers_by_year(years, size, entry_places=(9,), lapse=0.1):
    """A Croatian book that starts with newcomers only. Half its drivers are in town, where the frequency is double."""
    rng = np.random.default_rng(0)
    in_town = np.arange(size) % 2
    is_new = np.ones(size, bool)
    theta, place, policy = np.ones(size), np.zeros(size, int), np.arange(size)
    for year in years:
        theta = np.where(is_new, rng.gamma(SHAPE, 1 / SHAPE, size), theta)
        place = np.where(is_new, rng.choice(entry_places, size), place)
        policy = policy + size * is_new
        frequency = 0.08 * (1 + in_town) * theta
        claims = rng.poisson(frequency)
        columns = {"policy": policy, "town": in_town, "place": place, "theta": theta, "frequency": frequency}
        yield pl.DataFrame({"year": year, **columns, "claims": claims})
        place = np.clip(np.where(claims, place + 3 * claims, place - 1), 0, 17)
        is_new = rng.random(size) < lapse


def test_an_open_books_relativities_make_each_level_of_simulated_drivers_pay_its_cost():
    *_, last = drivers_by_year(range(45), 150_000, entry_places=(9, 2))
    scale = CROATIA.with_entry({"10": 0.5, "3": 0.5})
    analysis = bm.Analysis(scale, [0.08, 0.16], mixing=SHAPE, relativities="bayes", lapse_rate=0.1)
    drivers = np.bincount(last["place"])
    assert analysis.shares == approx(drivers / len(last), abs=0.004)
    assert analysis.bayes == approx(np.bincount(last["place"], last["theta"]) / drivers, rel=0.05)
    assert analysis.linear == approx(np.polyval(np.polyfit(last["place"], last["theta"], 1), range(18)), rel=0.02)
    errors = (last["theta"].to_numpy() - analysis.bayes[last["place"]]) ** 2
    assert analysis.summary()["mean_squared_error"] == approx(errors.mean(), rel=0.03)


LEVELS = IN_ROW + 'year = "year"\nbonus_malus_level = "level"\n'
ON_SCALE = '[frequency]\nfactors = ["town"]\n[bonus_malus]\nscale = "croatia"\nlapse_rate = 0.1\n'


@pytest.mark.parametrize("lag", [1, 2])
def test_a_maturing_book_is_balanced_on_the_levels_of_the_tariff_year(tmp_path, lag):
    years = list(drivers_by_year(range(2021, 2026 + lag), 300_000, entry_places=(9, 9, 9, 2)))
    past = pl.concat(years[:5]).group_by("year", "town", level=pl.col("place") + 1)
    past = past.agg(years=pl.len(), claims=pl.sum("claims"), cost=1000 * pl.sum("claims"))
    spec = LEVELS + f"[experience]\nlag = {lag}\n" + ON_SCALE + 'entry = { "10" = 0.75, "3" = 0.25 }\n'
    cost = 1 + years[-1]["town"].to_numpy()
    right = cost.sum() / (cost @ PREMIUMS[years[-1]["place"]])

    def priced(more):
        return derive(write(tmp_path, spec + more, policies=past), year=2025 + lag)

    opened = priced("open_book = true")
    assert opened.rating.premium["bonus_malus_balance"] == approx(right, rel=0.003)
    assert opened.tables()["bonus_malus"]["next_share"].to_numpy() == approx(
        np.bincount(years[-1]["place"]) / 3e5, abs=0.003
    )
    assert not faults(opened, "levels_are_settled") and not faults(opened, "newcomers_fit_the_book")
    assert f"to {opened.rating.premium['bonus_malus_balance']:.3f}. Set bonus_malus.open_book" in faults(
        priced(""), "levels_are_settled"
    )
    assert not faults(priced("open_book = false"), "levels_are_settled")


def test_the_levels_ahead_follow_the_claims_made_and_not_the_trend_and_the_waterfall_shows_no_loading(tmp_path):
    rows = "year,level,town,years,claims,cost\n2024,10,0,1000,100,1e5\n2025,9,0,1000,200,2e5\n"
    spec = LEVELS + "[experience]\nfrequency_trend = 0.1\n" + ON_SCALE + "open_book = true"
    first = price(write(tmp_path, spec, policies=rows), tmp_path / "store", 2025)
    Store(tmp_path / "store").approve(first.name, "A")
    second = price(tmp_path / "pricing.toml", tmp_path / "store")
    assert lookup(second.table("bonus_malus"), "next_share")["8"] == approx(0.9 * math.exp(-0.2), rel=1e-4)
    parts = dict(second.table("waterfall")["part", "amount"].rows())
    assert parts["loadings"] == approx(0, abs=0.01) and parts["mix"] < 0


def test_a_settled_book_gets_no_warning_with_or_without_its_lapse_rate(tmp_path):
    shares = CROATIA.stationary(0.1, 0.15)
    rows = pl.DataFrame({"year": 2025, "level": CROATIA.levels, "town": 1, "years": 1e6 * shares})
    rows = rows.with_columns(claims=(pl.col("years") / 10).round(), cost=(pl.col("years") / 10).round())
    for lapse in ("lapse_rate = 0.15", ""):
        spec = LEVELS + ON_SCALE.replace("lapse_rate = 0.1", lapse)
        assert not faults(derive(write(tmp_path, spec, policies=rows)), "levels_are_settled")


def test_newcomers_whom_the_book_does_not_show_get_a_warning(tmp_path):
    rows = "year,level,town,years,claims,cost\n2025,3,0,990,99,9\n2025,10,0,10,1,1\n"
    opened = derive(write(tmp_path, LEVELS + ON_SCALE + "open_book = true", policies=rows))
    assert "10.0% of the book to be newcomers at level '10', but only 1.0%" in faults(opened, "newcomers_fit_the_book")


def test_bayes_relativities_in_a_run_are_those_of_the_open_book(tmp_path):
    spec = IN_ROW + ON_SCALE + 'relativities = "bayes"\nshape = 1.5\n'
    rows = "town,years,claims,cost\n0,100,10,500\n1,100,10,500\n"
    rating = derive(write(tmp_path, spec + "open_book = true", policies=rows)).rating
    # By adaptive quadrature.
    assert (rating.scale.relativities[0], rating.scale.relativities[9]) == approx((0.643881, 1.094005), abs=1e-5)
    assert rating.premium["bonus_malus_balance"] == approx(1)
    assert "open_book" in faults(derive(write(tmp_path, spec, policies=rows)), "levels_are_settled")


PERILS = """name = "two"
[policies]
path = "policies.csv"
exposure = "years"
year = "year"
bonus_malus_level = "level"
[perils.hull]
claim_count = "claims"
claim_amount = "cost"
covered = "hull = 1"
[perils.glass]
claim_count = "chips"
claim_amount = "chips_cost"
[frequency]
[severity]
[bonus_malus]
scale = "three_category"
perils = ["hull"]
lapse_rate = 0.2
open_book = true
"""


def test_perils_are_balanced_and_renewed_on_those_who_buy_them(tmp_path):
    rows = "year,level,hull,years,claims,cost,chips,chips_cost\n2024,0,1,100,10,1000,5,50\n2025,1,1,100,10,1000,5,50\n"
    version = price(write(tmp_path, PERILS, policies=rows + "2025,0,0,200,0,0,10,100\n"), tmp_path / "store")
    q = math.exp(-0.1)
    balance = 1 / (0.8 * (0.6 * q + 1 - q) + 0.2)
    assert lookup(version.table("premium"), "value", peril="hull")["bonus_malus_balance"] == approx(balance, rel=1e-6)
    risks = pl.DataFrame({"hull": list("101"), "level": ["1", None, "2"], "n": [0, None, 4]})
    renewed = version.renew(risks, "n")
    assert renewed["next_level"].to_list() == ["2", None, "1"]
    assert renewed["gross_premium"].to_list() == approx([0.5 + 6 * balance, 0.5, 0.5 + 7.5 * balance], abs=0.006)
    assert all(verdict.passed for verdict in audit(Store(tmp_path / "store"), version.name, RunOptions()))


def test_renewals(tmp_path, cli):
    spec = IN_ROW + ON_SCALE.replace("lapse_rate = 0.1", "lapse_rate = 1")
    version = price(
        write(tmp_path, spec, policies="town,years,claims,cost\n0,100,10,10000\n1,100,20,20000\n"), tmp_path / "store"
    )

    def renew(rows, header="town,bonus_malus,n,years"):
        (tmp_path / "r.csv").write_text(f"{header}\n{rows}", "utf-8")
        return cli(
            "renew",
            tmp_path / "r.csv",
            "--version",
            version.name,
            "--claims",
            "n",
            "--cover",
            "years",
            "--format",
            "csv",
        )

    status, out, errors = renew("0,10,0,0.5\n0,10,0,0.49\n1,8,1,0.1\n0,1,0,1\n0,2,99,1\n0,,0,1\n")
    assert status == 0 and "1 risks have no bonus-malus level" in errors
    assert read_csv(out)["next_level", "gross_premium"].rows() == [
        (9, 90),
        (10, 100),
        (11, 230),
        (1, 50),
        (18, 250),
        (9, 90),
    ]
    assert "must be the years" in renew("0,10,0,365\n")[2]
    for rows, words in (("0,10,0.5,1", "line 2, column 'n'"), ("0,10,,1", "0 means none"), ("0,10,0,-1", "'years'")):
        status, _, errors = renew(rows)
        assert status == 2 and words in errors
    assert "column 'bonus_malus'" in renew("0,0,1", "town,n,years")[2]
    assert CROATIA.next_level(10, claims=0, cover=0.3) == "10"
    with pytest.raises(TarifaError, match="no bonus-malus scale"):
        plain = write(tmp_path, IN_ROW + "[frequency]")
        price(plain, tmp_path / "store").renew(pl.DataFrame({"n": [1]}), "n")


def test_hunger_with_at_most_one_accident_a_year(tmp_path, cli):
    (tmp_path / "s.toml").write_text("levels = [1, 2, 3]\npremiums = [1, 2, 4]\nentry = 2\ndown = 1\nup = 1", "utf-8")
    (tmp_path / "a.csv").write_text("paid\n50\n150\n350\n450\n-20\n", "utf-8")
    retentions = np.array([100, 400, 300])
    by_law = stats.lognorm(2, scale=math.exp(5)).sf(retentions)
    for amounts, reported in (("lognormal:5,2", by_law), (tmp_path / "a.csv", np.array([0.75, 0.25, 0.5]))):
        flags = ["--probability", 0.3, "--base-premium", 100, "--amounts", amounts, "--format", "csv"]
        status, out, _ = cli("bonus-malus", tmp_path / "s.toml", *flags)
        p = 0.3 * reported  # a birth and death chain
        shares = np.cumprod([1, p[0] / (1 - p[1]), p[1] / (1 - p[2])])
        assert status == 0 and read_csv(out)["stationary_with_hunger"].to_numpy() == approx(shares / shares.sum())
    for law, frozen in (("gamma:2,90", stats.gamma(2, scale=90)), ("pareto:3,400", stats.lomax(3, scale=400))):
        ours, scipys = (bm.hunger_for_bonus("croatia", 0.1, amounts, 100).to_numpy()[:, 2] for amounts in (law, frozen))
        assert ours == approx(scipys)


def test_a_scale_with_two_traps_has_de_prils_table_and_an_open_book(tmp_path, cli):
    (tmp_path / "trap.toml").write_text(TRAP, "utf-8")
    call = ["bonus-malus", tmp_path / "trap.toml", "--frequency", 0.1, "--discount", 0.9, "--format", "csv"]
    q = math.exp(-0.1)
    assert "--table bonus_malus_de_pril" in cli(*call)[2]
    assert read_csv(cli(*call, "--table", "bonus_malus_de_pril")[1])["de_pril"][1] == approx(2.7 * q / (38 - 27 * q))
    status, out, _ = cli(*call, "--open-book", "--lapse-rate", 0.2, "--report", tmp_path / "s.html")
    assert status == 0 and read_csv(out)["share"].to_list() == approx([0.8 * q, 0.2, 0.8 * (1 - q)])


def least_error(size, down, up, entry):
    """For two kinds of driver, with a tenth lapsing: at most twice the cheapest premium, and 30% more after a claim."""
    mixes = []
    for theta in (0.5, 2.5):
        chain = np.zeros((size, size))
        for place, claims in itertools.product(range(size), range(20)):
            reached = np.clip(place + up * claims if claims else place - down, 0, size - 1)
            chain[place, reached] += math.exp(-0.2 * theta) * (0.2 * theta) ** claims / math.factorial(claims)
        mixes.append(0.1 * np.linalg.inv(np.eye(size) - 0.9 * chain)[entry])
    after = np.minimum(np.arange(size) + up, size - 1)
    constraints = [
        {"type": "eq", "fun": lambda r: (0.75 * mixes[0] + 0.25 * mixes[1]) @ r - 1},
        {"type": "ineq", "fun": lambda r: [*np.diff(r), 2 * r[0] - r[-1], *(1.3 * r - r[after])]},
    ]

    def error(r):
        return 0.75 * mixes[0] @ (r - 0.5) ** 2 + 0.25 * mixes[1] @ (r - 2.5) ** 2

    return optimize.minimize(error, np.ones(size), constraints=constraints, tol=1e-10).fun


def test_the_best_design_is_that_of_a_plain_search_and_its_file_keeps_the_limits(tmp_path, cli):
    book = [
        "--frequency",
        0.2,
        "--mixture",
        "0.5:0.75",
        "2.5:0.25",
        "--lapse-rate",
        0.1,
        "--open-book",
        "--format",
        "csv",
    ]
    limits = ["--max-ratio", 2, "--max-rise", "30%", "--max-levels", 5]
    status, out, _ = cli("bonus-malus", "croatia", "--design", *book, *limits, "--to", tmp_path / "new.toml")
    rules = [rule for rule in itertools.product((4, 5), (1, 2), (1, 2, 3, 4), range(5)) if max(rule[2:]) < rule[0]]
    error, (size, down, up, entry) = min((least_error(*rule), rule) for rule in rules)
    present, best, *_ = read_csv(out).iter_rows(named=True)
    assert status == 0 and (present["premium_ratio"], present["within_limits"]) == (5, False)
    assert (best["levels"], best["down"], best["up"], best["entry"]) == (size, down, up, entry + 1)
    assert best["mean_squared_error"] == approx(error, rel=2e-4)
    written = bm.load_scale(tmp_path / "new.toml")
    r = np.array(written.premiums)
    assert r[-1] <= 2 * r[0] and (r[np.array(written.moves)[:, 1]] <= 1.3 * r).all() and written.min_cover == 0.5
    summary = read_csv(cli("bonus-malus", tmp_path / "new.toml", *book, "--table", "bonus_malus_summary")[1])
    assert lookup(summary, "value")["mean_squared_error"] == approx(best["mean_squared_error"])
