"""The service with Dagster's real daemon: a worker that is killed, a service that is stopped, and who is told."""

import datetime as dt
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from tarifa.pipelines.instance import open_instance

from books import IN_ROW, write
from tarifa import Store
from test_installed import free_port, until
from test_service import NOTIFY, ROWS

pytestmark = [pytest.mark.system, pytest.mark.skipif(not Path("/proc").exists(), reason="it finds processes in /proc")]

# Holds each worker before it stores, until the test has made the file "go".
HOLD = """
import os, sys, time
if "--multiprocessing-fork" in sys.orig_argv:
    import tarifa.steps.tariff_version as step
    write = step.write_contents
    def held(*arguments):
        with open({folder!r} + "/workers", "a") as file:
            print(os.getpid(), file=file)
        while not os.path.exists({folder!r} + "/go"):
            time.sleep(0.2)
        return write(*arguments)
    step.write_contents = held
"""


def processes_of(folder):
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [path.parent.name] if f"PYTHONPATH={folder}".encode() in path.read_bytes() else []
        except OSError:
            continue
    return found


def test_a_killed_worker_and_a_stopped_service_still_end_in_one_draft(tmp_path):
    year = dt.datetime.now(dt.UTC).year
    store = Store(tmp_path / "Pricing [2026] %20")
    keys = IN_ROW.replace("policies.csv", "{year}.csv") + "[frequency]\n" + NOTIFY + "quiet_minutes = 0"
    specs = [write(tmp_path, keys, **{str(year): ROWS}), write(tmp_path / "typo", "nme = 1")]
    (tmp_path / "sitecustomize.py").write_text(HOLD.format(folder=str(tmp_path)), "utf-8")

    def start():
        command = [sys.executable, "-m", "tarifa", "ui", *specs, "--store", store.path, "--port", str(free_port())]
        return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})

    def worker(number):
        return int(until(lambda: (tmp_path / "workers").read_text("utf-8").split()[number:])[0])

    with start() as service:
        try:
            os.kill(worker(0), signal.SIGKILL)
            worker(1)
        finally:
            service.terminate()
    assert service.returncode == 0
    until(lambda: not processes_of(tmp_path), 10)
    (tmp_path / "go").touch()
    with start() as service:
        try:
            until(lambda: f"tiny-{year}.1 as a draft" in (tmp_path / "told.txt").read_text("utf-8"))
        finally:
            service.kill()
    until(lambda: not processes_of(tmp_path), 20)
    assert store.versions()["version"].to_list() == [f"tiny-{year}.1"]
    assert (tmp_path / "told.txt").read_text("utf-8").count("failed to price") == 2
    with open_instance(store) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["SUCCESS", "FAILURE", "FAILURE"]
    assert not (store.path / "dagster" / ".telemetry").exists() and not (store.path / "dagster" / "logs").exists()
