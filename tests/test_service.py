"""The schedule and the sensor over the years, on a store's own Dagster instance and a clock of the test's."""

import datetime as dt
import json
import os
import subprocess
import sys

import dagster as dg
import pytest
from tarifa.pipelines import notify, sensors
from tarifa.pipelines.history import dagster_home
from tarifa.pipelines.instance import open_instance
from tarifa.pipelines.products import build_definitions, definitions_of, load_products
from tarifa.pipelines.resources import PricingResource

from books import IN_ROW, tarifa, write
from tarifa import Store
from tarifa.audit.audit import audit
from tarifa.rows.options import RunOptions

LISTENER = "import sys; open('told.txt', 'ab').write(sys.stdin.buffer.read() + sys.argv[1].encode())"
NOTIFY = f"[schedule]\nnotify = ['{sys.executable}', '-c', \"{LISTENER}\", '; $HOME']\n"
PLAIN = IN_ROW + "[frequency]\n"
ROWS = "years,claims,cost\n10,1,5\n"
KILLED = """
import os, sys, dagster as dg, tarifa.steps.tariff_version as step
from tarifa.pipelines.definitions import defs
step.write_contents = lambda *_: os._exit(9)
job = defs.resolve_job_def("price_tiny")
tags = {"tarifa/extracts": sys.argv[2]}
job.execute_in_process(instance=dg.DagsterInstance.get(), partition_key=sys.argv[1], tags=tags)
"""


def pricing():
    return PricingResource(store=str(Store().path))


class Service:
    """Plays the daemon: it evaluates the definitions, and executes what they ask for."""

    def __init__(self, spec, instance, monkeypatch):
        self.spec, self.instance, self.monkeypatch = spec, instance, monkeypatch
        self.defs = definitions_of(load_products([spec]), pricing())
        self.given = {"instance": instance, "repository_def": self.defs.get_repository_def()}
        self.cursor = None
        self.kills = 0

    def _carry_out(self, evaluated):
        for request in evaluated.run_requests or []:
            if self.kills:
                self.kills -= 1
                settings = {"TARIFA_SPECS": str(self.spec), "DAGSTER_HOME": self.instance.root_directory}
                command = [sys.executable, "-c", KILLED, request.partition_key, request.tags["tarifa/extracts"]]
                assert subprocess.run(command, env=os.environ | settings, capture_output=True).returncode == 9
                return "killed"
            job = self.defs.resolve_job_def("price_tiny")
            ran = job.execute_in_process(
                instance=self.instance, partition_key=request.partition_key, tags=request.tags, raise_on_error=False
            )
            return f"{'priced' if ran.success else 'failed'} {request.partition_key}"
        return evaluated.skip_message

    def look(self, moment):
        self.monkeypatch.setattr(sensors, "now", lambda: dt.datetime.fromisoformat(moment + "Z"))
        evaluated = self.defs.sensors[0].evaluate_tick(dg.build_sensor_context(cursor=self.cursor, **self.given))
        self.cursor = evaluated.cursor
        return self._carry_out(evaluated)

    def tick(self, moment):
        when = dt.datetime.fromisoformat(moment + "Z")
        with dg.build_schedule_context(scheduled_execution_time=when, **self.given) as context:
            return self._carry_out(self.defs.resolve_schedule_def("annual_tiny").evaluate_tick(context))

    def told(self):
        path = self.spec.parent / "told.txt"
        return path.read_text("utf-8").split("; $HOME")[:-1] if path.exists() else []


@pytest.fixture
def service(tmp_path, monkeypatch):
    with open_instance(Store()) as instance:
        yield lambda spec, **tables: Service(write(tmp_path, spec + NOTIFY, **tables), instance, monkeypatch)


@pytest.mark.system
def test_years_of_ticks_with_a_kill_an_outage_and_late_files_leave_one_draft_each(service, tmp_path):
    daemon = service(PLAIN.replace("policies.csv", "{year}.csv"), **{"2020": ROWS})
    assert "must stay unchanged" in daemon.look("2020-01-03T09:00")
    assert daemon.look("2020-01-03T09:03") == "priced 2020"
    assert "is priced" in daemon.tick("2020-01-15T06:00")

    # The files are late, and then arrive in two pieces.
    assert "2021.csv is not there" in daemon.look("2021-01-14T09:00")
    assert daemon.tick("2021-01-15T06:00") == "failed 2021"
    (tmp_path / "2021.csv").write_text(ROWS, "utf-8")
    assert "must stay unchanged" in daemon.look("2021-01-16T09:00")
    (tmp_path / "2021.csv").write_text(ROWS + "10,1,15\n", "utf-8")
    assert "must stay unchanged" in daemon.look("2021-01-16T09:03")
    assert daemon.look("2021-01-16T09:06") == "priced 2021"

    (tmp_path / "2022.csv").write_text(ROWS, "utf-8")
    daemon.kills = 1
    assert daemon.tick("2022-01-15T06:00") == "killed"
    assert [daemon.look(f"2022-01-15T06:0{minute}") for minute in (5, 8)][-1] == "priced 2022"

    # The service is down for two ticks.
    for year in (2023, 2024):
        (tmp_path / f"{year}.csv").write_text(ROWS, "utf-8")
    looks = [daemon.look(f"2024-03-01T09:{minute}0") for minute in range(5)]
    assert looks[1:] == ["priced 2023", "priced 2024", *["Tariff year 2024 is priced: tiny-2024.1."] * 2]
    (tmp_path / "2024.csv").write_text(ROWS * 2, "utf-8")
    assert all("have changed since" in daemon.look(f"2024-03-0{day}T09:00") for day in (2, 3))

    assert Store().versions()["version", "status"].rows() == [(f"tiny-{year}.1", "draft") for year in range(2020, 2025)]
    assert Store().version("tiny-2021.1").rating.premium["base_risk_premium"] == pytest.approx(1)
    assert all(run.is_finished for run in daemon.instance.get_runs())
    news = [
        "tiny-2020.1",
        "2021.csv is not there",
        "tiny-2021.1",
        "process ended",
        "tiny-2022.1",
        "tiny-2023.1",
        "tiny-2024.1",
        "changed",
    ]
    assert all(words in message for words, message in zip(news, daemon.told(), strict=True))
    assert all(verdict.passed for verdict in audit(Store(), "tiny-2020.1", RunOptions())) and len(daemon.told()) == 8


@pytest.mark.system
def test_a_file_that_keeps_its_name_is_not_priced_stale_or_early_and_a_failure_waits_for_a_change(service, tmp_path):
    daemon = service(PLAIN, policies=ROWS + "0,1,5\n")
    last_summer = dt.datetime(2023, 7, 1).timestamp()
    os.utime(tmp_path / "policies.csv", (last_summer, last_summer))
    assert "last written before 2023-12-31" in daemon.look("2024-01-02T09:00")
    assert daemon.tick("2024-01-15T06:00") == "failed 2024"
    os.utime(tmp_path / "policies.csv")
    assert daemon.look("2024-01-10T09:00") == "Tariff year 2024 is due at 2024-01-15 06:00 UTC."
    assert daemon.look("2024-01-16T09:00") == "failed 2024"
    assert "tried again when" in daemon.look("2024-01-17T09:00") and "no_exposure" in daemon.told()[-1]
    (tmp_path / "policies.csv").write_text(ROWS, "utf-8")
    assert [daemon.look(f"2024-01-18T0{hour}:00") for hour in (8, 9)][-1] == "priced 2024"


def test_a_typo_stops_only_its_own_spec_and_is_told_once(service, tmp_path):
    daemon = service(PLAIN + "factors = [oops\n")
    assert all("line 8" in daemon.look(f"2024-01-0{day}T09:00") for day in (2, 3)) and len(daemon.told()) == 1
    sound = write(tmp_path / "sound", PLAIN)
    defs = definitions_of(load_products([daemon.spec, sound]), pricing())
    assert defs.resolve_job_def("price_tiny") and len(defs.sensors) == 2


def test_the_years_grow_with_the_calendar_and_the_definitions_merge(tmp_path):
    ours = build_definitions([write(tmp_path, PLAIN)], pricing())
    job = dg.Definitions.merge(ours, dg.Definitions(executor=dg.multiprocess_executor)).resolve_job_def("price_tiny")
    assert job.executor_def.name == "in_process"
    assert "2060" in job.partitions_def.get_partition_keys(current_time=dt.datetime(2060, 1, 15))


@pytest.mark.system
def test_a_store_with_an_odd_path_keeps_its_settings_and_a_damaged_history_is_set_aside(tmp_path, cli):
    store = Store(tmp_path / ("Pricing [2026] %20#" + "?" * (os.name == "posix")))
    spec = write(tmp_path / "book", PLAIN + NOTIFY, policies=ROWS)
    assert cli("run", spec, "--year", 2026, "--store", store.path)[0] == 0
    with open_instance(store) as instance:
        assert not instance.telemetry_enabled and instance.get_runs_count() == 1
    for number, (name, start) in enumerate((("history/runs.db", 0), ("history/runs/index.db", 4096 * 3)), 1):
        database = dagster_home(store) / name
        database.write_bytes(database.read_bytes()[:start].ljust(database.stat().st_size, b"x"))
        done = tarifa("run", spec, "--year", 2026, "--store", store.path)
        assert done.returncode == 0 and "starts afresh" in done.stderr and "Traceback" not in done.stderr
        assert len(list(store.path.glob("dagster-damaged-*"))) == number
    assert cli("audit", "tiny-2026.1", "--store", store.path)[0] == 0
    assert {path.name for path in tmp_path.iterdir()} == {"book", store.path.name}
    assert not (spec.parent / "told.txt").exists()


def test_the_instance_opens_without_dagsters_private_modules(monkeypatch):
    monkeypatch.setitem(sys.modules, "tarifa.pipelines.event_log", None)
    with open_instance(Store()) as instance:
        assert type(instance.event_log_storage).__name__ == "SqliteEventLogStorage" and not instance.telemetry_enabled


@pytest.mark.parametrize(("program", "is_missing"), [("./tel.sh", True), (sys.executable, False)])
def test_a_notify_command_that_is_not_there_is_known_at_the_start(tmp_path, program, is_missing):
    spec = tmp_path / "pricing.toml"
    spec.write_text(f"[schedule]\nnotify = [{json.dumps(program)}]")
    assert bool(notify.missing_program(spec)) == is_missing
