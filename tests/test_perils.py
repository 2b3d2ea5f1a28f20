"""Several perils in one premium, and sums insured: by hand, and against each peril priced alone."""

import datetime as dt

import duckdb
import numpy as np
import polars as pl
import pytest
from pytest import approx

from books import DATED, IN_ROW, calculated, derive, faults, lookup, motor_book, price, read_csv, write
from tarifa import CheckFailedError, Store, TarifaError

WHOLE = ("whole_tariff",)
FACTORS = """
[factors.age]
age_from = "born"
bands = [30, 60]
[factors.power]
bands = "auto"
"""
MODELS = '[frequency]\nfactors = ["age", "area"]\n[severity]\nfactors = ["area"]\n'
DAMAGE = [
    'large_loss = 4000\namount_trend = 0.05\nrecoveries = "net"',
    "count_development = [1.3, 1.1]\namount_development = [1.5, 1.2]\nfrequency_trend = -0.04",
]
DAMAGE_MODELS = [
    {"frequency": 'automatic = ["power", "area"], credibility = ["zip"]', "severity": 'proportional_to = "value"'},
    {"frequency": 'family = "negative_binomial", factors = ["age"]', "severity": 'factors = ["age"]'},
    {"pure_premium": 'factors = ["area"], control = ["year"], proportional_to = "value"'},
]


def book(seed=0):
    """Three in five buy `damage`, and only they have a value."""
    tables = motor_book(seed, 1500)
    rng = np.random.default_rng(seed)
    driver = pl.col("policy").cast(pl.Int64)
    buys = driver % 5 < 3
    policies = tables["policies"].with_columns(
        cover=pl.when(buys).then(pl.lit("full")).otherwise(pl.lit("basic")),
        value=pl.when(buys).then(5000 + 1000 * (driver % 17)),
        level=(driver % 3).cast(pl.String),
    )
    claims = tables["claims"]
    is_damage = buys & pl.lit(rng.random(len(claims)) < 0.6)
    paid = pl.when(pl.int_range(pl.len()) % 40 == 0).then(-pl.col("paid") / 2).otherwise("paid")
    return {
        "policies": policies,
        "claims": claims.with_columns(kind=pl.when(is_damage).then(pl.lit("OD")).otherwise(pl.lit("TPL")), paid=paid),
    }


def together(keys=DAMAGE[0], models=DAMAGE_MODELS[0], more="", policies=""):
    own = "\n".join(f"{name} = {{ {model} }}" for name, model in models.items())
    return (
        DATED.format(policies=policies, claims="")
        + f"[experience]\nyears = 3\n{FACTORS}{MODELS}"
        + '[perils.liability]\nonly = { kind = "TPL" }\n'
        + f'[perils.damage]\nonly = {{ kind = "OD" }}\ncovered = "cover = \'full\'"\n{keys}\n{own}\n{more}'
    )


def damage_alone(keys, models):
    own = "\n".join(f"{name} = {{ {model} }}" for name, model in models.items())
    sources = DATED.format(policies="where = \"cover = 'full'\"", claims='only = { kind = "OD" }')
    return f"{own}\n{sources}[experience]\nyears = 3\n{keys}\n{FACTORS}"


def liability_alone(policies="", more=""):
    return (
        DATED.format(policies=policies, claims='only = { kind = "TPL" }')
        + f"[experience]\nyears = 3\n{FACTORS}{MODELS}{more}"
    )


def assert_same_tariff(tables, peril, alone, names=("tariff", "premium", "experience", "fit", "layers")):
    for name in names:
        ours = tables[name].filter(peril=peril).select(alone[name].columns)
        for column in alone[name]:
            expected = approx(column.to_numpy(), rel=1e-7, nan_ok=True) if column.dtype.is_float() else column.to_list()
            assert ours[column.name].to_numpy().tolist() == expected, (name, column.name)


@pytest.mark.system
@pytest.mark.parametrize("seed", range(3))
def test_each_peril_is_priced_as_a_spec_of_it_alone_would(tmp_path, seed):
    keys, models = DAMAGE[seed < 2], DAMAGE_MODELS[seed]
    tables = derive(write(tmp_path, together(keys, models), **book(seed)), (*WHOLE, "diagnostics")).tables()
    for peril, spec in (("damage", damage_alone(keys, models)), ("liability", liability_alone())):
        alone = derive(write(tmp_path, spec), ("tariff", "diagnostics")).tables()
        assert_same_tariff(tables, peril, alone)
    assert tables["reconciliation"].filter(source="claims")["rows"].sum() == len(book(seed)["claims"])


SCALE = '[bonus_malus]\nscale = "three_category"\nrelativities = "bayes"\nlapse_rate = 0.1\n'


@pytest.mark.system
def test_a_scale_of_one_peril_is_that_perils_own_and_of_both_counts_all_claims(tmp_path):
    one = derive(write(tmp_path, together(more=SCALE + 'perils = ["liability"]'), **book()), WHOLE).tables()
    assert_same_tariff(
        one, "liability", derive(write(tmp_path, liability_alone(more=SCALE))).tables(), ("tariff", "premium")
    )
    assert "bonus_malus" not in one["tariff"].filter(peril="damage")["factor"]
    both = derive(write(tmp_path, together("", {}, SCALE)), WHOLE).tables()
    summary = lookup(both["bonus_malus_summary"], "value")
    claims, years = both["perils"]["claims"].sum(), both["perils"]["exposure"].max()
    assert summary["frequency"] == approx(claims / years) and summary["shape"] == approx(1.5, rel=0.35)


LOADED = SCALE + 'perils = ["liability"]\n[loadings]\nfixed_expense = 20\nexpense_ratio = 0.2\nsafety = 0.1\n'
RISKS = pl.DataFrame(
    {
        "cover": ["full", "basic", None, "full"],
        "born": dt.date(1980, 1, 1),
        "area": "north",
        "power": 80.0,
        "zip": ["Z1", "Z1", "new", "new"],
        "value": [1e6, None, -1, 7000],
        "bonus_malus": ["1", "2", "3", "1"],
    }
)


@pytest.fixture(scope="module")
def version(tmp_path_factory):
    folder = tmp_path_factory.mktemp("perils")
    return price(write(folder, together(more=LOADED), **book()), folder / "store")


def risks_for(version):
    return RISKS.with_columns(bonus_malus=pl.Series(version.rating.scale.levels).gather([0, 1, 2, 0]))


def quoted(version, **more):
    with pytest.warns(UserWarning, match="^1 risks have a (level of 'zip' never seen|'cover'|'value)"):
        return version.quote(risks_for(version), **more)


def test_a_quote_adds_up_the_perils_bought_and_loads_once(version):
    prices = quoted(version, explain=True, intervals=True)
    liability, damage = prices["risk_premium_liability"], prices["risk_premium_damage"]
    assert damage[1] == damage[2] == 0 and prices["risk_premium"].to_list() == approx((liability + damage).to_list())
    assert damage[0] / prices["zip_relativity_damage"][0] / damage[3] == approx(1e6 / 7000)
    scaled = liability * prices["bonus_malus_relativity_liability"] * prices["bonus_malus_balance_liability"]
    assert prices["gross_premium"].to_list() == approx((((scaled + damage) * 1.1 + 20) / 0.8).to_list(), abs=0.005)
    assert prices["frequency_lower_damage"].is_null().to_list() == [False, True, True, False]
    with pytest.raises(TarifaError, match="'value': '-1' is not positive"):
        version.quote(risks_for(version).with_columns(cover=pl.lit("full")).drop_nulls())


def test_the_query_and_the_csv(version, cli, tmp_path):
    for suffix in ("sql", "csv"):
        assert cli("export", version.name, "--to", tmp_path / f"t.{suffix}", "--store", version.folder.parent)[0] == 0
    database = duckdb.connect()
    database.register("risks", risks_for(version).cast(pl.String).to_arrow())
    priced, prices = database.sql((tmp_path / "t.sql").read_text("utf-8")).pl(), quoted(version)
    for column in prices.columns[RISKS.width :]:
        assert priced[column].to_list() == approx(prices[column].to_list(), rel=1e-9)
    assert priced["unseen"].to_list() == [None, None, None, "damage: zip"]
    assert pl.read_csv(tmp_path / "t.csv").filter(factor="(base)")["peril"].to_list() == ["liability", "damage"]


@pytest.mark.system
def test_the_workbook(version, cli, tmp_path):
    assert cli("export", version.name, "--to", tmp_path / "t.xlsx", "--store", version.folder.parent)[0] == 0
    inputs, premiums = calculated(tmp_path / "t.xlsx", risks_for(version))
    assert "cover" in inputs and premiums == approx(quoted(version)["gross_premium"].to_list())


@pytest.mark.system
def test_the_audit_the_rows_the_catalogue_and_the_report(version, cli, tmp_path):
    store = ("--store", version.folder.parent)
    status, out, _ = cli("audit", version.name, *store)
    assert status == 0 and "same digest" in out and "damage severity model" in out
    select = (
        "SELECT peril, sum(exposure) AS exposure, sum(claims) AS claims FROM observations GROUP BY ALL ORDER BY 1 DESC"
    )
    sums = read_csv(cli("sql", select, "--format", "csv", *store)[1])
    assert sums.rows() == [approx(row) for row in version.table("perils").select(sums.columns).rows()]
    with duckdb.connect(version.folder.parent / "tariffs.duckdb", read_only=True) as catalogue:
        assert catalogue.sql("SELECT count(DISTINCT peril) FROM tariff").fetchall() == [(2,)]
    assert cli("export", version.name, "--to", tmp_path / "r.html", *store)[0] == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("by peril") < page.index("<h2>Liability") < page.index("<h2>Damage") and "never seen" in page


def mean_quote(version, policies):
    """Of the rows of 2024 alone, which all have the age of that January."""
    return np.average(version.quote(policies, "2024-01-01")["gross_premium"], weights=policies["years"])


YEARLY = """name = "tiny"
[policies]
path = "policies.csv"
exposure = "years"
{}
[frequency]
factors = ["area"]
[loadings]
fixed_expense = 10
"""
FIRE = '[perils.fire]\nclaim_count = "fires"\nclaim_amount = "burnt"\n'
THEFT = '[perils.theft]\nclaim_count = "thefts"\nclaim_amount = "stolen"\ncovered = "alarm = \'yes\'"\n'
HOMES = "area,alarm,years,fires,burnt,thefts,stolen\na,yes,10,1,100,2,40\na,no,10,1,100,,\n"
HOMES += "b,yes,10,3,300,1,20\nb,no,30,9,900,0,0\n"
SHAPES = {"none": 'claim_count = "fires"\nclaim_amount = "burnt"', "fire": FIRE, "both": FIRE + THEFT}


@pytest.mark.system
@pytest.mark.parametrize(("old", "new"), [("none", "both"), ("fire", "both"), ("both", "fire"), ("both", "none")])
def test_the_comparison_is_that_of_quotes_when_perils_come_and_go(tmp_path, cli, old, new):
    store = Store()
    before = price(write(tmp_path, YEARLY.format(SHAPES[old]), policies=HOMES), store.path, 2025)
    store.approve(before.name, "me")
    spec = YEARLY.format(SHAPES[new]) + "[change]\nmax_relativity_change = 0.1\n"
    after = price(write(tmp_path, spec, policies=HOMES.replace(",9,900", ",19,1900")), store.path)
    rows = read_csv(HOMES)
    change = mean_quote(after, rows) / mean_quote(before, rows) - 1
    assert after.manifest["headline"]["change"] == approx(change)
    summary = read_csv(cli("diff", before.name, after.name, "--table", "summary", "--format", "csv")[1])
    assert lookup(summary, "value")["change"] == approx(change) and cli("diff", before.name, after.name)[0] == 0
    fire = after.table("tariff").filter(level="a").head(1)
    warnings = " ".join(after.table("warnings")["message"])
    assert fire["relativity"].item() == approx(0.1 / 0.55 if new == "none" else 0.9 / 3)
    assert ("capped" in warnings) == (old != "none") and cli("audit", after.name)[0] == 0


def test_claims_in_rows_of_a_peril_not_bought_are_set_aside_and_the_row_is_used(tmp_path):
    path = write(
        tmp_path, "max_set_aside = 0.3\n" + YEARLY.format(FIRE + THEFT), policies=HOMES.replace(",0,0", ",1,7")
    )
    tables = derive(path, WHOLE).tables()
    assert tables["set_aside"].select("line", "reason", "column", "amount").rows() == [
        (5, "outside_cover", "thefts", 7)
    ]
    assert tables["perils"]["exposure", "claims", "cost"].rows() == [(60, 14, 1400), (20, 3, 60)]
    with pytest.raises(CheckFailedError, match="outside_cover"):
        derive(write(tmp_path, YEARLY.format(FIRE + THEFT)), WHOLE)


def test_a_reversal_takes_back_each_perils_claims(tmp_path):
    rows = "id," + HOMES.replace("\n", "\n1,").removesuffix("1,") + "1,a,yes,-4,0,0,-1,-15\n"
    tables = derive(write(tmp_path, YEARLY.format('id = "id"\n' + FIRE + THEFT), policies=rows), WHOLE).tables()
    assert tables["perils"]["exposure", "claims", "cost"].rows() == [(56, 14, 1400), (16, 2, 45)]


def test_a_claim_has_one_peril_and_its_cover(tmp_path):
    tables = book()
    strays = tables["claims"].filter(pl.col("date").dt.year() == 2024, pl.col("paid") > 0)
    uncovered = strays.filter(pl.col("policy").cast(pl.Int64) % 5 == 4)[:2].with_columns(kind=pl.lit("OD"))
    tables["claims"] = pl.concat([tables["claims"], strays[:1].with_columns(kind=pl.lit("GLASS")), uncovered])
    derived = derive(write(tmp_path, together(), **tables), "exposure")
    outcomes = lookup(derived.tables()["reconciliation"], "rows", source="claims")
    assert (outcomes["no_peril"], outcomes["outside_cover"]) == (1, 2) and "`only`" in faults(
        derived, "rows_as_expected"
    )
    with pytest.raises(TarifaError, match=r"line \d+ meets both perils.liability.only and perils.damage.only"):
        derive(write(tmp_path, together().replace('kind = "OD"', 'kind = ["OD", "TPL"]')), "exposure")


@pytest.mark.parametrize(
    ("perils", "words"),
    [
        (FIRE + FIRE.replace("fire]", "again]"), "charged twice"),
        (FIRE + '[perils.theft]\nclaim_count = "thefts"', "needs claim_amount"),
        (FIRE + THEFT.replace("alarm = 'yes'", "alarm"), "perils.theft.covered must be true or false"),
        (FIRE + "years = 2", "years"),
        (FIRE + 'frequency = { factors = ["thefts"] }\n' + THEFT, "perils.theft.claim_count"),
    ],
)
def test_perils_that_make_no_sense_are_refused(tmp_path, perils, words):
    with pytest.raises(TarifaError, match=words):
        price(write(tmp_path, YEARLY.format(perils), policies=HOMES), Store().path)


def test_a_mean_in_proportion_and_the_layers_by_hand(tmp_path):
    rows = "payroll,years,claims,cost\n100,1,1,10\n300,2,2,180\n0,1,1,5\n,1,0,0\n"
    spec = "max_set_aside = 0.5\n" + IN_ROW + '[frequency]\nproportional_to = "payroll"'
    version = price(write(tmp_path, spec, policies=rows), Store().path)
    assert version.table("set_aside")["reason"].to_list() == ["unreadable_value", "missing_value"]
    with pytest.warns(UserWarning, match="outside the book's 100 to 300"):
        assert version.quote(pl.DataFrame({"payroll": [7000]})).row(0)[1:4] == approx((30, 190 / 3, 1900))
    layer = version.table("layers").filter(amount=50).row(0)
    assert layer[1:] == approx((2 / 3, 110 / 190, 80 / 190, 110 / 190, 190 / 110))


def test_a_value_behind_covered_that_the_book_never_held_is_warned_of(tmp_path):
    version = price(write(tmp_path, YEARLY.replace("{}", SHAPES["both"]), policies=HOMES), tmp_path / "store")
    known = version.quote(pl.DataFrame({"area": "a", "alarm": ["yes", "no"]}))
    with pytest.warns(UserWarning, match="2 risks have a 'alarm' that the book never held.*without theft: 'YES'"):
        new = version.quote(pl.DataFrame({"area": "a", "alarm": ["YES", None]}))
    assert new["risk_premium"].to_list() == [known["risk_premium"][1]] * 2
