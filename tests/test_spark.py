"""The row stage on a real Spark, on loopback, against the same books on one machine."""

import datetime as dt
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from books import (
    AUTOMATIC,
    DEVELOPING,
    IN_ROW,
    MOTOR,
    SHARED,
    automatic_book,
    derive,
    developing_book,
    in_row_book,
    motor_book,
    price,
    write,
)
from tarifa import CheckFailedError, Store, TarifaError
from tarifa.ingest.records import Request, Wanted
from tarifa.rows import spark_totals
from tarifa.rows.engines import open_engine
from tarifa.rows.options import RunOptions
from tarifa.spec.sources import Policies

FULL = (
    MOTOR.replace("[severity]", 'credibility = ["zip"]\n[severity]')
    + '[bonus_malus]\nscale = "croatia"\nrelativities = "bayes"\nlapse_rate = 0.1\n[validation]\n'
)
STEPS, LOCAL = ("tariff", "diagnostics"), RunOptions(spark="local[2]")


def session(master, folder):
    from pyspark.sql import SparkSession

    os.environ.update(
        PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1", JAVA_TOOL_OPTIONS="-XX:TieredStopAtLevel=1"
    )
    settings = {
        "spark.ui.enabled": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.sql.warehouse.dir": str(folder),
        "spark.log.level": "OFF",
    }
    return SparkSession.builder.master(master).config(map=settings).getOrCreate()


def assert_same(shared, alone):
    assert shared.rating.digest == alone.rating.digest and shared.tables().keys() == alone.tables().keys()
    for name, table in alone.tables().items():
        other = shared.tables()[name]
        if name == "set_aside":
            table, other = (each.drop("line").sort(pl.all()) for each in (table, other))
        if name != "warnings":  # which name lines
            assert_frame_equal(other, table, rel_tol=1e-9, abs_tol=1e-9)


@pytest.mark.parametrize(("hidden", "words"), [("pyspark", ".[spark]"), ("java", "Java 17")])
def test_without_pyspark_or_java_the_flag_says_so(tmp_path, monkeypatch, cli, hidden, words):
    if hidden == "pyspark":
        monkeypatch.setitem(sys.modules, "pyspark.sql", None)
    else:
        pytest.importorskip("pyspark")
        monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    status, _, errors = cli("run", write(tmp_path, MOTOR), "--year", 2026, "--spark", "local[2]")
    assert status == 2 and words in errors


@pytest.mark.system
class TestOneProcess:
    @pytest.fixture(scope="class", autouse=True)
    @staticmethod
    def spark(tmp_path_factory):
        with session("local[2]", tmp_path_factory.mktemp("warehouse")) as spark:
            yield spark

    @pytest.mark.parametrize(
        ("case", "year"), [("book", 2026), ("dates", 2026), ("datacar", 2006), ("fremtpl", 2014), ("late-types", 2026)]
    )
    def test_core_cases_give_the_same_tables(self, tmp_path, case, year):
        if not (path := SHARED / "cases" / f"core-{case}" / "pricing.toml").exists():
            pytest.skip("the acceptance cases are not beside the checkout")
        assert_same(*(derive(path, STEPS, year, options, scratch=tmp_path) for options in (LOCAL, None)))

    def test_a_catalogue_table_and_parquet_give_a_version_that_is_audited_either_way(self, tmp_path, spark, cli):
        book = motor_book()
        alone = derive(write(tmp_path, FULL, **book))
        book["claims"].write_parquet(tmp_path / "claims.parquet")
        spark.createDataFrame(book["policies"].to_arrow()).write.saveAsTable("cover")
        spec = FULL.replace('path = "policies.csv"', 'catalogue = "cover"').replace("claims.csv", "claims.parquet")
        version = price(
            write(tmp_path, spec), Store().path, options=RunOptions(spark="local[2]", snapshot=tmp_path / "snap")
        )
        assert version.digest == alone.rating.digest and not (version.folder / "inputs").exists()
        assert cli("audit", version.name, "--spark", "local[2]")[0] == 0
        shutil.move(tmp_path / "snap", tmp_path / "moved")
        assert "--snapshot" in cli("audit", version.name)[2]
        assert cli("audit", version.name, "--snapshot", tmp_path / "moved")[0] == 0
        damaged = next((tmp_path / "moved").rglob("claims*"))
        damaged.write_bytes(damaged.read_bytes() + b" ")
        assert damaged.name in cli("audit", version.name, "--snapshot", tmp_path / "moved")[2]

    def test_automatic_factors_give_the_same_tables(self, tmp_path):
        path = write(tmp_path, AUTOMATIC, **automatic_book(drivers=2000))
        assert_same(*(derive(path, STEPS, options=options) for options in (LOCAL, None)))

    def test_perils_with_their_own_development_and_trend_give_the_same_tables(self, tmp_path):
        book = developing_book()
        book["claims"] = book["claims"].with_columns(kind=pl.col("claim") % 2)
        perils = "[perils.even]\nonly = { kind = [0] }\n[perils.odd]\nonly = { kind = [1] }\n"
        perils += "covered = \"policy <> '7'\"\n"
        path = write(tmp_path, DEVELOPING + perils, **book)
        assert_same(*(derive(path, "whole_tariff", options=options) for options in (LOCAL, None)))

    def test_totals_and_footers_are_refused(self, tmp_path, monkeypatch):
        monkeypatch.setattr(spark_totals, "HEAD_ROWS", 50)
        rows = "".join(f"{'ab'[row % 2]},1,{row % 2},{100 * (row % 2)}\n" for row in range(100))
        for body, words in (
            ("a,1,1,100\na,2,0,0\n,3,1,100\n", "holds totals, such as ',3,1,100'"),
            (rows + "Kokku,100,50,5000\n" + rows + "Kokku,100,50,5000\n", "holds totals, such as 'Kokku"),
            (rows + "Source: policy system,,,\n", "notes below"),
        ):
            with pytest.raises(TarifaError, match=words):
                derive(
                    write(tmp_path, IN_ROW + "[frequency]", policies="area,years,claims,cost\n" + body), options=LOCAL
                )

    def test_partitions_zones_and_placeholders_are_read_as_on_one_machine(self, tmp_path):
        moments = [dt.datetime(2024, 6, 30, 22), dt.datetime(2024, 1, 1), dt.datetime(1900, 1, 1), None]
        for area in "ab":
            (tmp_path / "p" / f"area={area}").mkdir(parents=True)
            frame = pl.DataFrame({"day": moments}).with_columns(pl.col("day").dt.replace_time_zone("UTC"))
            frame.write_parquet(tmp_path / "p" / f"area={area}" / "0.parquet")
        wanted = [Wanted("day", "date", "the factor 'age'"), Wanted("area", "text", "the factor 'area'")]
        request = Request(wanted, Policies(path="p", timezone="Europe/Zagreb"), "policies")
        with open_engine(tmp_path, LOCAL) as engine:
            staged = engine.ingest(request, tmp_path, 2026)
            rows = pl.concat(pl.read_parquet(engine.root / part.path) for part in staged.parts)
        days = ["2024-07-01", "2024-01-01", "1900-01-01", None]
        assert set(rows.select("day", "area").rows()) == {(day, area) for day in days for area in "ab"}
        assert staged.placeholders == {"day": ["1900-01-01"]}

    def test_shaped_rows_and_transactions_give_the_same_version(self, tmp_path, cli):
        book = motor_book()
        terms = book["policies"].with_columns(policy=pl.format("{}/{}", "policy", pl.col("start").dt.year()), fee=1)
        changes = terms.gather_every(7).with_columns(
            pl.col("start") + dt.timedelta(40), end=pl.col("start") + dt.timedelta(60)
        )
        cancelled = terms.gather_every(11).with_columns(pl.col("start") + dt.timedelta(300), fee=-1)
        keys = 'overlap = "overlay"\ncancels = "number(fee) < 0"\nwhere = "number(power) < 150"\n[policies.columns]\n'
        keys += 'holder = "split_part(policy, \'/\', 1)"\n[lookups.zips]\npath = "zips.csv"\non = "zip"\n[claims]'
        spec = (
            FULL.replace('id = "policy"', 'id = "holder"')
            .replace("[claims]", keys)
            .replace('["age", "area"]', '["age", "zone"]')
        )
        zips = pl.DataFrame({"zip": [f"Z{code}" for code in range(38)], "zone": [1.0, 2.0] * 19})
        path = write(tmp_path, spec, policies=pl.concat([terms, changes, cancelled]), claims=book["claims"], zips=zips)
        alone = derive(path, STEPS)
        assert_same(derive(path, STEPS, options=LOCAL), alone)
        version = price(path, Store().path, options=RunOptions(spark="local[2]", snapshot=tmp_path / "snap"))
        assert version.digest == alone.rating.digest and cli("audit", version.name)[0] == 0
        earned = cli("sql", "SELECT sum(exposure) FROM observations", "--format", "csv")[1].split()[-1]
        assert float(earned) == pytest.approx(alone.book.exposure.sum())

    def test_faults_stop_the_run_as_on_one_machine(self, tmp_path):
        with pytest.raises(CheckFailedError, match="no_exposure"):
            derive(write(tmp_path, IN_ROW + "[frequency]", policies="years,claims,cost\n1,1,1\n0,0,0\n"), options=LOCAL)
        for tail, words in ((b"a,1\n", "MALFORMED"), (b"\xe8,1,1,1,1,1\n", "not UTF-8")):
            with pytest.raises(TarifaError, match=words):
                policies = in_row_book().write_csv().encode() + tail
                derive(write(tmp_path, IN_ROW + '[frequency]\nfactors = ["area"]', policies=policies), options=LOCAL)


@pytest.mark.system
def test_an_executor_killed_in_the_middle_changes_nothing(tmp_path):
    path, killed = write(tmp_path, FULL, **motor_book(drivers=20_000)), []
    with session("local-cluster[2,1,1024]", tmp_path / "warehouse") as spark:
        driver = spark.sparkContext._gateway.proc.pid

        def kill_one():
            while not list(tmp_path.glob("snap/*/policies*")):
                time.sleep(0.05)
            executors = subprocess.check_output(
                ["pgrep", "-P", str(driver), "-f", "ExecutorBackend"], text=True
            ).split()
            os.kill(int(executors[0]), signal.SIGKILL)
            killed.append(len(executors))

        threading.Thread(target=kill_one, daemon=True).start()
        shared = derive(path, STEPS, options=RunOptions(spark="local-cluster[2,1,1024]", snapshot=tmp_path / "snap"))
    assert killed == [2]
    assert_same(shared, derive(path, STEPS))
