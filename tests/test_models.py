"""The pipeline's models, fitted on cells, against fits on the rows."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from books import IN_ROW, MOTOR, demo_in_true_bands, derive, faults, in_row_book, lookup, motor_book, write
from tarifa import TarifaError
from tarifa.demo import book as demo

BOTH = ("tariff", "diagnostics")


def tables(folder, spec, book, until=BOTH):
    return derive(write(folder, IN_ROW + spec, policies=book), until).tables()


def on_rows(formula, data, weight, family):
    return smf.glm(formula, data.to_pandas(), family=family, var_weights=data[weight].to_numpy()).fit(
        tol=1e-11, tol_criterion="params"
    )


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from(["gamma", "inverse_gaussian", "gaussian"]))
def test_fits_on_cells_have_the_statistics_of_the_rows(tmp_path_factory, seed, family):
    book = in_row_book(seed, 800)
    spec = f"""[factors.area]\nbase = "a"\n[factors.size]\nnumeric = true
[frequency]\nfamily = "quasi_poisson"\nfactors = ["area", "size"]
[severity]\nfamily = "{family}"\nfactors = ["area", "size"]"""
    found, log = tables(tmp_path_factory.mktemp("book"), spec, book), sm.families.links.Log()
    laws = {
        "gamma": sm.families.Gamma,
        "inverse_gaussian": sm.families.InverseGaussian,
        "gaussian": sm.families.Gaussian,
    }
    for model, response, data, weight, law in (
        ("frequency", "I(claims / years)", book, "years", sm.families.Poisson()),
        ("severity", "I(cost / claims)", book.filter(pl.col("claims") > 0), "claims", laws[family](log)),
    ):
        full, without = (on_rows(f"{response} ~ {terms}", data, weight, law) for terms in ("area + size", "size"))
        phi, fit = full.pearson_chi2 / full.df_resid, lookup(found["fit"], "value", model=model)
        expected = [len(data), full.deviance, full.null_deviance, phi]
        assert [fit[name] for name in ("observations", "deviance", "null_deviance", "dispersion")] == approx(expected)
        ours, errors = (
            found["coefficients"].filter(model=model).drop_nulls("estimate"),
            full.bse * np.sqrt(phi / full.scale),
        )
        assert ours["estimate"].to_numpy() == approx(full.params.to_numpy(), abs=1e-7)
        assert ours["p_value"].to_numpy() == approx(
            2 * stats.t.sf(abs(full.params / errors), full.df_resid), rel=1e-4, abs=1e-30
        )
        # R's drop1 tests a normal model on the log of its deviance.
        normal = model == "severity" and family == "gaussian"
        statistic = (
            len(data) * np.log(without.deviance / full.deviance) if normal else (without.deviance - full.deviance) / phi
        )
        assert found["factor_tests"].filter(model=model, factor="area")["statistic"].item() == approx(
            statistic, rel=1e-6
        )


@pytest.mark.system
def test_the_demo_recovers_its_true_relativities(tmp_path):
    found = derive(demo_in_true_bands(tmp_path), BOTH).tables()
    distances = []
    for model, truth in (("frequency", demo.TRUE_FREQUENCY), ("severity", demo.TRUE_SEVERITY)):
        for factor, levels in truth.items():
            own = found["coefficients"].filter(model=model, factor=factor)
            base = levels[own.filter(pl.col("estimate").is_null())["level"].item()]
            for level, estimate, error in own.drop_nulls("estimate")["level", "estimate", "std_error"].rows():
                distances.append((estimate - np.log(levels[level] / base)) / error)
                assert error < 0.05
    assert len(distances) == 20 and np.abs(distances).max() < 3.3
    assert lookup(found["bonus_malus_summary"], "value")["shape"] == approx(demo.TRUE_SHAPE, rel=0.2)
    assert lookup(found["validation"], "value", sample="held_out", model="frequency")["gini"] > 0.1


@pytest.mark.parametrize("procedure", ["lrt", "aic_backward", "aic_forward"])
def test_selection_drops_noise_and_shows_its_steps(tmp_path, procedure):
    book = in_row_book(1)
    found = tables(tmp_path, f'[frequency]\nfactors = ["noise", "area", "size"]\nselect = "{procedure}"', book)
    assert found["tariff"]["factor"].unique(maintain_order=True).to_list() == ["area", "size"]
    with_noise, without = (
        smf.glm(
            f"claims ~ area + C(size){more}",
            book.to_pandas(),
            family=sm.families.Poisson(),
            exposure=book["years"].to_numpy(),
        ).fit()
        for more in (" + C(noise)", "")
    )
    last = found["selection"].filter(factor="noise").row(-1, named=True)
    assert last["action"] == ("left out" if procedure == "aic_forward" else "dropped")
    assert last["aic_gain"] == approx(without.aic - with_noise.aic)


def penalised_fit(book, penalty):
    """Log frequencies by size, from a general optimiser."""
    years, claims = book.group_by("size").agg(pl.sum("years", "claims")).sort("size").drop("size").to_numpy().T
    return optimize.minimize(lambda b: years @ np.exp(b) - claims @ b + penalty(b), np.zeros(6), tol=1e-13).x


def test_smoothing_minimises_the_penalised_deviance(tmp_path):
    book = in_row_book(2, 500)
    found = tables(tmp_path, '[factors.size]\nsmooth = 200\nbase = 1\n[frequency]\nfactors = ["size"]', book)
    best = penalised_fit(book, lambda b: 100 * np.sum(np.diff(b, 2) ** 2))
    assert found["tariff"]["frequency"].to_numpy() == approx(np.exp(best - best[0]), rel=1e-5)
    assert 2 < lookup(found["fit"], "value", model="frequency")["parameters"] < 4


def test_automatic_smoothing_comes_nearer_the_truth(tmp_path):
    rng = np.random.default_rng(3)
    age = rng.integers(18, 70, 6000)
    truth = 0.1 + 0.4 * np.exp(-(np.arange(18, 70) - 18) / 8)
    book = pl.DataFrame({"age": age, "years": 1, "claims": (claims := rng.poisson(truth[age - 18])), "cost": claims})
    errors = []
    for option in ('smooth = "auto"', ""):
        found = tables(tmp_path, f'[factors.age]\n{option}\n[frequency]\nfactors = ["age"]', book, "tariff")
        fitted = found["tariff"]["frequency"].to_numpy() * lookup(found["premium"], "value")["base_frequency"]
        errors.append(np.mean(np.log(fitted / truth) ** 2))
    assert errors[0] < errors[1] / 4


def test_a_monotone_factor_is_the_constrained_optimum_with_the_others_refitted(tmp_path):
    book = in_row_book(5, 400)
    found = tables(
        tmp_path,
        '[factors.size]\nmonotone = "increasing"\nbase = 1\n[factors.area]\nbase = "a"\n[frequency]\nfactors '
        '= ["size", "area"]',
        book,
    )
    size, area = book["size"].to_numpy() - 1, book["area"].rank("dense").to_numpy() - 1

    def loss(b):
        eta = b[size] + np.append(0, b[6:])[area]
        return book["years"].to_numpy() @ np.exp(eta) - book["claims"].to_numpy() @ eta

    rising = {"type": "ineq", "fun": lambda b: np.diff(b[:6])}
    best = optimize.minimize(loss, np.zeros(8), method="SLSQP", constraints=rising, tol=1e-13).x
    ours = found["tariff"]["frequency"].to_numpy()
    assert ours == approx(np.exp([*(best[:6] - best[0]), 0, *best[6:]]), rel=1e-5)
    assert np.diff(ours[:6]).min() == 0


def test_fixed_pooled_claim_free_and_control_levels(tmp_path):
    book = "area,sex,years,claims,cost\n" + "a,F,50,5,500\na,M,50,10,1000\nb,F,40,8,800\nb,M,40,16,1600\n"
    book += "fix,F,10,3,300\nfix,M,10,6,600\nthin,F,1,0,0\ntiny,M,1,0,0\n"
    spec = '[factors.area]\nmin_exposure = 5\nfixed = { fix = 3 }\n[frequency]\nfactors = ["area"]\ncontrol = ["sex"]'
    derivation = derive(write(tmp_path, IN_ROW + spec, policies=book))
    found = derivation.tables()
    # The base holds a, (other) and three times fix: 24 claims on 162 years. Both sexes have half of each level.
    assert lookup(found["tariff"], "relativity") == approx({"a": 1, "b": 0.3 * 162 / 24, "fix": 3, "(other)": 1})
    assert lookup(found["premium"], "value")["base_risk_premium"] == approx(100 * 24 / 162)
    assert "(other)" in faults(derivation, "every_level_has_claims")


def test_development_and_trend_follow_the_hand_calculation(tmp_path):
    spec = IN_ROW + 'year = "year"\n[experience]\nyears = 2\ncutoff = "06-30"\namount_development = [1.5]\n'
    spec += "count_development = [1.25]\namount_trend = 0.1\nfrequency_trend = 0.02\nlarge_loss = 700\n[frequency]"
    found = derive(write(tmp_path, spec, policies="year,years,claims,cost\n2024,10,2,1000\n2025,5,1,1000\n")).tables()
    # From noon on 1 July 2024 + half a day, and from noon on 1 April 2025, to 1 January 2027.
    old, new = (1096 - 183) / 365.25, (730 - 90.5) / 365.25
    cost = 1000 * 1.1**old + 1000 * 1.2 * 1.1**new
    exposure = 10 / 1.02**old + 5 / (1.25 * 1.02**new)
    premium = lookup(found["premium"], "value")
    assert premium["base_frequency"] == approx(3 / exposure)
    assert premium["large_loss_load"] == approx(cost / (1000 * 1.1**old + 700))
    assert premium["base_risk_premium"] == approx(cost / exposure)


def test_a_planted_interaction_heads_the_screen_and_alike_levels_are_merge_candidates(tmp_path):
    book = in_row_book(4, 6000)
    extra = (
        np.random.default_rng(0).poisson(0.6 * book["years"])
        * ((book["area"] == "c") & (book["noise"] == 1)).to_numpy()
    )
    book = book.with_columns(pl.col("claims") + extra, pl.col("cost") + 1000 * extra)
    book = pl.concat([book, book.filter(noise=0).with_columns(noise=pl.lit(-1, pl.Int64))])
    found = tables(tmp_path, '[frequency]\nfactors = ["size", "area", "noise"]', book)
    assert found["interactions"].row(0)[1:3] == ("area", "noise")
    assert ("noise", "-1", "0") in found["merges"]["factor", "level", "with_level"].rows()


def test_the_last_year_is_held_out(tmp_path):
    book = "year,area,years,claims,cost\n2024,a,100,10,10\n2024,b,100,30,30\n2025,a,50,5,5\n2025,b,150,60,60\n"
    found = tables(tmp_path, 'year = "year"\n[frequency]\nfactors = ["area"]\n[validation]', book)
    held = lookup(found["validation"], "value", sample="held_out", model="frequency")

    def deviance(expected):
        return sum(n * np.log(n / m) - n + m for n, m in zip((5, 60), expected, strict=True))

    assert held["actual_over_expected"] == approx(65 / 50)
    assert held["deviance_gain"] == approx(1 - deviance((5, 45)) / deviance((10, 30)))
    assert held["gini"] == approx(1 / 4 - 5 / 65)


def test_the_seeded_split_takes_its_share_even_of_identical_rows(tmp_path):
    book = pl.DataFrame({"years": 1, "claims": [0, 0, 0, 1] * 1000, "cost": [0, 0, 0, 9] * 1000})
    derivation = derive(
        write(tmp_path, IN_ROW + "[frequency]\n[validation]\nshare = 0.3", policies=book), "diagnostics"
    )
    assert derivation.book.marks["held_out"].sum(derivation.book.exposure)[1] == approx(1200, abs=100)
    held = lookup(derivation.tables()["validation"], "value", sample="held_out", model="frequency")
    assert held["actual_over_expected"] == approx(1, abs=0.2)


@pytest.mark.system
@pytest.mark.parametrize(
    "change", [("[frequency]", '[frequency]\nfamily = "negative_binomial"'), ('["age", "area"]', '["area", "zip"]')]
)
def test_years_side_by_side_give_what_years_apart_do(tmp_path, change):
    spec = MOTOR.replace("years = 3", "years = 3\nfrequency_trend = 0.05").replace(*change)
    wide, long = (derive(write(tmp_path, spec + more, **motor_book()), BOTH) for more in ("", "[validation]"))
    assert "year" in long.plan.marks and "year" not in wide.plan.marks
    assert wide.plan.rows_keep_their_cell == ("zip" in spec)
    for name, column in (("tariff", "relativity"), ("fit", "value"), ("actual_expected", "expected")):
        one, other = (each.tables()[name].filter(pl.first().is_not_null())[column].to_numpy() for each in (wide, long))
        assert one == approx(other, rel=1e-9)


def test_a_factor_with_thousands_of_levels_is_sent_to_credibility(tmp_path):
    book = pl.DataFrame({"zip": range(2000), "years": 1, "claims": 1, "cost": 5})
    with pytest.raises(TarifaError, match=r"'zip' has 2,000 levels.*credibility"):
        tables(tmp_path, '[frequency]\nfactors = ["zip"]', book)
