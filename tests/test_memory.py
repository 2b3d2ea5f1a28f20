"""A run under a memory limit."""

import pytest
from polars.testing import assert_frame_equal

from books import IN_ROW, MOTOR, derive, motor_book, write
from tarifa import TarifaError
from tarifa.rows import memory
from tarifa.rows.options import RunOptions

SPEC = MOTOR.replace("[severity]", 'credibility = ["zip"]\n[severity]')
STEPS = ("tariff", "diagnostics")


def limited(size):
    return RunOptions.of(size, None, None, None)


def test_cells_put_on_disk_give_the_same_tables(tmp_path, monkeypatch):
    path = write(tmp_path, SPEC, **motor_book(drivers=400))
    free = derive(path, STEPS)
    monkeypatch.setattr(memory, "_WORTH_MAPPING", 0)
    monkeypatch.setattr(memory, "_to_glibc", lambda *arguments: None)
    short = derive(path, STEPS, options=limited("500MB"))

    assert len(short.results.setting.engine._overflow._maps) == 3  # the sums, the cells, and their prices
    assert short.rating.digest == free.rating.digest
    for name, table in free.tables().items():
        assert_frame_equal(short.tables()[name], table, check_exact=True)


def test_too_many_cells_for_the_limit_are_refused_with_what_they_need(tmp_path, monkeypatch):
    policies = "area,years,claims,cost\n" + "".join(f"{area},1,1,100\n" for area in "abcdefghij")
    (tmp_path / "policies.csv").write_text(policies)
    path = write(tmp_path, IN_ROW + '[frequency]\nfactors = ["area"]\n[severity]\n')
    monkeypatch.setattr(memory, "_A_CELL", 200e6)

    with pytest.raises(TarifaError, match=r"10 cells and 10 claims.*about 2\.5GB.*--memory-limit is 2GB"):
        derive(path, "exposure", options=limited("2GB"))
