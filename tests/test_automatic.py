"""Automatic factors in the library: known truths are recovered, and the algebra agrees with dense sums."""

import tracemalloc

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, sparse

from tarifa import TarifaError, glm
from tarifa.banding import round_edges, rounded_down
from tarifa.glm.penalties import between_places
from tarifa.glm.sparse_inverse import LayeredInverse


def age_curve(age):
    return 1 + 1.5 * np.exp(-(age - 18) / 6) + 0.4 * (age >= 75)


def simulated(seed=0, rows=60_000, places=250, pair=1.0):
    rng = np.random.default_rng(seed)
    age, brand, place = rng.integers(18, 90, rows), rng.integers(0, 10, rows), rng.integers(0, places, rows)
    x, y = rng.uniform(0, 100, (2, places))
    truth = 0.2 * age_curve(age) * np.exp(0.4 * np.sin(x / 18) * np.cos(y / 25))[place] * 1.06**brand
    truth *= np.where((brand == 3) & (age >= 60), pair, 1)
    columns = {"age": age, "brand": brand, "place": place, "x": x[place] + 1000, "y": y[place] + 1000, "truth": truth}
    noise = {"noise": rng.integers(0, 12, rows), "ripple": rng.normal(50, 10, rows)}
    return pl.DataFrame(columns | noise | {"claims": rng.poisson(truth)})


def fitted(book, **more):
    names = ["age", "brand", "place", "noise", "ripple"]
    bands = {"age": "auto", "ripple": "auto"}
    return glm.fit(book, "claims", automatic=names, bands=bands, location={"place": ["x", "y"]}, interactions=4, **more)


def error(model, book):
    return np.log(model.predict(book)["mean"] / book["truth"]).std()


def test_a_curve_and_a_map_are_recovered_and_noise_drops_out():
    book = simulated()
    model = fitted(book)
    table = model.coefficients
    assert table["factor"].unique(maintain_order=True).to_list() == ["(base)", "age", "brand", "place"]
    assert error(model, book) < 0.09 < np.log(book["truth"]).std() / 3
    assert len(table.filter(factor="age")) < 40
    predicted = model.predict(book)
    assert 0.85 < ((predicted["lower"] < book["truth"]) & (book["truth"] < predicted["upper"])).mean() < 0.999


def test_a_pair_is_found_and_no_other():
    book = simulated(pair=2.0)
    model = fitted(book)
    assert [name for name in model.coefficients["factor"].unique() if ":" in name] == ["age:brand"]
    affected = book.filter(pl.col("age") >= 65, brand=3)
    assert (model.predict(affected)["mean"] / affected["truth"]).mean() == approx(1, abs=0.15)


def test_noise_seldom_stays():
    def stays(seed):
        rng = np.random.default_rng(seed)
        book = pl.DataFrame(
            {"a": rng.integers(0, 8, 9000), "b": rng.integers(0, 40, 9000), "n": rng.poisson(0.4, 9000)}
        )
        return glm.fit(book, "n", automatic=["a", "b"], bands={"b": "auto"}).coefficients["factor"].n_unique() - 1

    assert sum(map(stays, range(30))) <= 6  # of 60


@pytest.mark.parametrize(("claims", "sigma"), [(2, 1.0), (60, 1.0), (600, 1.5)])
def test_levels_of_one_claim_do_not_pass_noise_off_as_signal(claims, sigma):
    def spread(seed):
        rng = np.random.default_rng(seed)
        book = pl.DataFrame({"place": rng.integers(0, 800, claims), "y": rng.lognormal(7, sigma, claims)})
        return np.ptp(np.log(glm.fit(book, "y", family="gamma", automatic=["place"]).predict(book)["mean"].to_numpy()))

    assert sum(spread(seed) > 0.01 for seed in range(10)) <= 2


def test_a_flat_curve_beside_a_dear_missing_level_converges():
    rng = np.random.default_rng(0)
    size = np.where(rng.random(20_000) < 0.5, np.nan, rng.integers(0, 17, 20_000))
    book = pl.DataFrame({"size": size, "n": np.where(np.isnan(size), 2, 1)}).fill_nan(None)
    means = glm.fit(book, "n", automatic=["size"], bands={"size": [4, 8, 12]}).predict(book)["mean"]
    assert means.to_numpy() == approx(book["n"].to_numpy(), rel=1e-3)


def test_strengths_maximise_the_restricted_likelihood():
    """Against a search over Laplace's approximation, with dense matrices and no code of ours."""
    rng = np.random.default_rng(1)
    a, b = rng.integers(0, 12, 6000), rng.integers(0, 9, 6000)
    claims = rng.poisson(np.exp(np.cumsum(rng.normal(0, 0.12, 12))[a] + rng.normal(0, 0.15, 9)[b]))
    x = np.hstack([np.ones((6000, 1)), np.eye(12)[a][:, 1:], np.eye(9)[b]])
    differences = np.diff(np.eye(12), axis=0)[:, 1:]

    def solved(strengths):
        s = sparse.block_diag([[[0]], strengths[0] * differences.T @ differences, strengths[1] * np.eye(9)]).toarray()
        beta = np.zeros(21)
        for _ in range(8):
            mu = np.exp(x @ beta)
            hessian = x.T * mu @ x + s
            beta += np.linalg.solve(hessian, x.T @ (claims - mu) - s @ beta)
        fit = claims @ (x @ beta) - mu.sum() - beta @ s @ beta / 2
        return fit + (np.log(strengths) @ [11, 9] - np.linalg.slogdet(hessian)[1]) / 2, mu

    best = np.exp(optimize.minimize(lambda logs: -solved(np.exp(logs))[0], [4, 4], method="Nelder-Mead").x)
    book = pl.DataFrame({"a": a, "b": b, "claims": claims})
    model = glm.fit(book, "claims", automatic=["a", "b"], bands={"a": range(1, 12)})
    ours = [model.statistics["strength:a"], model.statistics["strength:b"]]
    assert ours == approx(best, rel=0.06)
    assert model.predict(book)["mean"].to_numpy() == approx(solved(np.array(ours))[1], rel=1e-7)


@pytest.mark.system
def test_two_wide_factors_solve_their_score_equations_without_a_dense_square():
    book = simulated(places=6000).with_columns(car=pl.int_range(pl.len()) % 3000)
    rng = np.random.default_rng(3)
    book = book.with_columns(claims=rng.poisson(book["truth"] * rng.gamma(8, 1 / 8, 3000)[book["car"]]))
    tracemalloc.start()
    model = glm.fit(book, "claims", automatic=["place", "car"], location={"place": ["x", "y"]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 4
    left = np.bincount(book["car"], book["claims"] - model.predict(book)["mean"])
    effects = model.coefficients.filter(factor="car")["estimate"].to_numpy()
    assert left == approx(model.statistics["strength:car"] * effects, abs=1e-6)
    assert model.statistics["strength:car"] == approx(8, rel=0.3)


def test_the_layered_inverse_is_the_inverse():
    rng = np.random.default_rng(0)
    matrix = between_places(rng.uniform(0, 1, (500, 2))).matrix + sparse.diags_array(rng.uniform(0, 2, 500))
    inverse, dense = LayeredInverse(sparse.csr_array(matrix)), np.linalg.inv(matrix.toarray())
    assert inverse.diagonal() == approx(np.diag(dense)) and inverse.times(np.eye(500)) == approx(dense, abs=1e-12)
    assert inverse.log_determinant == approx(-np.linalg.slogdet(dense)[1])


def test_new_values_get_no_wild_price():
    book = simulated(rows=20_000)
    model = fitted(book, monotone={"age": "decreasing"})
    assert (model.coefficients.filter(factor="age")["relativity"].diff().drop_nulls() <= 1e-12).all()
    known = book.head(50)
    with pytest.warns(UserWarning, match="new 'place'"):
        moved = model.predict(known.with_columns(place=-1))
    assert np.log(moved["mean"] / model.predict(known)["mean"]).abs().max() < 0.15 and moved["lower"].is_null().all()
    assert model.predict(known.with_columns(age=500)).equals(model.predict(known.with_columns(age=89)))


@pytest.mark.parametrize("family", ["gamma", "tweedie", "negative_binomial", "gaussian"])
def test_other_families_follow_the_curve_in_any_unit(family):
    rng = np.random.default_rng(2)
    age = rng.integers(18, 90, 8000)
    counts = rng.poisson(age_curve(age) * rng.gamma(4, 1 / 4, 8000))
    y = {"negative_binomial": counts, "tweedie": rng.gamma(2 * counts, 0.5)}.get(
        family, rng.gamma(3, age_curve(age) / 3)
    )
    book = pl.DataFrame({"age": age, "y": y, "cents": 100.0 * y, "truth": age_curve(age)})
    models = [
        glm.fit(book, response, family=family, automatic=["age"], bands={"age": "auto"})
        for response in (["y"] if family == "negative_binomial" else ["y", "cents"])
    ]
    assert error(models[0], book) < 0.08 and error(models[-1], book) == approx(error(models[0], book), abs=1e-3)


@given(st.lists(st.floats(-1e9, 1e9).map(lambda value: round(value, 9)), min_size=2, max_size=400))
def test_edges_part_values_as_their_rounded_ones(values):
    values = np.array(values)
    distinct, counts = np.unique(rounded_down(values), return_counts=True)
    edges = round_edges(distinct, counts.astype(float), 16)
    bands = np.searchsorted(edges, values, "right")
    assert (bands == np.searchsorted(edges, rounded_down(values), "right")).all()
    assert len(set(bands)) == len(edges) + 1 <= 16 and all(float(f"{edge:.4g}") == edge for edge in edges)


def test_edges_are_round():
    assert round_edges(np.array([0.29, 50, 54, 1000, 5000]), np.ones(5), 8) == [50, 54, 1000, 5000]
    assert round_edges(np.arange(1.0, 400), np.ones(399), 4) == [100, 200, 300]


def test_arguments_that_would_do_nothing_are_refused():
    with pytest.raises(TarifaError, match="automatic"):
        glm.fit(simulated(rows=100), "claims", factors=["age"], bands={"age": "auto"})


def test_a_row_or_two_in_a_jagged_tail_set_no_price():
    rng = np.random.default_rng(0)
    level = rng.integers(0, 20, 20_000)
    book = pl.DataFrame({"level": [*level, 40, 41], "claims": [*rng.poisson(np.where(level % 2, 0.5, 0.1)), 9, 9]})
    model = glm.fit(book, "claims", automatic=["level"], bands={"level": "auto"})
    assert model.predict(book)["mean"].max() < 0.65
