"""Credibility against published figures, and the fixed point against plain alternation in statsmodels."""

import importlib.util

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from books import IN_ROW, ROOT, derive, in_row_book, lookup, public, read_csv, write
from tarifa import credibility

COUNTS = [144, 144, 174, 148, 151, 156, 168, 147, 140, 161]


def test_basraks_gamma_poisson_example():
    assert credibility.gamma_poisson(COUNTS, shape=500, rate=5).mean == approx(135.5333, abs=5e-5)
    posterior = credibility.gamma_poisson(COUNTS, shape=100, rate=1)
    assert posterior.estimate("squared") == approx(148.4545, abs=5e-5)
    assert posterior.estimate("absolute") == approx(stats.gamma(1633, scale=1 / 11).median())
    assert (posterior.z, posterior.estimate("all_or_nothing")) == approx((10 / 11, 1632 / 11))
    assert credibility.experience_factor(2, 0.5, shape=1.5) == approx(1.75)


def test_beta_binomial_and_normal_by_hand():
    beta = credibility.beta_binomial([1, 2], 5, alpha=2, beta=8)
    assert (beta.z, beta.mean, beta.mode, beta.median) == approx((0.5, 0.25, 4 / 18, stats.beta(5, 15).median()))
    normal = credibility.normal_normal([12, 14], mean=10, variance=1, within_variance=2)
    assert (normal.z, normal.median, normal.parameters["variance"]) == approx((0.5, 11.5, 0.5))


def test_an_unbalanced_panel_by_hand(tmp_path, cli):
    # s² = (2 + 8) / 3. The weighted mean is 6.8, and a = (76.8 − 10/3) / 2.4.
    (tmp_path / "t.csv").write_text("g;x;w\nA;1;1\nA;3;1\nB;8;1\nB;10;1\nB;12;1\nB;;0\n", "utf-8")
    status, out, errors = cli(
        "credibility",
        tmp_path / "t.csv",
        "--group",
        "G",
        "--ratio",
        "x",
        "--weight",
        "w",
        "--collective",
        "weighted",
        "--format",
        "csv",
    )
    k = (10 / 3) / ((76.8 - 10 / 3) / 2.4)
    assert status == 0 and "no weight" in errors
    assert read_csv(out)["premium"].to_list() == approx([(2 * 2 + k * 6.8) / (2 + k), (3 * 10 + k * 6.8) / (3 + k)])


def one_plain_round(data, y, w, family, power, relativities):
    """The GLM given U, by statsmodels, and then each factor's U given the rest."""
    each = {name: data[name].cast(pl.String).replace_strict(own).to_numpy() for name, own in relativities.items()}
    design, offset = (
        sm.add_constant(np.eye(3)[data["noise"].to_numpy(), 1:]),
        np.log(np.prod(list(each.values()), axis=0)),
    )
    fitted = sm.GLM(y, design, family, offset=offset, var_weights=w).fit(tol=1e-12, tol_criterion="params")
    base, result = np.exp(fitted.params[0]), {}
    for name in relativities:
        gamma = fitted.mu / each[name] / base
        panel = pl.DataFrame({"level": data[name], "x": y / gamma, "w": w * gamma ** (2 - power)})
        groups = credibility.buhlmann_straub(panel, "level", ratio="x", weight="w").groups
        result[name] = dict(zip(groups["group"], groups["z"] * groups["mean"] / base + 1 - groups["z"], strict=True))
    return result


@pytest.mark.parametrize("model", ["frequency", "severity", "pure_premium"])
def test_two_factors_reach_the_fixed_point(tmp_path, model):
    book = in_row_book(7, 6000).with_columns(
        pl.col("cost") * (1 + pl.col("size") / 9) * (1 + (pl.col("area") == "c") / 3)
    )
    spec = (
        "[frequency]\n" if model == "severity" else ""
    ) + f'[{model}]\nfactors = ["noise"]\ncredibility = ["area", "size"]'
    found = derive(write(tmp_path, IN_ROW + spec, policies=book)).tables()
    ours = {name: lookup(found["credibility"], "relativity", factor=name) for name in ("area", "size")}
    total, weight, family, power = {
        "frequency": ("claims", "years", sm.families.Poisson(), 1),
        "severity": ("cost", "claims", sm.families.Gamma(sm.families.links.Log()), 2),
        "pure_premium": ("cost", "years", sm.families.Tweedie(var_power=1.5), 1.5),
    }[model]
    data = book.filter(pl.col(weight) > 0)
    again = one_plain_round(data, (data[total] / data[weight]).to_numpy(), data[weight].to_numpy(), family, power, ours)
    for name, own in ours.items():
        assert np.ptp(list(own.values())) > 0.1 and again[name] == approx(own, abs=1e-9)
        assert lookup(found["tariff"], "relativity", factor=name) == approx(own)


@pytest.mark.parametrize("options", ["", 'family = "negative_binomial"', '[factors.size]\nmonotone = "decreasing"'])
def test_it_takes_few_rounds_where_z_is_near_one(tmp_path, options):
    spec = IN_ROW + f'[frequency]\nfactors = ["size"]\ncredibility = ["area"]\n{options}'
    found = derive(write(tmp_path, spec, policies=in_row_book(rows=30_000, frequency=4, shape=30)))
    assert found.tables()["credibility"]["z"].min() > 0.999 and found.models["frequency"].rounds < 40


def test_usage_in_the_french_fleet_takes_few_rounds(tmp_path):
    spec = f"""name = "fleet"\n[policies]\npath = '{public("fremotor2freq9907b.csv.gz")}'\nid = "IDpol"\nyear = "Year"
exposure = "Expo"\nclaim_count = "NbClaim"
[experience]\nyears = 9\n[frequency]\nfactors = ["VehPower"]\ncredibility = ["Usage", "VehType"]"""
    found = derive(write(tmp_path, spec), year=2008)
    assert found.tables()["credibility"]["z"].max() > 0.999 and found.models["frequency"].rounds < 30


@pytest.mark.system
def test_fifty_thousand_levels_and_a_factor_without_signal(tmp_path):
    rng = np.random.default_rng(0)
    place = np.arange(200_000) % 50_000
    claims = rng.poisson(0.5 * rng.gamma(4, 0.25, 50_000)[place])
    book = pl.DataFrame(
        {"zip": place, "half": np.arange(200_000) // 100_000, "years": 1, "claims": claims, "cost": claims}
    )
    book = pl.concat([book, book.with_columns(half=1 - pl.col("half"), zip=pl.col("zip") + 50_000)])
    found = derive(write(tmp_path, IN_ROW + '[frequency]\ncredibility = ["zip", "half"]', policies=book))
    structure = lookup(found.tables()["credibility_structure"], "value", factor="zip")
    assert structure["between_variance"] / structure["collective"] ** 2 == approx(0.25, rel=0.05)
    assert lookup(found.tables()["tariff"], "relativity", factor="half") == {"0": 1, "1": 1}
    assert found.models["frequency"].rounds < 20


@pytest.mark.system
def test_credibility_predicts_better_than_ignoring_or_fitting_the_factor():
    spec = importlib.util.spec_from_file_location("simulation", ROOT / "benchmarks" / "credibility.py")
    spec.loader.exec_module(simulation := importlib.util.module_from_spec(spec))
    errors = simulation.errors(seed=0, levels=200, rows=30_000)
    assert errors["credibility"] < 0.75 * min(errors["ignored"], errors["ordinary"])


def test_a_known_structure_and_groups_of_no_weight():
    rows = {"cohort": list("xxxxxyyz"), "g": list("aabccdde"), "x": [1, 3, None, 8, 10, 20, 22, None]}
    data = pl.DataFrame(rows | {"w": [1, 1, 0, 1, 1, 1, 1, 0]})
    known = credibility.buhlmann_straub(data.head(3), "g", ratio="x", weight="w", known=(10, 6, 1))
    assert known.groups.rows() == [("a", 2, 2, 0.25, 8), ("b", 0, None, 0, 10)]
    assert credibility.buhlmann_straub(data, "g", ratio="x", weight="w").groups["premium"][1] == approx(32 / 3)
    nested = credibility.hierarchical(data, "cohort", "g", ratio="x", weight="w")
    assert nested.groups["premium"][[1, 4]].to_list() == [nested.cohorts["premium"][0], nested.structure["collective"]]


def test_hachemeisters_lines_by_hand():
    """Both groups lie 1, −2 and 1 off their lines, so s² is 6. The lines pass 10 and 20, with slopes 1 and 5."""
    rows = {"g": list("aaabbbc"), "t": [1, 2, 3, 1, 2, 3, 3], "x": [10, 8, 12, 16, 18, 26, 0], "w": [1] * 6 + [0]}
    z, slope_z = 3 / (3 + 6 / (50 - 6 / 3)), 2 / (2 + 6 / (8 - 6 / 2))
    apart = 5 * z + 2 * 2 * slope_z
    lines = credibility.hachemeister(rows, "g", "t", ratio="x", weight="w")
    assert lines.groups["premium"].to_list() == approx([21 - apart, 21 + apart, 21])
