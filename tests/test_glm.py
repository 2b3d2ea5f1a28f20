"""The GLM library against statsmodels, SciPy and published fits."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from books import IN_ROW, derive, in_row_book, write
from tarifa import TarifaError, glm
from tarifa.arrays import group
from tarifa.glm.design import Design
from tarifa.glm.exposures import Exposures
from tarifa.glm.families import family_named
from tarifa.glm.likelihood import saturated
from tarifa.glm.ranking import Ranking
from tarifa.glm.sample import Sample
from tarifa.glm.terms import Term

F, L = sm.families, sm.families.links


def rows(seed, family):
    rng = np.random.default_rng(seed)
    a, b, x, w = rng.integers(0, 4, 400), rng.integers(0, 3, 400), rng.normal(2000, 3, 400), rng.integers(1, 5, 400)
    mean = np.exp(0.2 * a - 0.1 * b + 0.02 * (x - 2000))
    y = {
        "poisson": rng.poisson(mean * w) / w,
        "binomial": rng.binomial(w, mean / (1 + mean)) / w,
        "tweedie": rng.gamma(2 * rng.poisson(mean * w), 1) / w,
    }.get(family, rng.gamma(9 * w, mean / (9 * w)))
    return pl.DataFrame({"a": a, "b": b, "x": x, "w": w, "y": y})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("family", "link", "theirs"),
    [
        ("poisson", "log", F.Poisson()),
        ("poisson", "identity", F.Poisson(L.Identity())),
        ("binomial", "logit", F.Binomial()),
        ("gamma", "log", F.Gamma(L.Log())),
        ("gamma", "inverse", F.Gamma()),
        ("gaussian", "identity", F.Gaussian()),
        ("gaussian", "log", F.Gaussian(L.Log())),
        ("inverse_gaussian", "log", F.InverseGaussian(L.Log())),
        ("tweedie", "log", F.Tweedie(var_power=1.4)),
    ],
)
def test_every_family_and_link_agrees_with_statsmodels(family, link, theirs):
    data = rows(1, family)
    options = {"factors": ["a", "b"], "numeric": ["x"], "base": {"a": 0, "b": 0}}
    options |= {"power": 1.4} if family == "tweedie" else {}
    model = glm.fit(data.to_pandas(), "y", weight="w", family=family, link=link, **options)
    other = smf.glm("y ~ C(a) + C(b) + x", data.to_pandas(), family=theirs, var_weights=data["w"].to_numpy())
    other = other.fit(tol=1e-11, tol_criterion="params", maxiter=200)
    ours = model.coefficients.drop_nulls("estimate")
    assert ours["estimate"].to_numpy() == approx(other.params.to_numpy(), rel=1e-6)
    assert ours["std_error"].to_numpy() == approx(other.bse.to_numpy(), rel=1e-6)
    expected = [other.deviance, other.null_deviance, other.scale]
    assert [model.statistics[name] for name in ("deviance", "null_deviance", "dispersion")] == approx(expected)
    residuals, leverage = model.residuals(), other.get_hat_matrix_diag(observed=False)
    assert residuals["leverage"].to_numpy() == approx(leverage, rel=1e-6)
    assert residuals["pearson"].to_numpy() == approx(other.resid_pearson.to_numpy(), abs=1e-6)
    standardised = other.resid_deviance.to_numpy() / np.sqrt(other.scale * (1 - leverage))
    assert residuals["std_deviance"].to_numpy() == approx(standardised, abs=1e-6)
    interval = other.get_prediction(data.head(9).to_pandas()).summary_frame()
    ends = np.sort(interval[["mean_ci_lower", "mean_ci_upper"]].to_numpy())
    assert model.predict(data.head(9))["lower", "upper"].to_numpy() == approx(ends, rel=1e-6)


@given(st.lists(st.integers(1, 40), max_size=5), st.integers(0, 2), st.integers(0, 999))
def test_products_match_the_dense_design_matrix(sizes, numerics, seed):
    rng, n = np.random.default_rng(seed), 60
    terms = [
        Term.factor(f"f{i}", list(map(str, range(size))), rng.integers(0, size, n), list(range(1, size)))
        for i, size in enumerate(sizes)
    ]
    values = [rng.normal(size=n) for _ in range(numerics)]
    design = Design(terms + [Term.numeric(f"x{i}", np.arange(n), x) for i, x in enumerate(values)], n)
    indicators = (np.eye(term.size)[term.codes, 1:] for term in terms)
    dense = np.column_stack([np.ones(n), *indicators, *(stats.zscore(x) for x in values)])
    beta, w, z = rng.normal(size=design.width), rng.random(n), rng.integers(0, 7, n)
    gram = dense.T @ (w[:, None] * dense)
    assert design.times(beta) == approx(dense @ beta)
    assert design.transposed_times(w) == approx(w @ dense)
    assert np.allclose(design.gram(w), gram)
    assert np.allclose(design.cross(z, 7, w), (np.eye(7)[z].T * w) @ dense)
    assert design.quadratic(gram) == approx(np.sum(dense @ gram * dense, axis=1))


@given(st.lists(st.sampled_from([1, 3, 128, 70_000, 2**31]), min_size=1, max_size=5), st.booleans())
def test_grouping_matches_unique_rows_however_large_the_key(sizes, ordered):
    rng = np.random.default_rng(0)
    codes = np.column_stack([rng.choice([0, size // 2, size - 1], 50) for size in sizes])
    codes = codes[np.lexsort(codes.T[::-1])] if ordered else codes
    found = group(list(zip(codes.T, sizes, strict=True)), 50)
    distinct, index = np.unique(codes, axis=0, return_inverse=True)
    assert np.array_equal(found.index, index.ravel())
    assert np.array_equal(codes[found.member], distinct)


def test_negative_binomial_shape_and_aic_agree_with_statsmodels():
    data = in_row_book(shape=1.2)
    model = glm.fit(data, "claims", factors=["area"], exposure="years", family="negative_binomial", base={"area": "a"})
    other = smf.negativebinomial("claims ~ area", data.to_pandas(), exposure=data["years"].to_numpy())
    other = other.fit(method="newton", start_params=[-0.8, 0.7, -0.2, 0.8], disp=False)
    assert model.statistics["shape"] == approx(1 / other.params["alpha"])
    assert model.statistics["aic"] == approx(other.aic)


@pytest.mark.parametrize(("power", "phi"), [(1.1, 0.05), (1.5, 2.0), (1.9, 0.01), (1.6, 1e-4)])
def test_tweedie_likelihood_is_the_compound_poisson_gamma_sum(power, phi):
    y, counts = np.array([0.3, 1.0, 7.0]), np.arange(1, 300_000)[:, None]
    rate, shape, scale = (
        y ** (2 - power) / (phi * (2 - power)),
        (2 - power) / (power - 1),
        phi * (power - 1) * y ** (power - 1),
    )
    direct = np.log(np.sum(stats.poisson.pmf(counts, rate) * stats.gamma.pdf(y, counts * shape, scale=scale), axis=0))
    family = family_named("tweedie", np.ones(3), power)
    assert saturated(family, Sample.of_rows(y, np.ones(3)), phi) == approx(direct.sum(), abs=1e-7)


@pytest.mark.system
def test_tweedie_power_is_recovered():
    data = in_row_book(rows=20_000)  # gamma claims of shape 2 give a power of 4/3
    model = glm.fit(data, "cost", factors=["area"], exposure="years", family="tweedie")
    assert model.statistics["power"] == approx(4 / 3, abs=0.02)


def test_likeliest_gamma_dispersion_maximises_scipys_density():
    data = rows(2, "gamma")
    model = glm.fit(data, "y", factors=["a"], weight="w", family="gamma", dispersion="ml")
    y, w, mu = data["y"].to_numpy(), data["w"].to_numpy(), model.residuals()["fitted"].to_numpy()
    best = optimize.minimize_scalar(lambda phi: -stats.gamma.logpdf(y, w / phi, scale=mu * phi / w).sum(), (0.05, 0.2))
    assert model.statistics["dispersion"] == approx(best.x, rel=1e-6)
    assert model.statistics["bic"] == approx(2 * best.fun + 5 * np.log(400))


def test_analysis_of_deviance_and_nested_tests_follow_separate_fits():
    data = rows(3, "gamma")
    fits = [
        smf.glm(f"y ~ {terms}", data.to_pandas(), family=F.Gamma(L.Log()), var_weights=data["w"].to_numpy()).fit(
            tol=1e-13
        )
        for terms in ("1", "C(a)", "C(a) + C(b)")
    ]
    small, large = (glm.fit(data, "y", factors=names, weight="w", family="gamma") for names in (["a"], ["a", "b"]))
    gains = -np.diff([fit.deviance for fit in fits])
    assert large.analysis_of_deviance()["statistic"].to_numpy() == approx(gains / fits[2].scale, rel=1e-6)
    assert large.test_against(small)["p_value"] == approx(stats.chi2.sf(gains[1] / fits[2].scale, 2), rel=1e-4)


def test_gini_weighs_exposure_and_takes_equal_predictions_as_one_block():
    # The blocks hold 3/4 and 1/4 of the exposure and half the claims each, so the area is 3/16 + 3/16.
    for claims in ([0.0, 2, 2], [2.0, 0, 2]):
        ranking = Ranking.by(np.array([0.3, 0.1 + 0.2, 1]), np.array([1.0, 2, 1]), np.array(claims))
        assert ranking.gini() == approx(0.25)
        assert ranking.bins(2)[0] == approx([4 / 3, 8 / 3])


def test_bad_models_are_refused_in_words():
    data = pl.DataFrame({"y": [0, 0, 1, 1], "x": [1, 2, 3, 4], "a": list("ppqq"), "b": list("rrss")})
    for options, words in (
        ({"numeric": ["x"], "family": "binomial"}, "did not converge"),
        ({"factors": ["a", "b"]}, "'a', 'b' cannot be told apart"),
        ({"family": "gamma"}, "gamma family cannot give"),
        ({"family": "tweedie", "power": 0.5}, "No Tweedie law"),
        ({"family": "poison"}, "Did you mean 'poisson'"),
    ):
        with pytest.raises(TarifaError, match=words):
            glm.fit(data, "y", **options)


def test_sums_over_exposures_match_those_taken_one_by_one():
    rng = np.random.default_rng(0)
    counts = rng.integers(1, 9, 20_000)
    cell = np.repeat(np.arange(len(counts)), counts)
    e, x = rng.lognormal(-1, 1, len(cell)), rng.lognormal(-3, 2.5, len(counts))
    exposures, grown = Exposures(e, np.append(0, np.cumsum(counts))), e * x[cell]
    for ours, terms in (
        ("logarithms", np.log1p(grown)),
        ("damped", e / (1 + grown)),
        ("twice_damped", e / (1 + grown) ** 2),
    ):
        assert np.allclose(getattr(exposures, ours)(x), np.bincount(cell, terms), rtol=1e-12, atol=0)


def test_a_runs_negative_binomial_on_cells_is_that_of_the_rows(tmp_path):
    data = in_row_book(shape=1.2)
    spec = IN_ROW + '[frequency]\nfamily = "negative_binomial"\nfactors = ["area"]'
    fit = derive(write(tmp_path, spec, policies=data)).models["frequency"].fit
    other = smf.negativebinomial("claims ~ area", data.to_pandas(), exposure=data["years"].to_numpy())
    other = other.fit(method="newton", start_params=[-0.8, 0.7, -0.2, 0.8], disp=False)
    assert fit.statistics()["cells"] == 3
    assert (fit.statistics()["shape"], fit.statistics()["aic"]) == approx((1 / other.params["alpha"], other.aic))
    assert np.log(fit.solution.mu[1:] / fit.solution.mu[0]) == approx(other.params.to_numpy()[1:3])
