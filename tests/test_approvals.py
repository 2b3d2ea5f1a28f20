"""Withdrawing, a log that is torn or tampered with, and users' text on its way out."""

import json
import shutil

import openpyxl
import polars as pl
import pytest

from books import IN_ROW, ROOT, price, read_csv, write
from tarifa import CheckFailedError, Store, TarifaError

SPEC = IN_ROW + '[frequency]\nfactors = ["area"]\n'
ROWS = "area,years,claims,cost\n=1+1,10,1,1000\n-5,10,1,1000\n"


@pytest.fixture(scope="module")
def two_approved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("approved")
    for loadings in ("", "[loadings]\nsafety = 5.0"):
        version = price(write(folder, SPEC + loadings, policies=ROWS), folder / "store")
        Store(folder / "store").approve(version.name, "A")
    return folder / "store"


@pytest.fixture
def store(two_approved, tmp_path):
    return Store(shutil.copytree(two_approved, tmp_path / "store"))


def test_a_withdrawn_version_is_neither_in_force_nor_last_years_until_approved_again(store, cli, tmp_path):
    _, out, errors = cli("approve", "tiny-2026.1", "--by", "B")
    assert "in force" not in out and "tarifa withdraw tiny-2026.2" in errors
    assert "tiny-2026.1 is in force" in cli("withdraw", "tiny-2026.2", "--by", "B", "--note", "5 for 0.05")[1]
    assert "already" in cli("withdraw", "tiny-2026.2", "--by", "C")[1]
    assert store.versions()["status", "approved_by"].rows() == [("approved", "A"), ("withdrawn", None)]
    assert store.in_force("2026-06-01").name == "tiny-2026.1"
    assert "Withdrawn by B" in cli("audit", "tiny-2026.2")[1]
    assert "not in force" in cli("export", "tiny-2026.2", "--to", tmp_path / "t.html")[2]
    assert "Withdrawn by B" in (tmp_path / "t.html").read_text("utf-8")
    store.withdraw("tiny-2026.1", "B")
    with pytest.raises(TarifaError, match="No approved version"):
        store.in_force("2026-06-01")
    for name in ("tiny-2026.2", "tiny-2026.1"):
        store.approve(name, "B")
    assert store.in_force("2026-06-01").name == "tiny-2026.1"
    shutil.rmtree(store.path / "tiny-2026.1")
    store.withdraw("tiny-2026.1", "B")
    assert store.in_force("2026-06-01").name == "tiny-2026.2"


def test_a_withdrawal_marks_an_old_store_and_lacks_the_key_that_its_release_follows(tmp_path):
    store = Store(shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "old"))
    with pytest.raises(TarifaError, match="is a draft"):
        store.withdraw("motor-2026.1", "B")
    assert "previous" not in store.withdraw("motor-2025.1", "B")
    assert json.loads((store.path / "store.json").read_bytes()) == {"format": 2}


def test_a_blank_or_torn_line_is_told_from_tampering(store, cli):
    log = store.path / "approvals.jsonl"
    first, second = log.read_bytes().splitlines()
    log.write_bytes(b"\xef\xbb\xbf" + first + b"\r\n\r\n" + second + b"\r\n \n\0\0")
    (store.path / "tiny-2026.2" / "tables" / "._tariff.parquet").write_bytes(b"\0\5\26\7")
    status, _, errors = cli("audit", "tiny-2026.2")
    assert status == 0 and "Warning" not in errors
    for tampered in (
        first + b"\n" + second.replace(b'"A"', b'"B"'),
        first[:-9] + b"\n" + second,
        first + b"\nhello",
        second,
    ):
        log.write_bytes(tampered)
        with pytest.raises(CheckFailedError, match="broken"):
            store.versions()
    log.write_bytes(first + b"\n" + second[:-9])
    status, out, errors = cli("versions", "--format", "csv")
    assert status == 0 and read_csv(out)["status"].to_list() == ["approved", "draft"] and "line 2 breaks off" in errors
    cli("approve", "tiny-2026.2", "--by", "A")
    assert "Warning" not in cli("versions")[2] and second[:-9] in (store.path / "approvals.jsonl.torn").read_bytes()


def test_text_stays_text_on_a_terminal_and_in_files(store, cli, tmp_path):
    printed = cli("withdraw", "tiny-2026.2", "--by", "B\x1b[2J\x9b")[1] + cli("audit", "tiny-2026.2")[1]
    assert printed.count(r"B\x1b[2J\x9b") == 2
    risks = tmp_path / "risks.csv"
    risks.write_text("area,Šifra\x1b\n=1+1,007\n", "utf-8")
    quote = ["quote", risks, "--date", "2026-06-01"]
    assert "\x1b" not in cli(*quote)[1]
    for call in (
        [*quote, "--format", "csv"],
        [*quote, "--to", tmp_path / "q.csv"],
        ["show", "tariff", "--format", "csv"],
    ):
        assert "'=1+1' in this CSV for a formula" in cli(*call)[2]
    assert (
        "formula" not in cli("sql", "VALUES ('-5'), ('-1,5'), ('-5% to -2%'), ('-10-<0'), ('-')", "--format", "csv")[2]
    )
    for suffix in ("xlsx", "parquet"):
        assert cli(*quote, "--to", tmp_path / f"q.{suffix}")[:2] == (0, "")
    cells = openpyxl.load_workbook(tmp_path / "q.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in (*cells[:2], cells[-1])] == [
        ("=1+1", "s"),
        ("007", "s"),
        (100, "n"),
    ]
    assert pl.read_parquet(tmp_path / "q.parquet").row(0)[:2] == ("=1+1", "007")
    assert "Šifra" in (tmp_path / "q.csv").read_text("utf-8")
    assert [cli(*quote, "--to", target)[0] for target in (risks, "q.txt", store.path / "tiny-2026.1" / "q.csv")] == [
        2
    ] * 3


def test_markdown_in_a_checks_description_is_escaped():
    import dagster as dg
    from tarifa.assets.checks import check_results

    from tarifa.findings import Finding
    from tarifa.steps.step import STEPS

    step = STEPS["tariff"]
    finding = Finding(step.checks[0].name, True, ["'![x](http://a)' is odd"])
    assert next(check_results(dg.AssetKey("a"), step, [finding])).description == r"'\!\[x\](http\://a)' is odd"


def test_a_draft_that_was_compared_with_a_withdrawn_tariff_is_told_of_and_stored_anew(store, cli, tmp_path):
    spec = write(tmp_path, SPEC + "[experience]\nlag = 2", policies=ROWS)
    first = price(spec, store.path, 2027)
    assert first.manifest["headline"]["change"] == pytest.approx(1 / 6 - 1)
    store.withdraw("tiny-2026.2", "B")
    assert "that is now tiny-2026.1" in cli("approve", first.name, "--by", "B")[2]
    second = price(spec, store.path, 2027)
    assert (second.name, second.manifest["headline"]["change"]) == ("tiny-2027.2", pytest.approx(0))
    assert price(spec, store.path, 2027).name == second.name
    _, out, errors = cli("approve", second.name, "--by", "B")
    assert "takes the place of tiny-2027.1" in out and not errors


def test_a_replaced_version_says_by_which(store, cli, tmp_path):
    assert store.versions()["replaced_by"].to_list() == ["tiny-2026.2", None]
    assert "tiny-2026.2 was approved after it" in cli("export", "tiny-2026.1", "--to", tmp_path / "t.sql")[2]
    assert "Warning" not in cli("export", "tiny-2026.2", "--to", tmp_path / "t.sql")[2]


def test_with_a_broken_log_a_named_version_is_used_with_a_warning(store, cli, tmp_path):
    log = store.path / "approvals.jsonl"
    log.write_text(log.read_text().replace('"A"', '"Z"', 1))
    status, _, errors = cli("export", "tiny-2026.2", "--to", tmp_path / "t.sql")
    assert status == 0 and "not known whether tiny-2026.2 is approved" in errors


@pytest.mark.parametrize("command", [("show", "tariff"), ("export", "tiny-2026.2")])
def test_a_source_file_is_not_overwritten(store, two_approved, cli, tmp_path, command):
    source = tmp_path / "policies.csv"
    shutil.copy(two_approved.parent / "policies.csv", source)
    status, _, errors = cli(*command, "--to", source)
    assert status == 2 and "is a source of" in errors and source.read_text() == ROWS


def test_a_run_that_stores_nothing_says_if_its_change_is_not_the_reports(store, cli, tmp_path):
    spec = write(tmp_path, SPEC + "[experience]\nlag = 2", policies=ROWS)
    price(spec, store.path, 2027)
    store.withdraw("tiny-2026.1", "B")
    store.approve("tiny-2026.1", "B")
    _, out, errors = cli("run", spec, "--year", 2027)
    assert "Nothing new" in out and "is on tiny-2026.1, but" in errors and "compare with tiny-2026.2" in errors
