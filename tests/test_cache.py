"""The row stage's kept results: used where nothing that they depend on has changed, and never otherwise."""

import os
import shutil
from collections import Counter

import pytest
from polars.testing import assert_frame_equal

from books import IN_ROW, MOTOR, derive, in_row_book, motor_book, price, write
from tarifa import Store, software
from tarifa.rows import engine

SPEC = MOTOR.replace("[severity]", 'credibility = ["zip"]\n[severity]')


@pytest.fixture
def passes(monkeypatch):
    """How often the files were parsed, and the rows gone through."""
    counted = Counter()

    def count(name):
        work = getattr(engine, name)
        monkeypatch.setattr(engine, name, lambda *arguments: counted.update([name]) or work(*arguments))

    count("stage")
    count("Share")
    return counted


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    price(write(folder, SPEC, **motor_book(drivers=400)), folder / "store")
    return folder


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)


def assert_as_if_fresh(version, path):
    fresh = derive(path, year=version.manifest["year"])
    assert version.digest == fresh.rating.digest
    for name in ("reconciliation", "set_aside", "experience", "heterogeneity"):
        assert_frame_equal(version.table(name), fresh.tables()[name])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[severity]", "[loadings]\nsafety = 0.1\n[severity]"),
        ('factors = ["area"]', 'factors = ["age"]'),
        ("large_loss = 9000", "large_loss = 4000\namount_trend = 0.03"),
    ],
)
def test_a_change_to_severity_or_a_loading_reads_no_row(folder, passes, old, new, cli):
    version = price(write(folder, SPEC.replace(old, new)), Store().path)
    assert version.name == "motor-2026.2" and not passes
    assert_as_if_fresh(version, folder / "pricing.toml")
    passes.clear()
    assert cli("audit", version.name)[0] == 0 and passes == {"Share": 1}


def test_a_factor_dropped_from_one_model_needs_only_the_pass_by_policy(folder, passes):
    spec = SPEC.replace('factors = ["age", "area"]', 'factors = ["age"]')
    version = price(write(folder, spec), Store().path)
    assert passes == {"Share": 1}
    assert_as_if_fresh(version, folder / "pricing.toml")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("bands = [30, 60]", "bands = [30, 61]"),
        ("years = 3", "years = 2"),
        ("years = 3", "years = 3\nfrequency_trend = 0.02"),
        ('end = "end"', 'end = "end"\nend_inclusive = false'),
        ('end = "end"', 'end = "end"\nmissing = ["north"]'),
        ('amount = "paid"', 'amount = "paid"\nid = "policy"'),
        ("[frequency]", '[frequency]\nfamily = "negative_binomial"'),
        ("[frequency]", '[frequency]\ncontrol = ["year"]'),
    ],
)
def test_a_changed_key_is_never_served_a_stale_result(folder, passes, old, new):
    version = price(write(folder, SPEC.replace(old, new)), Store().path)
    assert passes["Share"]
    assert_as_if_fresh(version, folder / "pricing.toml")


def test_nor_is_a_changed_byte_in_a_file_of_the_same_size_and_time(folder, passes):
    path = folder / "policies.csv"
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"north", b"south", 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    version = price(folder / "pricing.toml", Store().path)
    assert passes == {"stage": 1, "Share": 1} and version.digest != Store().version("motor-2026.1").digest
    assert_as_if_fresh(version, folder / "pricing.toml")


@pytest.mark.parametrize("changed", ["duckdb", "tzdata", "tarifa's code"])
def test_nor_is_changed_software(folder, passes, monkeypatch, changed):
    version_of = software._version_of
    monkeypatch.setattr(software, "_version_of", lambda name: "0" if name == changed else version_of(name))
    if changed == "tarifa's code":
        monkeypatch.setattr(software, "_source_hash", lambda: "other")
    price(folder / "pricing.toml", Store().path)
    assert passes == {"stage": 2, "Share": 1}


def test_a_damaged_entry_is_worked_out_again(folder, passes):
    for entry in (Store().path / "cache").iterdir():
        largest = max(entry.iterdir(), key=lambda path: path.stat().st_size)
        largest.write_bytes(largest.read_bytes()[:-9] + b"something")
    assert price(folder / "pricing.toml", Store().path).name == "motor-2026.1"
    assert passes == {"stage": 2, "Share": 1}


@pytest.mark.system
def test_the_cache_is_bounded_and_keeps_the_newest(tmp_path, passes, monkeypatch):
    monkeypatch.setenv("TARIFA_CACHE_LIMIT", "0.05MB")
    for rows in range(3000, 3004):
        price(write(tmp_path, IN_ROW + "[frequency]", policies=in_row_book(rows=rows)), Store().path)
        assert 0 < sum(path.stat().st_size for path in Store().path.glob("cache/*/*")) <= 50_000
    passes.clear()
    price(tmp_path / "pricing.toml", Store().path)
    assert not passes
    monkeypatch.setenv("TARIFA_CACHE_LIMIT", "0")
    price(tmp_path / "pricing.toml", Store().path)
    assert passes and not list(Store().path.glob("cache/*"))
