"""Automatic factors in a run, with ages, credibility, the cap, validation, the exports and the audit."""

import datetime as dt

import duckdb
import numpy as np
import polars as pl
import pytest
from pytest import approx

from books import AUTOMATIC as SPEC
from books import IN_ROW, automatic_book, calculated, derive, faults, lookup, price, read_csv, write
from tarifa import Store, TarifaError
from tarifa.audit.second_opinion import penalised_gap
from tarifa.models.description import estimates


@pytest.fixture(scope="module")
def version(tmp_path_factory):
    folder = tmp_path_factory.mktemp("automatic")
    return price(write(folder, SPEC, **automatic_book()), folder / "store")


RISKS = pl.DataFrame(
    {
        "born": [dt.date(2006, 5, 5), dt.date(1901, 1, 5), dt.date(1970, 1, 1), None],
        "zip": ["Z1", "Z2", "unsold", "nowhere"],
        "brand": ["b3", "b1", "new", "b2"],
        "power": [150.0, 1e6, 70.5, None],
        "model": "m1",
    }
)


def quoted(version):
    with pytest.warns(UserWarning) as caught:
        prices = version.quote(RISKS, explain=True, intervals=True)
    return prices, " ".join(str(warning.message) for warning in caught)


def test_the_table_is_fit_to_file(version):
    tariff, chosen = version.table("tariff"), version.table("automatic")
    outcomes = dict(chosen.filter(model="frequency")["factor", "outcome"].rows())
    assert outcomes == dict.fromkeys(["age", "zip", "brand", "power", "brand:power"], "kept") | {"noise": "no signal"}
    assert set(tariff["factor"]) == {"age", "zip", "brand", "power", "brand:power", "model"}
    ages = tariff.filter(factor="age")
    assert 3 < len(ages) < 40 and (ages["frequency"].diff().drop_nulls() <= 1e-12).all()
    assert ages["level"][0].startswith("<") and ages["level"][-1].startswith(">=")
    assert set(version.table("cells")["age"]) == set(ages["level"])
    tests = version.table("factor_tests").filter(model="frequency")
    assert tests["df"].sum() + 1 == approx(lookup(version.table("fit"), "value", model="frequency")["parameters"])


def test_any_value_is_quoted(version):
    prices, warnings = quoted(version)
    one_way, tariff = version.table("one_way").filter(factor="brand"), version.table("tariff")
    mean = np.average(tariff.filter(factor="brand")["relativity"], weights=one_way["exposure"])
    assert prices["brand_relativity"][2] == approx(mean) and "'brand' never seen, and get the mean" in warnings
    assert "nearby places" in warnings and "brand:power" not in warnings
    places = automatic_book()["places"].join(tariff.filter(factor="zip"), left_on="zip", right_on="level")
    squared = ((places["x"] - 1001) ** 2 + (places["y"] - 1003) ** 2).to_numpy()
    weights = np.maximum(1.5 * np.sort(squared)[5] - squared, 0)
    assert prices["zip_relativity"][2] == approx(np.exp(np.average(places["relativity"].log(), weights=weights)))
    assert prices["frequency_lower"].is_null().to_list() == [False, False, True, True]
    assert prices["frequency_lower"][0] < prices["frequency"][0] < 2 * prices["frequency_lower"][0]


def test_the_query_gives_the_premiums_of_quote(version, cli, tmp_path):
    assert cli("export", version.name, "--to", tmp_path / "t.sql", "--store", version.folder.parent)[0] == 0
    database = duckdb.connect()
    database.register("risks", RISKS.cast(pl.String).to_arrow())
    priced = database.sql((tmp_path / "t.sql").read_text("utf-8")).pl()
    for column in ("frequency", "severity", "gross_premium"):
        assert priced[column].to_list() == approx(quoted(version)[0][column].to_list(), rel=1e-9)
    assert priced["unseen"].to_list()[:3] == [None, None, "zip, brand"]


@pytest.mark.system
def test_the_workbook_gives_the_premiums_of_quote(version, cli, tmp_path):
    assert cli("export", version.name, "--to", tmp_path / "t.xlsx", "--store", version.folder.parent)[0] == 0
    assert calculated(tmp_path / "t.xlsx", RISKS)[1] == approx(quoted(version)[0]["gross_premium"].to_list())


@pytest.mark.system
def test_the_audit_the_rows_and_the_report(version, cli, tmp_path):
    store = ("--store", version.folder.parent)
    status, out, _ = cli("audit", version.name, *store)
    assert status == 0 and "same digest" in out and "penalised score equations" in out
    joined = 'FROM observations o JOIN cells USING (age, zip, brand, power, "brand:power", model)'
    sums = read_csv(
        cli("sql", f"SELECT sum(o.exposure * risk_premium), sum(o.cost) {joined}", "--format", "csv", *store)[1]
    )
    assert sums.row(0)[0] == approx(sums.row(0)[1])
    assert cli("export", version.name, "--to", tmp_path / "r.html", *store)[0] == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    for words in ("The curve of age", "A map of", "Relativities of brand by power", "by what they contribute"):
        assert words in page


@pytest.mark.system
def test_next_year_is_capped_against_other_bands(version, tmp_path):
    path = write(tmp_path, SPEC + "[change]\nmax_relativity_change = 0.02\n", **automatic_book(seed=1))
    run = derive(path, previous=version.rating)
    tables = run.tables()
    old_edges, new_edges = (rating.parts["age"].rule.bands for rating in (version.rating, run.rating))
    assert set(old_edges) < set(new_edges) and "'age' cut across" not in faults(run, "change_within_threshold")
    changes = tables["change_relativities"].drop_nulls("change")
    assert changes["change"].abs().max() == approx(0.02) and {"age", "zip"} <= set(changes["factor"])
    same = derive(write(tmp_path, SPEC, **automatic_book()), previous=version.rating).tables()
    assert lookup(same["change_summary"], "value")["change"] == approx(0, abs=1e-12)


def humped(rows=20_000):
    rng = np.random.default_rng(0)
    size = rng.integers(0, 20, rows)
    claims = rng.poisson(0.3 * 1.05**size * np.where((size >= 8) & (size < 12), 1.8, 1))
    return pl.DataFrame({"size": size, "years": 1, "claims": claims, "cost": rng.gamma(2 * claims, 500)})


HUMPED = IN_ROW + '[factors.size]\nbands = "auto"\n{}\n[frequency]\nautomatic = ["size"]\n'


def test_the_cost_of_monotone_is_that_of_a_run_with_it(tmp_path):
    free, held = (
        derive(write(tmp_path, HUMPED.format(key), policies=humped()), "diagnostics").tables()
        for key in ("", 'monotone = "increasing"')
    )
    row = free["contributions"].row(0, named=True)
    deviances = [lookup(tables["fit"], "value", model="frequency")["deviance"] for tables in (free, held)]
    assert row["direction"] == "increasing" and "12-<" in row["turns_back_at"]
    assert row["monotone_deviance"] == approx(deviances[1] - deviances[0], rel=0.1)


@pytest.mark.parametrize(
    "keys", ['[frequency]\nautomatic = ["size"]', '[frequency]\nfactors = ["size"]\n[factors.size]\nsmooth = 500']
)
def test_the_second_opinion_sees_a_wrong_penalised_estimate(tmp_path, keys):
    model = derive(write(tmp_path, IN_ROW + keys, policies=humped())).models["frequency"]
    stored = estimates(model)["coefficients"]
    wrong = stored.with_columns(pl.col("relativity") * pl.when(pl.col("level") == "5").then(1.001).otherwise(1))
    assert penalised_gap(model, stored) < 1e-8 and penalised_gap(model, wrong) > 1e-4


def test_each_fold_is_priced_without_itself(tmp_path):
    """A factor of noise with a level for every few rows looks good only in sample."""
    book = humped(6000).with_columns(policy=pl.int_range(pl.len()) // 2, lot=pl.int_range(pl.len()) % 151)
    spec = HUMPED.format("").replace("[policies]", '[policies]\nid = "policy"') + "{}\n[validation]\nfolds = 3\n"
    sound, noisy = (
        derive(write(tmp_path, spec.format(key), policies=book), "diagnostics").tables()
        for key in ("", 'factors = ["lot"]')
    )
    gains = [
        lookup(
            tables["validation"]
            .filter(model="frequency", statistic="deviance_gain")
            .rename({"sample": "level"})
            .drop("statistic"),
            "value",
        )
        for tables in (sound, noisy)
    ]
    assert set(gains[0]) == {"fitted", "folds"}
    assert gains[1]["folds"] < gains[0]["folds"] < gains[0]["fitted"] < gains[1]["fitted"]
    each = sound["folds"].filter(model="frequency", statistic="gini")["value"]
    spread = sound["cross_validation"].filter(model="frequency", statistic="gini").row(0, named=True)
    assert len(each) == 3 and (spread["mean"], spread["standard_deviation"]) == approx((each.mean(), each.std()))


@pytest.mark.system
def test_automatic_bands_of_a_plain_factor_are_few_and_a_pure_premium_takes_automatic_ones(tmp_path):
    spec = HUMPED.format("") + '[severity]\nfactors = ["size"]\n'
    tariff = derive(write(tmp_path, spec, policies=humped())).tables()["tariff"]
    assert tariff["severity"].n_unique() == 8 < tariff["frequency"].n_unique()
    spec = HUMPED.format("").replace("[frequency]", '[pure_premium]\npower = "estimate"')
    rates = derive(write(tmp_path, spec, policies=humped())).tables()["tariff"]["relativity"]
    assert rates.max() / rates.min() == approx(1.05**11 * 1.8, rel=0.2)


@pytest.mark.parametrize("values", [[5], [None], [5, None]])
def test_a_column_of_one_value_or_none_drops_out(tmp_path, values):
    book = humped(2000).with_columns(size=pl.Series(values * (2000 // len(values)), dtype=pl.Int64))
    derived = derive(write(tmp_path, HUMPED.format(""), policies=book), ("tariff", "diagnostics"))
    assert derived.tables()["tariff"].is_empty()


def test_values_that_differ_only_in_late_digits_are_warned_of(tmp_path):
    for start, is_said in ((202_501, True), (2001, False)):
        book = humped(2000).with_columns(pl.col("size") + start)
        run = derive(write(tmp_path, HUMPED.format(""), policies=book), "automatic_factors")
        assert ("are about 202500" in faults(run, "bands_can_be_made")) == is_said


def test_keys_that_do_not_suit_are_refused_or_warned_of(tmp_path):
    for key in ("base = 1", "smooth = 3"):
        with pytest.raises(TarifaError, match=key.split()[0]):
            derive(write(tmp_path, HUMPED.format(key), policies=humped(100)))
    derived = derive(write(tmp_path, HUMPED.format("") + "interactions = 2", policies=humped(2000)))
    assert "frequency.interactions has no effect" in faults(derived, "keys_take_effect")


@pytest.mark.system
def test_the_draft_is_automatic_and_finds_the_coordinates(tmp_path, cli):
    book = automatic_book(drivers=1500)
    policies = book["policies"].join(book["places"].rename({"x": "lon", "y": "lat"}), "zip")
    write(tmp_path, "", policies=policies.with_columns(bonus_malus=pl.int_range(pl.len()) % 20), claims=book["claims"])
    assert cli("init", tmp_path / "policies.csv", tmp_path / "claims.csv", "--to", tmp_path / "draft.toml")[0] == 0
    spec = price(tmp_path / "draft.toml", Store().path).spec
    assert spec.factor("zip").location == ["lon", "lat"] and spec.frequency.interactions == 8
    assert spec.banded_automatically == ["driver_age", "power", "noise", "bonus_malus_"]
