"""Quotes by hand, and the exports against them."""

import datetime as dt
import json
import shutil
import subprocess
import sys

import duckdb
import numpy as np
import openpyxl
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx

from books import DATED, IN_ROW, in_row_book, motor_book, price, read_csv, write
from tarifa import Store, TarifaError

AREAS = ("=1+1", "O'Brien", "<b>a*", "007", "o'brien")
PRICES = ["frequency", "severity", "risk_premium", "gross_premium"]
LOADINGS = "[loadings]\nsafety = 0.1\nprevention = 0.2\nfixed_expense = 8\nexpense_ratio = 0.2\nminimum_premium = {}\n"
RICH = """[factors.age]\nage_from = "born"\nbands = [30, 60]\n[factors.power]\nnumeric = true
[factors.zip]\ngroups = { "Z'x" = ["Z1", "Z2"] }\nmin_exposure = 70
[factors.both]\ninteraction = ["area", "age"]\nmin_exposure = 120
[frequency]\nfactors = ["both", "power"]\ncredibility = ["zip"]\n[severity]\nfactors = ["area"]
[bonus_malus]\nscale = "malaysia"\nlapse_rate = 0.1\n"""


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    folder, book = tmp_path_factory.mktemp("rich"), motor_book(areas=AREAS)
    version = price(
        write(folder, DATED.format(policies="", claims="") + RICH + LOADINGS.format(900), **book), folder / "store"
    )
    risks = book["policies"].unique("policy", maintain_order=True).head(19).select("born", "power", "area", "zip")
    risks = risks.with_columns(bonus_malus=pl.Series(["5", "0", None, "3"] * 5)[:19])
    risks[0, "zip"], risks[1, "zip"], risks[1, "born"], risks[2, "born"] = (
        "new",
        "Z2",
        dt.date(1966, 1, 1),
        dt.date(1966, 1, 2),
    )
    with pytest.warns(UserWarning):
        return version, risks, version.quote(risks)


def export(cli, version, target):
    assert cli("export", version.name, "--to", target, "--store", version.folder.parent)[0] == 0
    return target


def test_a_quote_by_hand(tmp_path, cli):
    spec = (
        IN_ROW
        + '[frequency]\nfactors = ["area"]\n[bonus_malus]\nscale = "three_category"\nlapse_rate = 1\n'
        + LOADINGS.format(150)
    )
    version = price(
        write(tmp_path, spec, policies="area,years,claims,cost\na,100,10,10000\nb,50,15,15000\n"), tmp_path / "store"
    )
    (tmp_path / "r.csv").write_text("Area,bonus_malus,frequency\nb,1,x\na,2,y\na,,z\n", "utf-8")
    status, out, errors = cli("quote", tmp_path / "r.csv", "--version", version.name, "--format", "csv", "--explain")
    quoted = read_csv(out)
    assert status == 0 and "entry level" in errors
    assert quoted.columns[:7] == ["Area", "bonus_malus", "input_frequency", *PRICES]
    assert quoted["gross_premium"].to_list() == [(300 * 1.32 * 0.75 + 8) / 0.8, 150, (100 * 1.32 + 8) / 0.8]
    assert quoted["area_relativity"].to_list() == approx([3, 1, 1])
    (tmp_path / "r.csv").write_text("area\na\nc\n", "utf-8")
    status, out, errors = cli("quote", tmp_path / "r.csv", "--version", version.name)
    assert (status, out) == (2, "") and "line 3" in errors and "'c'" in errors


def test_intervals_are_those_of_the_fitted_mean(tmp_path):
    book = in_row_book()
    spec = IN_ROW + '[factors.size]\nnumeric = true\n[frequency]\nfactors = ["area", "size"]\n'
    ours = price(write(tmp_path, spec, policies=book), tmp_path / "store").quote(
        book.head(7).to_pandas(), intervals=True
    )
    fit = smf.glm(
        "claims ~ area + size", book.to_pandas(), family=sm.families.Poisson(), exposure=book["years"].to_numpy()
    ).fit(tol=1e-13)
    theirs = fit.get_prediction(book.head(7).to_pandas()).summary_frame()[["mean_ci_lower", "mean_ci_upper"]]
    assert ours["frequency_lower", "frequency_upper"].to_numpy() == approx(theirs.to_numpy())


def test_a_control_factor_leaves_the_interval_of_the_overall_mean(tmp_path):
    book = in_row_book()
    version = price(write(tmp_path, IN_ROW + '[frequency]\ncontrol = ["area"]', policies=book), tmp_path / "store")
    quoted = version.quote(book.head(1), intervals=True).row(0, named=True)
    assert np.log(quoted["frequency_upper"] / quoted["frequency"]) == approx(1.959964 / book["claims"].sum() ** 0.5)


@pytest.mark.filterwarnings("ignore")
def test_one_row_is_priced_as_in_a_batch_and_ages_follow_the_date(rich):
    version, risks, batch = rich
    assert pl.concat([version.quote(risks[row]) for row in range(6)]).equals(batch[:6])
    assert version.quote(risks.clear()).columns == batch.columns
    for date, ages in ((None, [">=60", "30-<60"]), (dt.date(2026, 1, 2), [">=60", ">=60"])):
        assert [
            level.split(":")[1]
            for level in version.quote(risks[1:3].with_columns(area=pl.lit("007")), date, explain=True)["both_level"]
        ] == ages
    with pytest.raises(TarifaError, match="line 1, column 'power': an empty value"):
        version.quote(risks.with_columns(power=None))


def test_the_library_quotes_without_dagster(rich):
    code = "import sys, tarifa, polars as pl; v = tarifa.Store(sys.argv[1]).version()"
    code += "; v.quote(pl.DataFrame({'born': '1980-01-01', 'power': 70, 'area': '007', 'zip': 'Z1'}))"
    code += "; print({'dagster', 'pyspark', 'statsmodels'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, rich[0].folder.parent], text=True).strip() == "set()"


def test_the_sql_gives_the_premiums_of_quote(rich, cli, tmp_path):
    version, risks, quoted = rich
    select, database = export(cli, version, tmp_path / "t.sql").read_text("utf-8"), duckdb.connect()
    database.register("risks", pl.concat([risks, risks[0].with_columns(area=pl.lit("unknown"))]).to_arrow())
    priced = database.sql(select).pl()
    assert priced["unseen"].to_list() == ["zip", *[None] * 18, "zip"]
    assert priced.columns[:-1] == quoted.columns and priced["gross_premium"].to_list() == [
        *quoted["gross_premium"],
        None,
    ]
    assert priced[:-1].select(PRICES).to_numpy() == approx(quoted.select(PRICES).to_numpy(), rel=1e-12)
    database.register("risks", risks.drop("bonus_malus").to_arrow())
    assert database.sql(select).pl()["gross_premium"][2] == quoted["gross_premium"][2]
    assert 1 < (quoted["gross_premium"] == 900).sum() < 18


def test_a_column_that_has_lost_its_spelling_is_refused_by_the_query_and_in_a_frame(tmp_path, cli):
    spec = IN_ROW.replace('claim_amount = "cost"', "") + '[frequency]\nfactors = ["alarm"]\ncredibility = ["group"]'
    policies = in_row_book().with_columns(
        group=pl.col("area").replace({"a": "1.10", "b": "1.5", "c": "None"}),
        alarm=pl.when(pl.col("size") > 3).then(pl.lit("yes")).otherwise(pl.lit("no")),
    )
    version = price(write(tmp_path, spec, policies=policies), Store().path)
    select = export(cli, version, tmp_path / "t.sql").read_text("utf-8")

    def priced(**columns):
        frame = pl.DataFrame({"group": "1.10", "alarm": "yes", "Gross_Premium": 9, "quote_date": 1} | columns)
        database = duckdb.connect()
        database.register("risks", frame.to_arrow())
        return frame, lambda: database.sql(select).pl()["gross_premium"].item()

    for columns in ({}, {"group": 1.5}):
        frame, by_query = priced(**columns)
        assert by_query() == approx(version.quote(frame)["gross_premium"].item(), rel=1e-12)
    for columns in ({"group": 1.1}, {"alarm": True}):
        frame, by_query = priced(**columns)
        with pytest.raises(duckdb.Error, match="Read it as text"):
            by_query()
        with pytest.raises(TarifaError, match="Read the column as text"):
            version.quote(frame.to_pandas())
    with pytest.warns(UserWarning) as caught:
        version.quote(priced(group=None)[0])
    assert "pandas reads the level 'None' as none" in str(caught[0].message)


def test_levels_stay_text_in_every_export(rich, cli, tmp_path):
    version = rich[0]
    cells = [
        row[1]
        for row in openpyxl.load_workbook(export(cli, version, tmp_path / "t.xlsx"))["Tariff"]
        if row[0].value == "area"
    ]
    assert {(cell.value, cell.data_type) for cell in cells} == {(area, "s") for area in AREAS}
    assert set(pl.read_csv(export(cli, version, tmp_path / "t.csv")).filter(factor="area")["level"]) == set(AREAS)
    rows = json.loads(export(cli, version, tmp_path / "t.json").read_bytes())["tariff"]
    assert [row["relativity"] for row in rows] == version.table("tariff")["relativity"].to_list()
    page = export(cli, version, tmp_path / "t.html").read_text("utf-8")
    assert "&lt;b&gt;a*" in page and "<b>a*" not in page
    assert cli("export", version.name, "--to", version.folder / "t.csv", "--store", version.folder.parent)[0] == 2


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_the_workbook_gives_the_premiums_of_quote(rich, cli, tmp_path):
    version, risks, quoted = rich
    book = openpyxl.load_workbook(export(cli, version, tmp_path / "t.xlsx"))
    header = [cell.value for cell in book["Calculator"][4]]
    for row, risk in enumerate([*risks.to_dicts(), risks.row(0, named=True) | {"area": "unknown"}], 5):
        for name, value in risk.items():
            book["Calculator"].cell(row, header.index(name) + 1, value).data_type = (
                "s" if isinstance(value, str) else "d" if name == "born" else "n"
            )
    book.save(tmp_path / "t.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "t.xlsx"],
        cwd=tmp_path,
        check=True,
        timeout=200,
    )
    *rows, unknown = openpyxl.load_workbook(tmp_path / "out" / "t.xlsx", data_only=True)["Calculator"].iter_rows(
        min_row=5, values_only=True
    )
    assert np.array([[row[header.index(name)] for name in PRICES] for row in rows]) == approx(
        quoted.select(PRICES).to_numpy(), rel=1e-12
    )
    assert unknown[header.index("gross_premium")] == "#N/A"


def test_only_an_approved_version_in_force_quotes_by_default(tmp_path):
    store, book = Store(), "years,claims,cost\n10,1,{}\n"
    old, draft, new = (
        price(write(tmp_path, IN_ROW + "[frequency]", policies=book.format(cost)), store.path, year)
        for year, cost in ((2025, 1), (2026, 2), (2026, 3))
    )
    with pytest.raises(TarifaError, match="No approved version"):
        store.in_force()
    store.approve(old.name, "A")
    assert store.in_force(dt.date(2026, 6, 1)).name == "tiny-2025.1"
    for version in (new, draft):
        store.approve(version.name, "B")
    assert [store.in_force(dt.date(*day)).name for day in ((2025, 12, 31), (2026, 1, 1))] == [
        "tiny-2025.1",
        "tiny-2026.1",
    ]
    price(write(tmp_path, IN_ROW.replace("tiny", "other") + "[frequency]"), store.path)
    with pytest.raises(TarifaError, match="--name"):
        store.in_force()
