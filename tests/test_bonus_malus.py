"""Scales against published figures, adaptive quadrature, differences and a simulation of drivers."""

import math

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from books import IN_ROW, MOTOR, demo_in_true_bands, derive, faults, in_row_book, lookup, motor_book, read_csv, write
from tarifa import TarifaError
from tarifa import bonus_malus as bm

PLUS_TWO, CROATIA, THREE = (bm.load_scale(name) for name in ("minus1_plus2", "croatia", "three_category"))
PREMIUMS = [1.04959, 1.755, 2.028, 2.352, 2.827]
CLASSES = [0.165, 0.14, 0.13, 0.238, 0.15, 0.12], [800, 1200, 1400, 1600, 1900, 3100]
TRAP = 'levels = ["a", "b", "c"]\npremiums = [1, 2, 4]\nentry = "b"\nnext = [["a"], ["a", "c"], ["c"]]'


def test_published_stationary_distributions():
    top = bm.load_scale("minus1_top")
    assert top.stationary(0.1) == approx([0.606531, 0.063789, 0.070498, 0.077913, 0.086107, 0.095163], abs=5e-7)
    assert top.years_to_stationary(0.1, 1e-12) == 5
    assert top.transition(0.1, 5) == approx(np.tile(top.stationary(0.1), (6, 1)))
    for chance, shares, premium in ((0.1, np.array([81, 9, 1]) / 91, 0.619), (0.2, np.array([16, 4, 1]) / 21, 0.648)):
        assert THREE.stationary(-math.log(1 - chance)) == approx(shares)
        assert bm.Analysis(THREE, -math.log(1 - chance)).summary()["mean_relativity"] == approx(premium, abs=5e-4)


def test_hordejcukovas_example_where_it_holds_and_as_corrected():
    slopes = bm.efficiency.stationary_slopes(PLUS_TWO, np.array([0.15198]))[1][0]
    assert slopes == approx([-2.12152, 0.43690, 0.63747, 0.54014, 0.50701], abs=2e-5)
    assert bm.loimaranta(PLUS_TWO, 0.15198, PREMIUMS) == approx(0.2785, abs=5e-5)
    assert bm.de_pril(PLUS_TWO, 0.15198, PREMIUMS) == approx([0.2556, 0.2531, 0.2488, 0.2393, 0.2249], abs=5e-5)
    analysis = bm.Analysis(PLUS_TWO, *CLASSES, mixing=bm.Gamma(0.82), relativities="bayes")
    assert analysis.bayes == approx([0.6343, 1.4013, 1.5617, 2.3196, 2.7880], abs=5e-5)
    assert bm.Analysis(PLUS_TWO, 0.15198, relativities=PREMIUMS).best_entry == "0"


def test_katics_examples_as_corrected():
    croatia = bm.Analysis(CROATIA, 0.1)
    assert croatia.path(2, "uniform")["mean_relativity"].to_list() == approx([1.1402, 1.0791], abs=5e-5)
    assert croatia.summary()["mean_relativity"] == approx(0.5558, abs=5e-5)
    assert bm.Analysis(bm.load_scale("malaysia"), 0.1).summary()["mean_relativity"] == approx(0.5658, abs=5e-5)


def plain_stationary(scale, rate):
    size, claims = len(scale.levels), len(scale.moves[0]) - 1
    matrix, chances = (
        np.zeros((size, size)),
        [*stats.poisson.pmf(range(claims), rate), stats.poisson.sf(claims - 1, rate)],
    )
    for level, row in enumerate(scale.moves):
        np.add.at(matrix[level], list(row), chances)
    return np.linalg.solve((np.eye(size) - matrix + 1).T, np.ones(size))


@pytest.mark.parametrize("shape", [0.2, 1.5, 100])
def test_bayes_relativities_match_adaptive_quadrature(shape):
    scale, law = bm.load_scale("switzerland"), stats.gamma(shape, scale=1 / shape)

    def integrand(u):  # θ = u⁵ makes the density finite at 0
        shares = (plain_stationary(scale, 0.04 * u**5) + plain_stationary(scale, 0.3 * u**5)) / 2
        return np.outer([1, u**5], shares) * law.pdf(u**5) * 5 * u**4

    mass, theta = integrate.quad_vec(integrand, law.ppf(1e-15) ** 0.2, law.isf(1e-15) ** 0.2, epsrel=1e-9)[0]
    few = bm.Analysis(scale, [0.04, 0.3], mixing=bm.Gamma(shape))
    many = bm.Analysis(scale, np.tile([0.04, 0.3], 500_000), mixing=bm.Gamma(shape))
    for analysis in (few, many):
        assert analysis.shares == approx(mass, rel=1e-6)
        assert analysis.bayes == approx(theta / mass, rel=1e-6)
    assert many.mean_relativities(0.1)[:2] == approx(few.mean_relativities(0.1), rel=1e-7)


def drive(scale, rates, years, rng, lapse=0.0):
    level, moves = np.full(len(rates), scale.entry), np.array(scale.moves)
    for _ in range(years):
        level = moves[level, np.minimum(rng.poisson(rates), moves.shape[1] - 1)]
        level[rng.random(len(rates)) < lapse] = scale.entry
    return level


@pytest.mark.parametrize("mixing", [bm.Gamma(0.82), bm.FiniteMixture([0.5, 2.5], [0.75, 0.25])])
def test_simulated_drivers_give_the_same_shares_and_relativities(mixing):
    rng, size = np.random.default_rng(0), 200_000
    theta = (
        rng.gamma(0.82, 1 / 0.82, size)
        if isinstance(mixing, bm.Gamma)
        else rng.choice([0.5, 2.5], size, p=[0.75, 0.25])
    )
    rates = theta * rng.choice(CLASSES[0], size, p=np.array(CLASSES[1]) / 10_000)
    level, analysis = (
        drive(PLUS_TWO, rates, 40, rng),
        bm.Analysis(PLUS_TWO, *CLASSES, mixing=mixing, relativities="bayes"),
    )
    assert analysis.shares == approx(np.bincount(level) / size, abs=0.003)
    assert analysis.bayes == approx(np.bincount(level, theta) / np.bincount(level), rel=0.02)
    assert analysis.linear == approx(np.polyval(np.polyfit(level, theta, 1), range(5)), rel=0.02)
    assert analysis.summary()["mean_squared_error"] == approx(np.mean((theta - analysis.bayes[level]) ** 2), rel=0.03)
    open_mean = np.average(analysis.mean_relativities(0.2), weights=CLASSES[1])
    assert open_mean == approx(analysis.bayes[drive(PLUS_TWO, rates, 40, rng, 0.2)].mean(), rel=0.005)


@pytest.mark.parametrize("name", bm.built_in_scales())
def test_exact_derivatives_match_differences(name):
    scale, rates = bm.load_scale(name), np.array([0.03, 0.2, 1.5])
    r = np.arange(1, len(scale.levels) + 1)
    up, down = (np.log([plain_stationary(scale, rate * math.exp(h)) @ r for rate in rates]) for h in (1e-5, -1e-5))
    assert bm.loimaranta(scale, rates, r) == approx((up - down) / 2e-5, abs=1e-7)
    up, down = (np.log(bm.present_values(scale, rates * math.exp(h), r)) for h in (1e-5, -1e-5))
    assert bm.de_pril(scale, rates, r) == approx((up - down) / 2e-5, abs=1e-7)
    central = bm.central_value(scale, 20, r)
    assert plain_stationary(scale, central) @ r == approx(20 * central)


def test_de_pril_needs_no_stationary_distribution(tmp_path):
    (tmp_path / "trap.toml").write_text(TRAP, "utf-8")
    trap, q = bm.load_scale(tmp_path / "trap.toml"), math.exp(-0.1)
    # From b, V = 2 + 9·(q + 4(1 − q)) at v = 0.9.
    assert bm.de_pril(trap, 0.1, discount=0.9) == approx([0, 0.1 * 27 * q / (38 - 27 * q), 0])
    assert bm.retentions(trap)[1] == math.inf
    with pytest.raises(TarifaError, match="no single stationary"):
        trap.stationary(0.1)


def test_retentions_hunger_and_protection_by_hand():
    """The retentions are Basrak's, on a premium of 500."""
    assert 500 * bm.retentions(THREE) == approx([75, 275, 200])
    assert 500 * bm.retentions(THREE, horizon=1) == approx([75, 200, 125])
    hunger = bm.hunger_for_bonus(THREE, 0.4, [50, 100, 250, 900], 500)
    assert hunger["reported_frequency"].to_list() == approx([0.3, 0.1, 0.2])
    p = 1 - np.exp(-np.array([0.3, 0.1, 0.2]))  # a birth and death chain
    shares = np.cumprod([1, p[0] / (1 - p[1]), p[1] / (1 - p[2])])
    assert hunger["income_with_hunger"].to_numpy() == approx(500 * shares / shares.sum() * THREE.premiums)
    values = bm.present_values(THREE, 0.4)
    assert bm.protection_prices(THREE, 0.4) == approx(0.96 * stats.poisson.pmf(1, 0.4) * np.append(np.diff(values), 0))


def test_an_open_book_settles_at_the_yearly_mix_and_grows_as_its_inflow_says():
    book = bm.open_book(PLUS_TWO, 0.15, 0.2, 120, PREMIUMS, new_business=1.0)
    mix = sum(0.2 * 0.8**years * PLUS_TWO.transition(0.15, years)[PLUS_TWO.entry] for years in range(200))
    assert book.filter(year=120)["share"].to_numpy() == approx(mix)
    assert book.filter(year=3)["drivers"].sum() == approx(0.8**3 + (1 - 0.8**3) / -math.log(0.8))


def test_count_laws_are_fitted_by_maximum_likelihood():
    claims, policies = np.arange(5), np.array([9000, 1500, 300, 70, 10])
    mean, fits = claims @ policies / policies.sum(), bm.fit_counts(claims, policies=policies)
    best = optimize.minimize_scalar(
        lambda a: -policies @ stats.nbinom.logpmf(claims, a, a / (a + mean)), bounds=(0.1, 9)
    )
    assert fits.shape == approx(best.x, rel=1e-4)
    # The generalised geometric has closed forms: it matches the zeros, and θ = 1 − (policies with claims) / claims.
    theta, geometric = 1 - 1880 / (claims @ policies), fits.table.filter(distribution="generalised_geometric")
    assert geometric["claims_0", "claims_1"].row(0) == approx((9000, 1880 * (1 - theta)))
    exact = 1e6 * (0.8 * stats.poisson.pmf(range(40), 0.5) + 0.2 * stats.poisson.pmf(range(40), 3))
    mixture = bm.fit_counts(range(40), policies=exact).two_point
    assert (*mixture.values, *mixture.probabilities) == approx((0.5, 3, 0.8, 0.2))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (('entry = "b"', 'entry = "bb"'), "entry names 'bb'.*Did you mean 'b'"),
        (("[1, 2, 4]", "[1, 2]"), "2 entries for 3 levels"),
        (("[1, 2, 4]", "[1, 0, 4]"), "line 2: premiums"),
        (("entry", "up = 1\nentry"), "either both down and up, or next"),
        (('["a", "b", "c"]', str(list(range(101)))), "limit of 100"),
    ],
)
def test_faulty_scale_files(tmp_path, change, words):
    (tmp_path / "s.toml").write_text(TRAP.replace(*change), "utf-8")
    with pytest.raises(TarifaError, match=words):
        bm.load_scale(tmp_path / "s.toml")


def test_scales_are_ranked_and_one_gets_a_page(cli, tmp_path):
    status, out, _ = cli(
        "bonus-malus",
        "minus1_top",
        "croatia",
        "--frequency",
        0.1,
        "--shape",
        1.5,
        "--relativities",
        "bayes",
        "--format",
        "csv",
    )
    ranks = {row[0]: row[1:] for row in read_csv(out)["scale", "accuracy_rank", "speed_rank"].rows()}
    assert status == 0 and ranks == {"minus1_top": (2, 1), "croatia": (1, 2)}
    assert cli("bonus-malus", "brazil", "--frequency", 0.1, "--report", tmp_path / "s.html")[0] == 0
    assert (tmp_path / "s.html").read_text("utf-8").count("<img") == 3


def test_the_shape_comes_from_each_policys_claims_over_all_its_years(tmp_path):
    book = motor_book()
    spec = MOTOR.replace('factors = ["age", "area"]', 'factors = ["area"]').replace("years = 3", "years = 5")
    spec += '[bonus_malus]\nscale = "croatia"\nlapse_rate = 1'
    found = derive(write(tmp_path, spec, **book), year=2027).tables()
    years = sum(
        (
            (
                pl.min_horizontal("end", pl.date(y, 12, 31)) - pl.max_horizontal("start", pl.date(y, 1, 1))
            ).dt.total_days()
            + 1
        ).clip(0)
        / (365 + (y == 2024))
        for y in range(2022, 2027)
    )
    drivers = (
        book["policies"]
        .group_by("policy", "area")
        .agg(years=years.sum())
        .join(book["claims"].group_by("policy").len("n"), "policy", "left")
        .fill_null(0)
    )
    n, m = drivers.select("n", pl.col("years") * (pl.sum("n") / pl.sum("years")).over("area")).to_numpy().T
    best = optimize.minimize_scalar(lambda a: -stats.nbinom.logpmf(n, a, a / (a + m)).sum(), (0.8, 1.4, 3), tol=1e-10)
    assert lookup(found["bonus_malus_summary"], "value")["shape"] == approx(best.x, rel=1e-6)
    assert lookup(found["premium"], "value")["bonus_malus_balance"] == approx(1)  # all are new, at a relativity of 1
    factor = found["experience_factors"].filter(years=2, claims=1)["factor"].item()
    assert factor == approx((best.x + 1) / (best.x + 2 * n.sum() / drivers["years"].sum()), rel=1e-6)


def test_a_book_without_overdispersion_gives_relativities_of_one(tmp_path):
    spec = IN_ROW + '[frequency]\n[bonus_malus]\nscale = "minus1_top"\nrelativities = "bayes"\nlapse_rate = 0.1'
    derivation = derive(write(tmp_path, spec, policies="years,claims,cost\n" + "1,0,0\n1,1,5\n" * 50))
    assert derivation.rating.scale.relativities == [1] * 6
    assert "no overdispersion" in faults(derivation, "scale_suits_book")


def test_the_books_own_levels_set_the_balance(tmp_path):
    spec = IN_ROW + 'bonus_malus_level = "bm"\n[frequency]\n[bonus_malus]\nscale = "three_category"'
    derivation = derive(write(tmp_path, spec, policies="bm,years,claims,cost\n2,6,1,5\n1,3,1,5\n,1,1,5\n"))
    assert derivation.rating.premium["bonus_malus_balance"] == approx(10 / (6 * 0.6 + 3 * 0.75 + 1))
    with pytest.raises(TarifaError, match="holds '9', which the scale"):
        derive(write(tmp_path, spec, policies="bm,years,claims,cost\n9,6,1,5\n"))


@pytest.mark.system
def test_the_offset_removes_the_double_charge_on_young_drivers(tmp_path):
    path = demo_in_true_bands(tmp_path, 20_000)
    plain = derive(path)
    path.write_text(path.read_text("utf-8").replace("[bonus_malus]", "[bonus_malus]\noffset = true"), "utf-8")
    offset = derive(path)
    before, after = (
        lookup(each.tables()["premium_over_cost"], "premium_over_cost", factor="driver_age") for each in (plain, offset)
    )
    assert before["<25"] > 1.25 and "driver_age <25" in faults(plain, "no_double_charge")
    assert list(after.values()) == approx([1] * 6, abs=0.03) and not faults(offset, "no_double_charge")
    assert offset.tables()["bonus_malus_summary"].equals(plain.tables()["bonus_malus_summary"])


def test_a_scale_without_a_stationary_state_prices_an_open_book_only(tmp_path):
    (tmp_path / "trap.toml").write_text(TRAP, "utf-8")
    spec = IN_ROW + '[frequency]\n[bonus_malus]\nscale = "trap.toml"\nshape = 2\nlapse_rate = {}'
    assert derive(write(tmp_path, spec.format(1), policies=in_row_book())).rating.premium[
        "bonus_malus_balance"
    ] == approx(0.5)
    with pytest.raises(TarifaError, match="stationary"):
        derive(write(tmp_path, spec.format(0)))
