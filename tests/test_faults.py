"""Real processes that are killed, run out of disk, or meet each other."""

import os
import signal
import subprocess
import sys
from functools import partial

import duckdb
import pytest

from books import IN_ROW, ROOT, in_row_book, price, tarifa, write
from tarifa import Store

SPEC = IN_ROW + '[frequency]\nfactors = ["area"]\n'
# Dies without any clearing up, just before its nth rename, which are the moments at which the store changes.
DIES = """
import itertools, os, pathlib, sys, books
count = itertools.count(1)
sys.addaudithook(lambda event, _: event == "os.rename" and next(count) == int(sys.argv[3]) and os._exit(9))
books.price(pathlib.Path(sys.argv[1]), sys.argv[2])
"""


@pytest.fixture
def store(tmp_path):
    price(write(tmp_path, SPEC, policies=in_row_book()), Store().path, 2025)
    return Store()


def whole(store):
    names = store.versions()["version"].to_list()
    assert not any(store.version(name).faults() for name in names)
    return names


def litter(store):
    return [*store.path.glob(".work/*"), *store.path.glob(".*.part*")]


@pytest.mark.system
def test_death_at_each_rename_leaves_whole_versions_and_the_next_run_clears_up(store, tmp_path, monkeypatch):
    monkeypatch.setenv("TARIFA_CACHE_LIMIT", "0")
    for moment, stored in ((1, 1), (2, 1), (3, 2)):
        command = [sys.executable, "-c", DIES, tmp_path / "pricing.toml", store.path, str(moment)]
        assert subprocess.run(command, cwd=ROOT / "tests").returncode == 9
        assert len(whole(store)) == stored and litter(store)
    assert price(tmp_path / "pricing.toml", store.path).name == "tiny-2026.1" and not litter(store)
    with duckdb.connect(store.path / "tariffs.duckdb", read_only=True) as catalogue:
        assert catalogue.execute("SELECT count(DISTINCT version) FROM tariff").fetchall() == [(2,)]


@pytest.mark.system
def test_a_killed_command_is_marked_failed_and_two_at_once_succeed_behind_a_reader(store, tmp_path):
    from tarifa.pipelines.instance import open_instance

    def start(year):
        command = [sys.executable, "-m", "tarifa", "run", tmp_path / "pricing.toml", "--year", year]
        return subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)

    with start("2026") as doomed:
        next(line for line in doomed.stderr if "Reading policies" in line)
        doomed.kill()
    assert whole(store) == ["tiny-2025.1"]
    with duckdb.connect(store.path / "tariffs.duckdb", read_only=True) as reader:
        for process in [start("2024"), start("2026")]:
            assert "Traceback" not in process.communicate()[1] and process.returncode == 0
        assert reader.execute("SELECT count(*) FROM tariff").fetchall() == [(3,)]
    assert sorted(whole(store)) == ["tiny-2024.1", "tiny-2025.1", "tiny-2026.1"] and not litter(store)
    with open_instance(store) as instance:
        assert sorted(run.status.value for run in instance.get_runs()) == ["FAILURE", "SUCCESS", "SUCCESS"]


@pytest.mark.system
@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_leaves_nothing_behind(store, tmp_path):
    command = [sys.executable, "-m", "tarifa", "run", tmp_path / "pricing.toml", "--year", "2026"]
    heeding = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heeding) as process:
        next(line for line in process.stderr if "Reading policies" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130 and whole(store) == ["tiny-2025.1"] and not litter(store)


@pytest.mark.system
@pytest.mark.skipif(os.name != "posix", reason="a limit on file size stands in for a full disk")
@pytest.mark.parametrize(("rows", "limit"), [(3000, 4000), (400_000, 1_000_000)])
def test_a_full_disk_is_explained_and_stores_nothing(store, tmp_path, rows, limit):
    import resource

    path = write(tmp_path, SPEC, policies=in_row_book(rows=rows))
    done = tarifa(
        "run", path, "--year", 2026, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert done.returncode == 2 and "free space" in done.stderr and "Traceback" not in done.stderr
    assert whole(store) == ["tiny-2025.1"] and not litter(store)
