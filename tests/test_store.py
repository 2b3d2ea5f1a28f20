"""Versions, the audit, and the stored format."""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys

import duckdb
import polars as pl
import pytest
from pytest import approx

from books import IN_ROW, MOTOR, ROOT, derive, in_row_book, motor_book, price, reseal, write
from tarifa import CheckFailedError, Store, TarifaError
from tarifa.audit import second_opinion
from tarifa.store import catalogue

FULL = (
    MOTOR.replace("[severity]", 'credibility = ["zip"]\n[severity]')
    + '[bonus_malus]\nscale = "brazil"\nrelativities = "bayes"\nlapse_rate = 0.1\n[validation]\n'
)
NAME = "motor-2026.1"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    price(write(folder / "sources", FULL, **motor_book()), folder / "store")
    shutil.rmtree(folder / "sources")
    return folder / "store"


@pytest.fixture
def moved(original):
    return Store(shutil.copytree(original, os.environ["TARIFA_STORE"])).version(NAME)


def test_a_moved_store_passes_its_audit_and_holds_only_the_columns_used(moved, cli):
    before = sorted(moved.folder.parent.rglob("*"))
    status, out, _ = cli("audit", NAME)
    assert status == 0 and "same digest" in out and out.count("statsmodels") == 2
    assert sorted(moved.folder.parent.rglob("*")) == before
    assert set(pl.read_parquet_schema(next(moved.folder.glob("inputs/policies*")))) == {
        "policy",
        "start",
        "end",
        "born",
        "area",
        "zip",
    }


def test_one_flipped_bit_in_any_file_fails_the_audit_by_name(moved, cli):
    files = [path for path in moved.folder.rglob("*") if path.is_file()]
    assert len(files) > 30
    for path in files:
        content = path.read_bytes()
        for place in (0, len(content) // 2, len(content) - 1):
            path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
            status, _, errors = cli("audit", NAME)
            assert status == 1 and path.name in errors
        path.write_bytes(content)


@pytest.mark.parametrize("file", ["rating.json", "tables/coefficients.parquet"])
def test_a_forgery_with_fresh_hashes_is_found_by_deriving_again(moved, cli, file):
    path = moved.folder / file
    if file == "rating.json":
        path.write_bytes(path.read_bytes().replace(b'"safety": 0.0', b'"safety": 0.1'))
    else:
        pl.read_parquet(path.read_bytes()).with_columns(pl.col("relativity") * 1.0001).write_parquet(path)
    reseal(moved)
    status, _, errors = cli("audit", NAME)
    assert status == 1 and file in errors and ("statsmodels" in errors) == (file != "rating.json")


def test_other_software_is_reported_with_its_tolerance(moved, cli):
    reseal(moved, lambda manifest: manifest["software"].update(numpy="1.0"))
    status, out, _ = cli("audit", NAME)
    assert status == 0 and "numpy 1.0" in out and "within 1e-06" in out


@pytest.mark.parametrize(
    "models",
    [
        '[frequency]\nfamily = "negative_binomial"\nfactors = ["area", "size"]\n[severity]\nfamily = '
        '"inverse_gaussian"\nfactors = ["area"]\n[factors.size]\nnumeric = true',
        '[pure_premium]\npower = "estimate"\nfactors = ["area", "size"]\ncontrol = ["noise"]\n'
        '[factors.size]\nsmooth = "auto"\n[factors.area]\nfixed = { c = 0.7 }',
    ],
)
@pytest.mark.parametrize("refit_up_to", [0, 10**9])
def test_statsmodels_confirms_every_kind_of_model_either_way(tmp_path, monkeypatch, models, refit_up_to):
    monkeypatch.setattr(second_opinion, "REFIT_UP_TO", refit_up_to)
    monkeypatch.setattr(second_opinion, "_CHUNK_ENTRIES", 50)
    derivation = derive(write(tmp_path, IN_ROW + models, policies=in_row_book(shape=2)), "diagnostics")
    for model in derivation.models.values():
        stored = derivation.tables()["coefficients"].filter(model=model.name)
        assert second_opinion.second_opinion(model, stored)[0] < 1e-8
        assert second_opinion.second_opinion(model, stored.with_columns(pl.col("relativity") * 1.001))[0] > 1e-4


def test_the_same_run_stores_nothing_and_the_digest_follows_the_price_alone(tmp_path):
    spec, store = IN_ROW + '[frequency]\nfactors = ["area"]\n', Store()
    first = price(write(tmp_path, spec, policies=in_row_book()), store.path)
    assert price(tmp_path / "pricing.toml", store.path).name == first.name == "tiny-2026.1"
    relabelled, loaded = (
        price(write(tmp_path, text), store.path)
        for text in ('currency = "EUR"\n' + spec, spec + "[loadings]\nsafety = 0.1")
    )
    assert (relabelled.name, relabelled.digest) == ("tiny-2026.2", first.digest) and loaded.digest != first.digest
    assert store.version().name == "tiny-2026.3"
    with duckdb.connect(store.path / "tariffs.duckdb", read_only=True) as catalogue:
        assert catalogue.execute("SELECT count(DISTINCT version), count(*) FROM tariff").fetchall() == [(3, 9)]


@pytest.mark.system
@pytest.mark.parametrize("dated", [True, False])
def test_row_order_and_cores_leave_the_digest_alone(tmp_path, dated):
    earned = in_row_book(rows=300_000).with_columns(pl.col("years") * (1 + pl.int_range(pl.len()) / 7e6))
    spec, book = (
        (FULL, motor_book(drivers=9000))
        if dated
        else (IN_ROW + '[frequency]\nfactors = ["area", "size"]', {"policies": earned})
    )
    shuffled = {name: table.sample(fraction=1, shuffle=True, seed=1) for name, table in book.items()}
    code = "import sys, pathlib, books; from tarifa.rows.options import RunOptions as O"
    code += "; print(books.derive(pathlib.Path(sys.argv[1]), options=O.of(None, 1, None, None)).rating.digest)"
    one_core = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command = [sys.executable, "-c", code, write(tmp_path / "shuffled", spec, **shuffled)]
    other = subprocess.check_output(command, cwd=ROOT / "tests", env=os.environ | one_core, text=True)
    assert derive(write(tmp_path, spec, **book)).rating.digest == other.strip()


def test_approval_leaves_the_version_alone_and_its_log_shows_tampering(moved, cli):
    before = {path: path.read_bytes() for path in moved.folder.rglob("*") if path.is_file()}
    assert cli("approve", NAME, "--by", "The committee")[0] == 0
    assert "already" in cli("approve", NAME, "--by", "Someone else")[1]
    assert before == {path: path.read_bytes() for path in moved.folder.rglob("*") if path.is_file()}
    assert Store().versions()["status", "approved_by"].rows() == [("approved", "The committee")]
    log = moved.folder.parent / "approvals.jsonl"
    honest = log.read_bytes()
    log.write_bytes(honest.replace(b"The committee", b"Someone"))
    assert cli("audit", NAME)[0] == 1
    log.write_bytes(honest)
    reseal(moved, lambda manifest: manifest.update(effective="2020-01-01"))
    with pytest.raises(CheckFailedError, match="not the one"):
        Store().in_force(dt.date(2026, 1, 1))


def test_a_newer_format_is_refused(moved, cli):
    reseal(moved, lambda manifest: manifest.update(format=3))
    with pytest.raises(TarifaError, match=r"format 3.*Upgrade"):
        Store().version(NAME).table("tariff")
    (moved.folder.parent / "store.json").write_text('{"format": 3}', "utf-8")
    status, _, errors = cli("versions")
    assert status == 2 and "Upgrade" in errors


def test_the_store_of_format_1_opens_quotes_and_passes_its_audit(cli, tmp_path):
    """Never make this fixture again: it stands for the stores that users hold."""
    store = Store(shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", os.environ["TARIFA_STORE"]))
    assert store.versions()["version", "status"].rows() == [("motor-2025.1", "approved"), ("motor-2026.1", "draft")]
    risks = pl.DataFrame({"born": dt.date(2000, 6, 1), "area": "south", "zip": "Z7", "bonus_malus": "3"})
    for version in (store.in_force(dt.date(2026, 6, 1)), store.version("motor-2026.1")):
        rates = {row[:2]: row[2] for row in version.table("tariff")["factor", "level", "relativity"].rows()}
        steps = dict(version.table("premium").rows())
        risk = steps["base_risk_premium"] * rates["age", "<30"] * rates["area", "south"] * rates["zip", "Z7"]
        gross = (risk * 1.05 * rates["bonus_malus", "3"] * steps["bonus_malus_balance"] + 20) / 0.8
        assert version.quote(risks)["gross_premium"].item() == approx(gross, abs=0.005)
        assert cli("audit", version.name)[0] == 0
    assert (
        cli("diff", "motor-2025.1", "motor-2026.1")[0]
        == cli("export", "motor-2026.1", "--to", tmp_path / "r.html")[0]
        == 0
    )


@pytest.mark.system
def test_the_store_of_format_2_opens_quotes_and_passes_its_audit(cli):
    """Never make this fixture again. It has perils, a lookup, automatic factors, estimates and last year's level."""
    store = Store(shutil.copytree(ROOT / "tests" / "fixtures" / "format-2", os.environ["TARIFA_STORE"]))
    assert store.versions()["version", "status"].rows() == [("motor-2025.1", "approved"), ("motor-2026.1", "draft")]
    version = store.version("motor-2026.1")
    risk = {"born": dt.date(1980, 6, 1), "zip": "Z7", "brand": "b3", "power": 90, "thousands": 9}
    quotes = version.quote(pl.DataFrame(risk | {"cover": ["basic", "full"]}))
    base = version.table("premium").filter(peril="damage", step="base_risk_premium")["value"].item()
    assert quotes["risk_premium_damage"].to_list() == approx([0, 9000 * base])
    assert quotes["gross_premium"].to_list() == approx(((quotes["risk_premium"] + 20) / 0.8).to_list(), abs=0.005)
    assert cli("audit", version.name)[0] == 0


def test_a_run_in_a_store_of_format_1_marks_it_so_that_the_last_release_refuses_it(tmp_path):
    store = Store(shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", os.environ["TARIFA_STORE"]))
    store.approve("motor-2026.1", "A")
    assert json.loads((store.path / "store.json").read_bytes()) == {"format": 1}
    version = price(write(tmp_path, MOTOR, **motor_book()), store.path)
    assert json.loads((store.path / "store.json").read_bytes())["format"] == version.manifest["format"] == 2
    assert not store.version("motor-2025.1").faults() and version.manifest["previous"] == "motor-2025.1"


@pytest.mark.parametrize("copied_up_to", [0, 10**9])
def test_the_catalogue_offers_every_table_across_versions(moved, tmp_path, monkeypatch, copied_up_to):
    monkeypatch.setattr(catalogue, "COPIED_UP_TO", copied_up_to)
    spec = IN_ROW + '[factors.status]\ncolumn = "area"\n[frequency]\nfactors = ["status"]'
    other = price(write(tmp_path, spec, policies=in_row_book()), Store().path, 2025)
    Store().approve(NAME, "A")
    with duckdb.connect(Store().path / "tariffs.duckdb", read_only=True) as database:
        for version in (moved, other):
            for name in version.table_names:
                counted = database.execute(
                    f'SELECT count(*) FROM "{name}" WHERE version = ?', [version.name]
                ).fetchall()
                assert counted == [(len(version.table(name)),)]
        assert database.sql("SELECT DISTINCT name, year, status FROM tariff ORDER BY 1").fetchall() == [
            ("motor", 2026, "approved"),
            ("tiny", 2025, "draft"),
        ]
        assert database.sql("SELECT min(year), max(tariff_year) FROM experience").fetchall() == [("2023", 2026)]
        assert database.sql("SELECT min(status), min(tariff_status) FROM cells").fetchall() == [("a", "approved")]
