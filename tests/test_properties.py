"""What must hold of any book and spec, tried on seeded ones."""

import datetime as dt
import itertools
import json
import random
import warnings

import numpy as np
import polars as pl
import pytest
from pytest import approx

from books import derive, lookup, price, write
from tarifa import Store, TarifaError

DAY = dt.timedelta(1)


def toml(spec):
    """Keys are written in full, as a warning names them."""
    return "".join(f"{key} = {as_toml(value)}\n" for key, value in spec.items() if value is not None)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(inner)}" for key, inner in value.items()) + "}"
    return json.dumps(value)


def simulated(seed, drivers=500):
    """One row a term from an anniversary to the next, and the claims. Young drivers and area c are dear."""
    rng, terms, claims = np.random.default_rng(seed), [], []
    for policy in range(drivers):
        start = dt.date(2022, 1, 1) + int(rng.integers(0, 360)) * DAY
        born = start - int(rng.integers(18 * 366, 75 * 365)) * DAY
        risk = {"area": str(rng.choice(list("abcd"), p=[0.45, 0.3, 0.22, 0.03])), "kw": int(rng.integers(4, 12)) * 10}
        risk |= {"use": str(rng.choice(["own", "work"])), "zip": f"z{rng.integers(12)}"}
        for term in range(rng.integers(1, 4)):
            first, after = (start.replace(year=start.year + years) for years in (term, term + 1))
            rate = (
                0.5
                * (1 + (first - born < 30 * 365 * DAY))
                * (1 + (risk["area"] == "c"))
                * (1 + int(risk["zip"][1:]) / 9)
            )
            rate *= risk["kw"] / 80
            paid = np.round(rng.gamma(2, 5 * risk["kw"], rng.poisson(rate)), 2) + 1
            days = [first + int(rng.integers(0, (after - first).days)) * DAY for _ in paid]
            claims += [{"policy": policy, "date": day, "paid": amount} for day, amount in zip(days, paid, strict=True)]
            totals = {"n": len(paid), "cost": round(paid.sum(), 2), "year": first.year, "years": 1.0}
            terms.append({"policy": policy, "start": first, "end": after - DAY, "born": born, **risk, **totals})
    return pl.DataFrame(terms), pl.DataFrame(claims)


POLICIES = {"name": "x", "policies.path": "policies.csv", "policies.id": "policy"}
DATED = POLICIES | {"policies.start": "start", "policies.end": "end", "claims.path": "claims.csv"}
DATED |= {"claims.policy": "policy", "claims.date": "date", "claims.amount": "paid", "experience.years": 4}
IN_ROW = POLICIES | {"policies.exposure": "years", "policies.claim_count": "n", "policies.claim_amount": "cost"}
PLAIN = {"factors.kw.bands": [60, 90], "frequency.factors": ["area", "kw"], "severity.factors": ["kw"]}
AGES = {"factors.age.age_from": "born", "factors.age.bands": [21, 25, 30, 45, 60]}
OPTIONS = [
    {"factors.age.min_exposure": 70},
    {"factors.age.monotone": "decreasing"},
    {"factors.age.smooth": 20.0},
    {"factors.age.groups": {"young": ["<21", "21-<25"]}},
    {"factors.area.min_exposure": 60},
    {"frequency.credibility": ["zip"]},
    {"frequency.family": "negative_binomial"},
    {"frequency.control": ["use"]},
    {"experience.large_loss": 1500},
    {"experience.amount_trend": 0.04, "experience.count_development": [1.2, 1.1]},
    {"loadings.fixed_expense": 30, "loadings.safety": 0.1},
]


def random_spec(seed):
    spec = DATED | PLAIN | AGES | {"frequency.factors": ["age", "area", "kw"]}
    for option in random.Random(seed).sample(OPTIONS, 5):
        spec |= option
    return spec


def quotes(folder, spec, risks, **tables):
    version = price(write(folder, toml(spec), **tables), Store().path)
    with warnings.catch_warnings(action="ignore"):
        return version.quote(risks)["risk_premium"].to_numpy()


def long_rows(terms):
    return terms.group_by("policy", maintain_order=True).agg(pl.exclude("end").first(), pl.last("end"))


@pytest.mark.parametrize("seed", range(3))
def test_long_rows_other_names_and_another_currency_give_the_same_premiums(tmp_path, seed):
    (terms, claims), spec = simulated(seed), random_spec(seed)
    risks = terms.unique("policy", maintain_order=True)
    expected = quotes(tmp_path, spec, risks, policies=terms, claims=claims)
    assert quotes(tmp_path, spec, risks, policies=long_rows(terms)) == approx(expected, rel=1e-7)
    renamed = {"area": pl.col("area").replace({"a": "z", "b": "10", "c": "9"}), "zip": pl.col("zip").str.reverse()}
    assert quotes(tmp_path, spec, risks.with_columns(**renamed), policies=terms.with_columns(**renamed)) == approx(
        expected, rel=1e-7
    )
    money = {key: spec[key] * 7.5 for key in ("experience.large_loss", "loadings.fixed_expense") if key in spec}
    converted = claims.with_columns(pl.col("paid") * 7.5)
    assert quotes(tmp_path, spec | money, risks, policies=terms, claims=converted) == approx(7.5 * expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_claims_in_the_row_and_rows_split_or_pooled_give_the_same_premiums(tmp_path, seed):
    terms, claims = simulated(seed)
    by_year = {"policies.year": "year", "experience.amount_trend": 0.05, "experience.frequency_trend": -0.02}
    spec = IN_ROW | PLAIN | by_year
    expected = quotes(tmp_path, spec, terms, policies=terms)
    in_a_table = {key: value for key, value in spec.items() if "claim_" not in key}
    in_a_table |= {
        "claims.path": "claims.csv",
        "claims.policy": "policy",
        "claims.amount": "paid",
        "claims.year": "year",
    }
    dated = claims.join(terms, "policy").filter(pl.col("date").is_between("start", "end"))
    assert quotes(tmp_path, in_a_table, terms, claims=dated) == approx(expected, rel=1e-7)
    split = pl.concat([terms.with_columns(years=0.3), terms.with_columns(years=0.7, n=pl.col("n") * 0, cost=0.0)])
    pooled = terms.group_by("area", "kw", "year").agg(pl.first("policy"), pl.sum("years", "n", "cost"))
    for policies in (split, pooled):
        assert quotes(tmp_path, spec, terms, policies=policies) == approx(expected, rel=1e-7)


# Each of these binds on the simulated book wherever it acts at all.
CHANGES = {
    "factors.kw.fixed": {"<60": 0.31},
    "factors.kw.smooth": 500.0,
    "factors.kw.monotone": "decreasing",
    "factors.kw.min_exposure": 300,
    "factors.kw.groups": {"low": ["<60", "60-<90"]},
    "factors.kw.bands": [50, 80],
    "factors.area.groups": {"ac": ["a", "c"]},
    "factors.area.fixed": {"c": 0.77},
    "experience.amount_development": [1.3],
    "experience.count_development": [1, 1, 1, 1, 1.2],
    "experience.amount_trend": 0.1,
    "experience.frequency_trend": 0.1,
    "experience.cutoff": "03-31",
    "experience.lag": 3,
    "policies.end_inclusive": False,
    "loadings.safety": 0.2,
    "change.max_relativity_change": 0.01,
}
LAYOUTS = [DATED, IN_ROW, IN_ROW | {"policies.year": "year"}]
ROLES = [
    {"frequency.factors": ["area", "kw"], "severity.factors": ["kw"]},
    {"factors.both.interaction": ["area", "kw"], "frequency.factors": ["both"]},
    {"frequency.factors": ["area"], "frequency.credibility": ["kw"]},
    {"frequency.factors": ["area"], "diagnostics.factors": ["kw"]},
    {"pure_premium.factors": ["kw"]},
]


@pytest.mark.parametrize("place", range(len(ROLES)))
def test_a_changed_key_changes_the_price_or_is_named(tmp_path, place):
    terms, claims = simulated(place)
    spec = LAYOUTS[place % len(LAYOUTS)] | ROLES[place] | {"factors.kw.bands": [60, 90], "max_set_aside": 0.5}

    def outcome(spec):
        derived = derive(write(tmp_path, toml(spec), policies=terms, claims=claims), year=2025)
        rating = derived.rating
        prices = derived.tables()["cells"]["risk_premium"].unique().sort() * rating.loaded
        return prices.round_sig_figs(8).unique().sort().to_list(), " ".join(derived.tables()["warnings"]["message"])

    before, _ = outcome(spec)
    for key in random.Random(place).sample(list(CHANGES), 12):
        try:
            after, told = outcome(spec | {key: CHANGES[key]})
        except TarifaError:
            continue  # refused is not silent
        table = key.rpartition(".")[0]
        if "diagnostics.factors" in spec and key in (
            "factors.kw.bands",
            "factors.kw.groups",
            "factors.kw.min_exposure",
        ):
            continue  # these shape its table, and set no price
        assert after != before or key in told or f"{table} has no effect" in told, key


TARIFFS = [
    PLAIN,
    {"factors.kw.numeric": True, "frequency.factors": ["kw", "use"]},
    {"factors.area.groups": {"ab": ["a", "b"]}, "frequency.credibility": ["area", "zip"], "severity.factors": ["area"]},
    PLAIN | {"factors.both.interaction": ["use", "kw"], "frequency.factors": ["both"], "loadings.minimum_premium": 500},
    {"factors.place.column": "zip", "frequency.factors": ["place"], "policies.missing": ["z3"], "loadings.safety": 0.1},
]


@pytest.mark.parametrize(("old", "new"), [*itertools.pairwise([*TARIFFS, TARIFFS[0]])])
def test_the_comparison_with_last_year_is_that_of_quoting_the_same_rows(tmp_path, old, new, cli):
    store, (terms, _) = Store(), simulated(0)
    first = price(write(tmp_path, toml(IN_ROW | old), policies=simulated(1)[0]), store.path, 2025)
    store.approve(first.name, "A")
    second = price(write(tmp_path, toml(IN_ROW | new), policies=terms), store.path)
    with warnings.catch_warnings(action="ignore"):
        before, after = (version.quote(terms)["gross_premium"] for version in (first, second))
    summary = lookup(second.table("change_summary"), "value", against="previous")
    assert (summary["old_premium"], summary["new_premium"]) == approx((before.mean(), after.mean()), rel=1e-9)
    assert summary["share_up_over_10"] == approx((after / before > 1.1).mean())
    assert summary["share_at_mean_relativity"] == 0
    itself = json.loads(cli("diff", second.name, second.name, "--format", "json")[1])
    changes = [row["change"] for name in ("relativities", "segments", "premium") for row in itself[name]]
    assert len(changes) > 8 and changes == approx([0] * len(changes), abs=1e-9)
