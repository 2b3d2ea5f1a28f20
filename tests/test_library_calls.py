"""Calls of the library are right or refused in words. Its selection and interactions match statsmodels."""

import inspect
import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import optimize, stats

from tarifa import TarifaError, credibility, glm, markov
from tarifa import bonus_malus as bm

RNG = np.random.default_rng(5)
DATA = pl.DataFrame(
    {
        "a": RNG.choice(list("pqr"), 600),
        "b": RNG.choice(list("stu"), 600),
        "noise": RNG.choice(list("vw"), 600),
        "x": RNG.normal(size=600),
        "z": RNG.normal(size=600),
        "t": RNG.integers(1, 6, 600),
        "w": RNG.uniform(0.5, 2, 600),
    }
)
MEAN = DATA.select((0.3 * pl.col("x") + 0.8 * ((pl.col("a") == "q") & (pl.col("b") == "t"))).exp() * pl.col("w"))
DATA = DATA.with_columns(y=RNG.poisson(MEAN.to_series().to_numpy()), cost=RNG.gamma(2, 50, 600))


def fit(data=DATA, **options):
    return glm.fit(data, "y", **{"exposure": "w"} | options)


def theirs(terms, data=DATA):
    return smf.glm(f"y ~ {terms}", data.to_pandas(), family=sm.families.Poisson(), exposure=data["w"].to_numpy()).fit()


def test_interactions_and_the_covariance_are_those_of_a_formula():
    model = fit(
        factors=["a", "b"], numeric=["x", "z"], interactions=["a:b", ("x", "a"), "x:z"], base={"a": "p", "b": "s"}
    )
    other = theirs("a * b + a * x + x * z")
    assert model.statistics["aic"] == approx(other.aic)
    covariance = model.covariance
    ours = covariance.filter(coefficient="a:b=q:t")["a=r:x"].item()
    assert ours == approx(other.cov_params().loc["a[T.q]:b[T.t]", "a[T.r]:x"], rel=1e-5)
    assert covariance.shape == (len(other.params), len(other.params) + 1)
    interval = other.get_prediction(DATA.head(9).to_pandas(), exposure=np.ones(9)).summary_frame()
    assert model.predict(DATA.head(9)).to_numpy() == approx(interval.drop(columns="mean_se").to_numpy(), rel=1e-5)
    assert model.factor_tests()["factor"].to_list() == ["a:b", "a=q:x", "a=r:x", "x:z"]
    assert all(word in model.summary() for word in ("poisson family", "q:t", f"{other.aic:,.2f}"))


def test_an_interaction_with_an_empty_combination_fits_each_of_the_others():
    data = DATA.remove((pl.col("a") == "p") & (pl.col("b") == "t")).with_columns(both=pl.col("a") + pl.col("b"))
    model = fit(data, factors="a:b", base={"a": "p"})
    assert (model.statistics["deviance"], model.statistics["parameters"]) == approx((theirs("both", data).deviance, 8))
    with pytest.raises(TarifaError, match="no level 'p:t'"):
        model.predict({"a": ["p"], "b": ["t"]})


@pytest.mark.parametrize("procedure", ["lrt", "aic_backward"])
def test_selection_keeps_the_parts_of_an_interaction(procedure):
    model = fit(factors=["a", "b", "noise"], numeric="x", interactions=["a:b", "a:noise"], select=procedure)
    assert model.terms == ["a", "b", "x", "a:b"]
    path = [theirs(terms).aic for terms in ("a * b + x + a * noise", "a * b + x + noise", "a * b + x")]
    assert model.selection.unique("step", maintain_order=True)["aic"].to_list() == approx(path)


def test_forward_selection_starts_from_nothing():
    model = fit(factors=["noise", "a", "b"], numeric="x", interactions=("a", "b"), select="aic_forward")
    assert model.terms == ["a", "b", "x", "a:b"] and model.selection["aic"][0] == approx(theirs("1").aic)


def test_only_nested_models_are_tested_against_each_other():
    large = fit(factors=["a", "b", "t"])
    for small, terms, df in ((fit(factors="a"), "a", 6), (fit(factors=["a", "b"], numeric="t"), "a + b + t", 3)):
        gain = theirs(terms).deviance - theirs("a + b + C(t)").deviance
        assert large.test_against(small) == approx({"statistic": gain, "df": df, "p_value": stats.chi2.sf(gain, df)})
    for small, words in (
        (fit(numeric="x"), "term that the larger lacks"),
        (fit(factors="a", link="identity"), "family or link"),
        (fit(factors="a", offset="z"), "offsets"),
        (fit(factors="a", exposure=None), "weights"),
        (large, "same model"),
    ):
        with pytest.raises(TarifaError, match=words):
            large.test_against(small)


def test_the_inverse_gaussian_recovers_on_heavy_tails():
    for seed in (7, 19, 177, 214):  # at these, the observed information has a negative diagonal on the way
        rng = np.random.default_rng(seed)
        size = [60, 200][seed % 3]
        x = [rng.lognormal(0, 1, size), rng.normal(0, 1, size), rng.pareto(2, size)][seed // 3 % 3]
        a = rng.integers(0, 3, size)
        y = 1000 * np.exp(0.2 * a + 0.3 * np.tanh(x)) * rng.lognormal(0, [1.5, 2.2][seed % 2], size)
        design = np.column_stack([np.ones(size), a == 1, a == 2, stats.zscore(x)])
        least = optimize.least_squares(
            lambda beta, y, design: (y * np.exp(-design @ beta) - 1) / np.sqrt(y),
            [np.log(y.mean()), 0, 0, 0],
            args=(y, design),
            gtol=1e-14,
        )
        model = glm.fit({"y": y, "a": a, "x": x}, "y", factors="a", numeric="x", family="inverse.gaussian")
        assert model.statistics["deviance"] == approx(2 * least.cost, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_the_inverse_link_takes_an_offset():
    data = DATA.with_columns(shift=-pl.col("w") / 100, cost=pl.col("cost") / (2 - pl.col("w") / 1.1))
    model = glm.fit(data, "cost", family="Gamma", link="inverse", offset="shift")
    y, shift = data["cost"].to_numpy(), data["shift"].to_numpy()
    root = optimize.brentq(lambda base: np.sum(y - 1 / (base + shift)), -shift.min() + 1e-12, 1)
    assert model.coefficients["estimate"][0] == approx(root)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: credibility.experience_factor([0, 1, 2], 0.1, shape=1.5), "one policy's"),
        (lambda: credibility.gamma_poisson(3, shape=1, rate=1, exposure=[1, 1, 1]), "one for each"),
        (lambda: bm.fit_counts([0, 1, 2, 3], [9000, 1500, 300, 70]), "policies="),
        (lambda: glm.fit(DATA, "cost", family="gamma", power=1.5), "no power"),
        (lambda: fit(shape=2), "no shape"),
        (lambda: fit(dispersion="person"), "Did you mean 'pearson'"),
        (lambda: fit(factors=["a", "b"], interactions=1), "for automatic factors"),
        (lambda: bm.Scale("s", ("a", "b"), 0, ((0, 2), (0, 1))), "A move.*from 0 to 1"),
        (lambda: bm.Scale("s", ("a", "b"), 0, ((-1, 1), (0, 1))), "A move"),
        (lambda: bm.Scale("s", ("a", "b"), 2, ((0, 1), (0, 1))), "entry"),
        (lambda: bm.load_scale("croatia").stationary([0.1, 0.2]), "one for each of the 18"),
    ],
)
def test_calls_that_would_give_a_wrong_answer_are_refused(call, words):
    with pytest.raises(TarifaError, match=words):
        call()


def test_a_name_or_a_number_does_and_relativities_worst_first_get_a_warning():
    scale = bm.load_scale("croatia")
    assert (
        bm.Analysis("croatia", 0.1, mixing=1.5).summary() == bm.Analysis(scale, [0.1], mixing=bm.Gamma(1.5)).summary()
    )
    assert fit(factors="a", family="normal").statistics == fit(factors=["a"], family="gaussian").statistics
    with pytest.warns(UserWarning, match="from the best level"):
        bm.loimaranta("three_category", 0.1, [1, 0.75, 0.6])


def test_a_scale_on_which_claims_hold_a_driver_in_place_has_a_summary():
    scale = bm.Scale("s", list("abcde"), 4, [[max(place - 2, 0), place] for place in range(5)], [1, 2, 3, 4, 5])
    assert bm.Analysis(scale, 0.3, mixing=0.2).summary()["global_loimaranta"] == approx(0, abs=1e-9)


THREE = bm.load_scale("three_category")
ANALYSIS = bm.Analysis(THREE, 0.1)
SMALL = DATA.head(80)
ON_SCALE = {"scale": THREE, "frequency": 0.1}
PANEL = {"frame": SMALL, "group": "a", "ratio": "cost"}
Q = [[-1, 1], [2, -2]]
SOUND_CALLS = [
    (bm.Analysis, ON_SCALE),
    (bm.Scale, {"name": "s", "levels": ["a", "b"], "entry": 0, "moves": [[0, 1], [0, 1]]}),
    (bm.Gamma, {"shape": 1}),
    (bm.FiniteMixture, {"values": [1], "probabilities": [1]}),
    (bm.compare, {"analyses": [ANALYSIS]}),
    (bm.central_value, {"scale": THREE, "claim_cost": 5}),
    (bm.design_scales, {"frequency": 0.1, "mixing": bm.FiniteMixture([0.5, 1.5], [0.5, 0.5]), "max_levels": 2}),
    (bm.fit_counts, {"claims": [0, 1]}),
    (bm.hunger_for_bonus, ON_SCALE | {"amounts": [5], "base_premium": 1}),
    (bm.load_scale, {"scale": "croatia"}),
    (bm.open_book, ON_SCALE | {"lapse_rate": 0.1, "years": 1}),
    (bm.retentions, {"scale": THREE}),
    *((function, ON_SCALE) for function in (bm.de_pril, bm.loimaranta, bm.present_values, bm.protection_prices)),
    *((method, {"frequency": 0.1}) for method in (THREE.transition, THREE.stationary, THREE.years_to_stationary)),
    (THREE.path, {"frequency": 0.1, "years": 1}),
    (THREE.next_level, {"level": "1", "claims": 1}),
    (THREE.with_entry, {"shares": "1"}),
    *((method, {}) for method in (ANALYSIS.levels, ANALYSIS.path, ANALYSIS.mean_relativities)),
    (credibility.buhlmann_straub, PANEL),
    (credibility.hierarchical, PANEL | {"cohort": "b"}),
    (credibility.hachemeister, PANEL | {"time": "t"}),
    (credibility.beta_binomial, {"successes": 1, "trials": 2, "alpha": 1, "beta": 1}),
    (credibility.gamma_poisson, {"counts": 1, "shape": 1, "rate": 1}),
    (credibility.normal_normal, {"observations": 1, "mean": 1, "variance": 1, "within_variance": 1}),
    (credibility.experience_factor, {"claims": 1, "expected_claims": 1, "shape": 1}),
    (glm.fit, {"frame": SMALL, "response": "y", "select": "lrt"}),
    (fit(SMALL, factors="a").predict, {"frame": SMALL}),
    (fit(SMALL, factors="a").test_against, {"smaller": fit(SMALL)}),
    (markov.transition, {"intensities": Q, "time": 1}),
    (markov.forward, {"intensities": Q, "start": [1, 0], "times": 1}),
    *((function, {"intensities": Q}) for function in (markov.stationary, markov.holding_times, markov.jump_chain)),
    (markov.birth_death, {"births": [1], "deaths": [1]}),
    (markov.poisson_process, {"rate": 1, "most": 2}),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("function", "sound"), SOUND_CALLS, ids=[function.__name__ for function, _ in SOUND_CALLS])
def test_a_wrong_type_in_any_argument_gets_a_tarifa_error(function, sound):
    function(**sound)
    for name in inspect.signature(function).parameters.keys() - {"name", "at_most_one_claim"}:
        with pytest.raises(TarifaError):
            function(**sound | {name: object()})
        for odd in (None, "word", -1, 0, 2.5, math.nan, [], [[]], ["word"], [1, 2], {"k": "v"}, np.ones((2, 2))):
            try:
                function(**sound | {name: odd})
            except Exception as error:
                assert isinstance(error, TarifaError), (name, odd)
