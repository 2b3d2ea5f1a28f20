"""Derived columns, `where` and lookups, in a run, a quote, the exports and the audit."""

import datetime as dt
import shutil

import duckdb
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from books import IN_ROW, calculated, derive, faults, lookup, price, read_csv, write
from tarifa import Store, TarifaError
from tarifa.database import query
from tarifa.ingest.values import parse
from tarifa.spelling import plain

SPEC = """name = "tiny"
max_set_aside = 0.5
[policies]
path = "policies.csv"
exposure = "years"
claim_count = "claims"
claim_amount = "cost"
where = "date(\\"sold on\\") >= DATE '2020-01-01'"
[policies.columns]
years = "number(days) / 365"
cost = "CASE WHEN claims = '0' THEN 0 ELSE number(mean) * number(claims) END"
district = "left(postcode, 2)"
per_tonne = "number(kw) / number(tonnes)"
[lookups.places]
path = "places.csv"
on = "district"
[factors.density]
bands = [100.5]
[factors.per_tonne]
bands = [60]
[frequency]
factors = ["density", "per_tonne"]
"""
POLICIES = """postcode;sold on;days;claims;mean;kw;tonnes
01100;13.01.2020;36.500;10;1.000,0;75;1,5
01200;01.02.2020;18.250;10;1.000,0;90;1,5
21000;01.02.2020;36.500;30;1.000,0;75;1,5
22000;01.02.2020;18.250;30;1.000,0;90;1,5
99000;01.02.2020;36.500;5;1.000,0;75;1,5
99000;01.02.2020;36.500;0;n/k;75;1,5
21000;01.02.2019;36.500;90;1.000,0;75;1,5
21000;31.02.2020;365;0;;75;1,5
21000;01.02.2020;365;0;;75;0
"""
PLACES = "district;density;name\n01;100,25;x\n21;100,75;y\n22;2.000,5;z\n23;500;w\n"
RISKS = pl.DataFrame({"postcode": ["01999", "23000", "77000"], "kw": ["90", "75", "75"], "tonnes": "1.5"})
PREMIUMS = [200, 300, 25]


@pytest.fixture(scope="module")
def version(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shaped")
    stored = price(write(folder / "files", SPEC, policies=POLICIES, places=PLACES), folder / "store")
    shutil.rmtree(folder / "files")
    return stored


def test_rows_are_shaped_as_the_file_writes_its_values(version, cli):
    assert lookup(version.table("reconciliation"), "rows", source="policies") == {
        "filtered": 1,
        "unreadable_value": 2,
        "used": 6,
    }
    assert version.table("set_aside")["line", "column", "value"].rows() == [
        (9, "where", "sold on = 31.02.2020"),
        (10, "per_tonne", "kw = 75; tonnes = 0"),
    ]
    assert version.table("experience")["exposure", "claims", "cost"].row(-1) == (500, 85, 85_000)
    assert "2 rows have a key that lookups.places lacks" in " ".join(version.table("warnings")["message"])
    store = ("--store", version.folder.parent)
    assert cli("audit", version.name, *store)[0] == 0
    followed = cli("sql", "SELECT days, years, density FROM policy_rows WHERE line = 5", "--format", "csv", *store)[1]
    assert read_csv(followed).rows() == [(18_250, 50, 2000.5)]


def test_a_quote_and_the_query_need_only_the_raw_columns(version, cli, tmp_path):
    with pytest.warns(UserWarning, match="lookups.places lacks.*'77'"):
        assert version.quote(RISKS)["gross_premium"].to_list() == PREMIUMS
    with pytest.raises(
        TarifaError, match=r"line 1: the column 'per_tonne' cannot be worked out from 'kw = 90; tonnes = 0'"
    ):
        version.quote(RISKS.head(1).with_columns(tonnes=0))
    with pytest.raises(TarifaError, match="Read the column as text"):
        version.quote(RISKS.head(1).with_columns(postcode=1999))
    assert cli("export", version.name, "--to", tmp_path / "t.sql", "--store", version.folder.parent)[0] == 0
    database, select = duckdb.connect(), (tmp_path / "t.sql").read_text("utf-8")
    database.register("risks", RISKS.with_columns(pl.col("kw").cast(int)).to_arrow())
    assert database.sql(select).pl()["gross_premium"].to_list() == PREMIUMS
    database.register("risks", RISKS.with_columns(pl.col("postcode").cast(int)).to_arrow())
    with pytest.raises(duckdb.Error, match="Read it as text"):
        database.sql(select).pl()


@pytest.mark.system
@pytest.mark.parametrize("per_tonne", ["number(kw) / number(tonnes)", "coalesce(number(kw) / number(tonnes), NULL)"])
def test_the_workbook_computes_what_it_can_and_asks_for_the_rest(tmp_path, cli, per_tonne):
    spec = SPEC.replace("number(kw) / number(tonnes)", per_tonne)
    version = price(write(tmp_path, spec, policies=POLICIES, places=PLACES), Store().path)
    assert cli("export", version.name, "--to", tmp_path / "t.xlsx")[0] == 0
    risks = RISKS.cast({"kw": float, "tonnes": float}).with_columns(per_tonne=pl.col("kw") / pl.col("tonnes"))
    inputs, premiums = calculated(tmp_path / "t.xlsx", risks)
    assert inputs == (["per_tonne", "postcode"] if "coalesce" in per_tonne else ["kw", "tonnes", "postcode"])
    assert premiums == PREMIUMS


@pytest.mark.system
def test_the_workbook_tidies_a_derived_key_and_knows_a_placeholder(tmp_path, cli):
    spec = IN_ROW + '[policies.columns]\noutward = "left(postcode, 3)"\nbuilt = "year(date(registered))"\n'
    spec += '[lookups.zones]\npath = "zones.csv"\non = "outward"\n[frequency]\nfactors = ["zone", "built"]\n'
    rows = "postcode,registered,years,claims,cost\nN1 9,2020-01-02,10,1,100\nSW1 2,2020-03-01,10,3,300\n"
    rows += "N1 8,9999-12-31,10,2,200\nSW1 3,9999-12-31,10,6,600\n"
    version = price(write(tmp_path, spec, policies=rows, zones="outward,zone\nN1,a\nSW1,b\n"), Store().path)
    assert cli("export", version.name, "--to", tmp_path / "t.xlsx")[0] == 0
    risks = pl.DataFrame({"postcode": ["N1 9", "N1 9"], "registered": [dt.date(2020, 5, 5), dt.date(9999, 12, 31)]})
    assert calculated(tmp_path / "t.xlsx", risks)[1] == [10, 20]


@pytest.mark.system
def test_last_years_tariff_keeps_its_own_lookup_and_columns(tmp_path):
    store = Store()
    store.approve(price(write(tmp_path, SPEC, policies=POLICIES, places=PLACES), store.path, 2025).name, "A")
    same = price(write(tmp_path, SPEC), store.path)
    assert same.table("change_relativities")["change"].to_list() == approx([0] * 5, abs=1e-9)
    moved = price(
        write(
            tmp_path,
            SPEC.replace(', "per_tonne"]', "]"),
            policies=POLICIES.rpartition("21000")[0],
            places=PLACES.replace("100,75", "1"),
        ),
        store.path,
    )
    assert lookup(moved.table("change_summary"), "value", against="previous")["old_premium"] == approx(85_000 / 500)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("(SELECT 1)", "subquery"),
        ("a IN (FROM 'x.csv')", "subquery"),
        ("read_text('x')", "read_text() is not allowed"),
        ("sum(number(a))", "sum() is not allowed"),
        ("count(*) OVER ()", "window"),
        ("now()", "now() is not allowed"),
        ("age(date(a))", "age() is not allowed"),
        ("current_setting('home_directory')", "is not allowed"),
        ("getenv('HOME')", "is not allowed"),
        ("CURRENT_USER", "is not allowed"),
        ("a::TIMESTAMPTZ", "is not allowed"),
        ("a FROM 'x.csv'", "more than one expression"),
        ("a; SELECT 2", "more than one expression"),
        ("a UNION SELECT 2", "more than one expression"),
        ("COLUMNS(*)", "not allowed"),
        ("lpad(a, number(a)::INT, 'x')", "width written out"),
        ("uper(a)", "Did you mean upper()?"),
        ("date(end)", "double quotes"),
        ("a / 365", "write number(…)"),
        ("left(yeras, 1)", "Did you mean 'years'?"),
    ],
)
def test_an_expression_that_is_wrong_or_reaches_out_is_refused_by_its_key(tmp_path, expression, words):
    spec = f'{IN_ROW}[policies.columns]\nx = """{expression}"""\n[frequency]\nfactors = ["x"]'
    with pytest.raises(TarifaError, match=r"policies\.columns\.x") as refusal:
        derive(write(tmp_path, spec, policies="a,years,claims,cost\n1,1,1,1\n"))
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("places", "words"),
    [
        ("district,density\n1,5\n1.0,6\n", "places.csv, line 2 and at places.csv, line 3"),
        ("district,density\n,5\n1,2\n", "no key"),
    ],
)
def test_a_lookup_has_one_row_for_each_key(tmp_path, places, words):
    with pytest.raises(TarifaError, match=words):
        derive(write(tmp_path, SPEC, policies=POLICIES, places=places))


def test_claims_are_shaped_too_and_an_id_may_be_derived(tmp_path):
    spec = 'name = "x"\n[policies]\npath = "policies.csv"\nid = "number"\n'
    spec += '[claims]\npath = "claims.csv"\npolicy = "policy"\n'
    spec += 'amount = "net"\nwhere = "kind <> \'glass\'"\n[claims.columns]\nnet = "number(paid) - number(excess)"\n'
    spec += 'policy = "split_part(policy, \'/\', 1)"\nspare = "1"\n[frequency]'
    claims = "policy,kind,paid,excess\nA/1,fire,500,100\nA/2,glass,70,0\nB/1,,90,0\n"
    derived = derive(write(tmp_path, spec, policies="number\nA\nB\n", claims=claims))
    assert derived.tables()["experience"]["claims", "cost"].row(-1) == (1, 400)
    assert faults(derived, "keys_take_effect").startswith("claims.columns.spare has no effect")


def test_a_column_derived_from_the_claims_is_no_factor(tmp_path):
    spec = IN_ROW + '[policies.columns]\nx = "number(cost) > 100"\n[frequency]\nfactors = ["x"]'
    with pytest.raises(TarifaError, match="cannot also be the factor 'x'"):
        price(write(tmp_path, spec), Store().path)


def test_a_placeholder_is_empty_in_the_versions_quotes_and_query(tmp_path, cli):
    spec = IN_ROW + 'year = "year"\n[factors.age]\nage_from = "born"\nbands = [60]\n[frequency]\nfactors = ["age"]'
    rows = "born,year,years,claims,cost\n1985-03-01,2025,100,10,10\n1950-03-01,2025,100,5,5\n1900-01-01,2025,10,3,3\n"
    version = price(write(tmp_path, spec, policies=rows), Store().path)
    risks = pl.DataFrame({"born": [dt.date(1900, 1, 1), dt.date(1905, 1, 1)]})
    with pytest.warns(UserWarning, match="placeholder"):
        assert version.quote(risks)["gross_premium"].to_list() == [0.3, 0.05]
    cli("export", version.name, "--to", tmp_path / "t.sql")
    database = duckdb.connect()
    database.register("risks", risks.to_arrow())
    assert database.sql((tmp_path / "t.sql").read_text("utf-8")).pl()["gross_premium"].to_list() == [0.3, 0.05]


def test_one_thing_spelt_two_ways_is_one_level_or_id(tmp_path):
    same = {"1.0": "1", "-2,00": "-2", "007.0": "007", "Ａ\u3000Ｂ": "A B", "a\xa0 b\u200b": "a b", "1000.000": "1000"}
    assert {text: plain(text) for text in same} == same
    assert all(plain(text) == text for text in ("1.10", "1.000", "10.5", "v1.0", "m²", "007"))
    spec = 'name = "x"\n[policies]\npath = "policies.csv"\nid = "id"\n[claims]\npath = "claims.csv"\npolicy = "id"\n'
    spec += '[factors.x]\ngroups = { g = ["2.0"] }\n[frequency]\nfactors = ["x"]'
    policies = "id,x\n1,1\n2.0,1.0\nＡ 1,2\n4,St. Ives\n5,St Ives\n"
    derived = derive(write(tmp_path, spec, policies=policies, claims="id\n1.0\n2\nA\xa01\n"))
    assert lookup(derived.tables()["one_way"], "claims") == {"1": 2, "g": 1, "St Ives": 0, "St. Ives": 0}
    assert "'St Ives', 'St. Ives'" in faults(derived, "spec_fits_book")


@given(st.lists(st.text("01.,- \xa0\u3000\u200b\tＡ１aeｶﾞ\u0301", max_size=6), min_size=1, max_size=20))
def test_python_polars_and_sql_spell_alike(texts):
    database = duckdb.connect()
    database.register("batch", pl.DataFrame({"text_0": texts, "#file": 0}).to_arrow())
    in_sql = database.sql(query("values/share_key", id_columns=[0], missing=[], width=1)).pl()["#key"]
    in_polars = parse(pl.Series(texts), "text", "", [])["value"]
    assert in_sql.to_list() == in_polars.to_list() == [plain(text) or None for text in texts]


def test_a_windows_path_in_double_quotes_gets_a_hint(tmp_path):
    with pytest.raises(TarifaError, match="single quotes"):
        derive(write(tmp_path, IN_ROW.replace("policies.csv", "C:\\new\\table.csv") + "[frequency]"))


def exposure_by_answer(folder, expression, keys=""):
    spec = f'{IN_ROW}{keys}\n[policies.columns]\nx = "if({expression}, 1, 0)"\n[frequency]\nfactors = ["x"]'
    rows = "a,years,claims,cost\n1.0,1,1,1\n1,2,1,1\nSt  Ives,4,1,1\n,8,1,1\nNA,16,1,1\n"
    return lookup(derive(write(folder, spec, policies=rows), "tariff_cells").tables()["one_way"], "exposure")


@pytest.mark.parametrize(
    ("expression", "years"),
    [
        ("a = '1.0'", 3),
        ("'1.0' <> a", 4),
        ("a IN ('St  Ives', '')", 28),
        ("CASE a WHEN '1.0' THEN true END", 3),
        ("nullif(a, '1.0') IS NULL", 27),
        ("a || ' ' = '1 '", 3),
    ],
)
def test_text_in_a_comparison_is_spelt_as_the_column_is(tmp_path, expression, years):
    assert exposure_by_answer(tmp_path, expression)["1"] == years


def test_looking_for_a_text_that_counts_as_empty_is_refused(tmp_path):
    with pytest.raises(TarifaError, match=r"policies\.columns\.x looks for 'NA'.*`missing`"):
        exposure_by_answer(tmp_path, "a = 'NA'")
    assert exposure_by_answer(tmp_path, "a = 'NA'", "missing = []")["1"] == 16


def years_kept(folder, where):
    rows = "a,b,iso,years,claims,cost\n9,31.12.2019,2019-12-31,0.25,1,1\n30,15.01.2021,2021-01-15,1,1,1\n"
    derived = derive(write(folder, f'{IN_ROW}where = "{where}"\n[frequency]', policies=rows), "tariff_cells")
    return derived.tables()["experience"]["exposure"][-1]


@pytest.mark.parametrize(
    ("where", "years"),
    [("years <> 0", 1.25), ("trim(years) NOT IN (0.3, 1)", 0.25), ("iso >= '2020-01-01'", 1), ("b < 'x'", 1.25)],
)
def test_text_is_compared_without_rounding_and_ordered_where_that_is_right(tmp_path, where, years):
    assert years_kept(tmp_path, where) == years


@pytest.mark.parametrize(
    ("where", "remedy"),
    [
        ("a >= '18'", "number"),
        ("a BETWEEN '1' AND '50'", "number"),
        ("b >= '2020-01-01'", "date"),
        ("year(date(least(b, '2020-01-01'))) = 2020", "date"),
    ],
)
def test_numbers_and_dates_are_not_ordered_by_their_letters(tmp_path, where, remedy):
    with pytest.raises(TarifaError, match=rf"policies\.where compares .* Write {remedy}\("):
        years_kept(tmp_path, where)


def test_two_digit_birth_years_in_an_expression_are_warned_of(tmp_path):
    spec = IN_ROW + 'date_format = "%d.%m.%y"\n[policies.columns]\nx = "2025 - year(date(born))"\n'
    rows = "born,years,claims,cost\n01.02.65,1,1,1\n01.02.75,1,1,1\n"
    derived = derive(write(tmp_path, spec + '[frequency]\nfactors = ["x"]', policies=rows), "tariff_cells")
    assert "as late as 2065" in faults(derived, "files_read_plainly")


CHAINED = """[policies.columns]
outward = "left(postcode, 3)"
is_short = "length(outward) = 2"
built = "date(left(key, 8))"
[factors.age]
age_from = "built"
bands = [5]
[frequency]
factors = ["is_short", "age"]
"""


def test_the_query_tidies_derived_text_before_the_next_column_reads_it(tmp_path, cli):
    rows = "postcode,key,year,years,claims,cost\nN1 9,20100101-A,2025,10,1,100\nSW1 2,20100101-B,2025,10,3,300\n"
    rows += "N1 8,20240101-A,2025,10,2,200\nSW1 3,20240101-B,2025,10,6,600\n"
    version = price(write(tmp_path, IN_ROW + 'year = "year"\n' + CHAINED, policies=rows), tmp_path / "store")
    assert cli("export", version.name, "--to", tmp_path / "t.sql")[0] == 0
    database = duckdb.connect()
    database.execute(f"CREATE TABLE risks AS FROM read_csv('{tmp_path / 'policies.csv'}', all_varchar = true)")
    assert database.sql((tmp_path / "t.sql").read_text("utf-8")).pl()["risk_premium"].to_list() == approx(
        [10, 30, 20, 60]
    )


def test_choosing_rows_by_their_claims_is_warned_of(tmp_path):
    spec = IN_ROW + 'where = "number(cost) < 5000"\n[frequency]\n'
    derived = derive(write(tmp_path, spec, policies="years,claims,cost\n1,1,100\n1,0,\n"))
    assert "policies.where chooses rows by their claims" in faults(derived, "no_factor_leaks")
