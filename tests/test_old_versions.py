"""Versions that the release of format 1 priced wrongly. Never make this fixture again."""

import json
import zipfile

import duckdb
import polars as pl
import pytest
from pytest import approx

from books import ROOT, reseal
from tarifa import Store


@pytest.fixture(autouse=True)
def _old_store(_own_environment):
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "format-1-corrected.zip") as archive:
        archive.extractall(Store().path)


def audit(cli, name):
    status, out, _ = cli("audit", f"{name}-2026.1", "--format", "json")
    return status, {row["check"]: row for row in json.loads(out)}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        # Ages 30, 60 and "young" had to fall in that order, so all paid 70 claims in 300 years. The young now pay 400.
        ("order", ["'order'", "the largest change is +71.43%"]),
        # The band without claims paid the base's 21 in 210, and now its neighbour's 30 in 100.
        ("thin", ["'thin bands'", "the largest change is +200.00%"]),
        ("trend", ["'trend'", f"the mean premium changes by {1.1 ** (-182 / 365.25) - 1:+.2%}"]),
        ("ages", ["'ages'"]),
        ("spelt", ["'spellings'", "the largest change is +100.00%"]),
        ("unknown", ["'placeholders'"]),
        ("roles", ["'roles'", "is refused", "policies.claim_amount"]),
    ],
)
def test_a_corrected_price_fails_the_audit_by_name_and_still_quotes(cli, tmp_path, name, words):
    Store().approve(f"{name}-2026.1", "A")
    status, lines = audit(cli, name)
    assert status == 1 and [check for check, line in lines.items() if not line["passed"]] == ["corrections"]
    assert {"files", "approval"} <= lines.keys() and all(word in lines["corrections"]["detail"] for word in words)
    risk = pl.DataFrame({"x": ["1"], "cost": 0, "born": "1996-01-01"})
    assert Store().in_force(name=name).quote(risk)["gross_premium"].item() > 0
    assert cli("export", f"{name}-2026.1", "--to", tmp_path / "report.html")[0] == 0


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("untrended", ["'trend'", "'recoveries'"]),
        ("counts", ["'deviance gain'"]),
        ("relisted", ["'order'"]),
        ("totals", ["'totals'"]),
    ],
)
def test_a_correction_that_changes_no_price_is_named_and_passes(cli, name, words):
    status, lines = audit(cli, name)
    assert status == 0 and all(word in lines["corrections"]["detail"] for word in words)


def test_an_old_tariff_in_claims_a_year_is_not_rounded():
    assert Store().version("counts-2026.1").quote(pl.DataFrame({"x": [2]}))["gross_premium"].item() == approx(4 / 1200)


def test_an_exact_match_with_a_stored_level_comes_first(cli, tmp_path):
    risks = pl.DataFrame({"x": ["1", "1.0", "1.00", "2", "2.0", "a b", "a\xa0b"]})
    expected = [100, 300, 100, 500, 500, 700, 700]
    assert Store().version("spelt-2026.1").quote(risks)["gross_premium"].to_list() == expected
    assert cli("export", "spelt-2026.1", "--to", tmp_path / "t.sql")[0] == 0
    database = duckdb.connect()
    database.register("risks", risks.to_arrow())
    assert database.sql((tmp_path / "t.sql").read_text("utf-8")).pl()["gross_premium"].to_list() == expected


@pytest.mark.parametrize(("name", "table"), [("counts", "validation"), ("counts", "fit"), ("relisted", "premium")])
def test_no_correction_excuses_a_forgery(cli, name, table):
    version = Store().version(f"{name}-2026.1")
    forged = version.table(table).with_columns(pl.col("value") + 0.01)
    forged.write_parquet(version.folder / "tables" / f"{table}.parquet")
    reseal(version)
    status, lines = audit(cli, name)
    assert status == 1 and not lines["tables"]["passed"]
