"""The wheel, installed away from the checkout: the demo, its report in Chromium, the UI, a tick and a backfill."""

import datetime as dt
import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
import urllib.request
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from books import IN_ROW, ROOT, write
from tarifa import Store

pytestmark = pytest.mark.system
SOURCES = {"src/tarifa": "tarifa", "assets": "tarifa/assets", "pipelines": "tarifa/pipelines", "sql": "tarifa/sql"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with the wheel, an environment of its own that borrows the dependencies, and the demo."""
    home = tmp_path_factory.mktemp("installed")
    for folder in ("src", "assets", "pipelines", "sql"):
        shutil.copytree(
            ROOT / folder, home / "checkout" / folder, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
        )
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, home / "checkout")
    pip, offline = [sys.executable, "-m", "pip"], ["--quiet", "--no-deps", "--no-index"]
    subprocess.run(
        [*pip, "wheel", *offline, "--no-build-isolation", "--wheel-dir", home, home / "checkout"], check=True
    )
    shutil.rmtree(home / "checkout")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home / "env"], check=True)
    subprocess.run([*pip, "--python", home / "env", "install", *offline, next(home.glob("*.whl"))], check=True)
    (next((home / "env").rglob("site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"), "utf-8")
    # Under this locale, a file opened without an encoding is ASCII.
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([command(home), "demo", "--store", "tariffs"], cwd=home, env=os.environ | plain, check=True)
    return home


def command(home):
    return shutil.which("tarifa", path=os.pathsep.join(str(home / "env" / name) for name in ("bin", "Scripts")))


@contextmanager
def browser_page():
    """A page, and the list of what it asked for from anywhere but this machine."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "these tests need chromium on the PATH"
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"]) as browser,
    ):
        page, outside = browser.new_page(viewport={"width": 1600, "height": 900}), []
        page.set_default_timeout(90_000)
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1", "file:")),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        yield page, outside


def test_the_wheel_holds_every_source_file(home):
    kept = (".py", ".sql", ".toml", ".html", ".typed")
    sources = {
        f"{package}/{path.relative_to(ROOT / folder).as_posix()}"
        for folder, package in SOURCES.items()
        for path in (ROOT / folder).rglob("*")
        if path.suffix in kept
    }
    with zipfile.ZipFile(next(home.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == sources


def test_the_report_draws_every_chart_loads_nothing_and_fits_a_printed_page(home):
    with browser_page() as (page, outside):
        page.goto((home / "tariffs" / "reports" / "demo-2026.1.html").as_uri())
        headings = page.locator("h2").all_inner_texts()
        assert [*headings[:2], headings[-1]] == ["Price", "Why the premium moved", "Provenance"]
        assert {"Liability: the level of the rate", "Own damage: predictive power"} < set(headings)
        assert "Change from demo-2025.1" in page.locator("section").first.inner_text()
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 18 and min(widths) > 500 and not outside
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 673, "height": 900})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 673


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if found := condition():
                return found
        time.sleep(1)
    pytest.fail("it did not happen in time")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def test_the_ui_shows_runs_ticks_backfills_and_stops_cleanly(home):
    year, store = dt.datetime.now(dt.UTC).year, Store(home / "tariffs")
    spec = (
        IN_ROW.replace("policies.csv", "{year}.csv") + '[frequency]\n[schedule]\ncron = "* * * * *"\nquiet_minutes = 0'
    )
    tiny = write(
        home / "tiny", spec, **{str(year - back): f"years,claims,cost\n10,1,{back + 1}\n" for back in range(3)}
    )
    port = free_port()

    def ask(query):
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/graphql",
            json.dumps({"query": query}).encode(),
            {"Content-Type": "application/json"},
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as answer:
            return json.load(answer)["data"]

    def runs(status):
        return ask(f"{{runsOrError(filter: {{statuses: [{status}]}}) {{... on Runs {{results {{id}}}}}}}}")[
            "runsOrError"
        ]["results"]

    arguments = [
        "ui",
        "tarifa-demo/pricing.toml",
        tiny,
        "--store",
        "tariffs",
        "--port",
        str(port),
        "--workspace",
        ROOT / "workspace.yaml",
    ]
    with subprocess.Popen([command(home), *arguments], cwd=home) as server:
        try:
            until(lambda: len(ask("{assetNodes {id}}")["assetNodes"]) == 23 + 9)
            job = (
                '{partitionSetName: "price_tiny_partition_set", repositorySelector: {repositoryName: '
                '"__repository__", repositoryLocationName: "tarifa"}}'
            )
            years = json.dumps([str(year - back) for back in (3, 2, 1)])
            launched = ask(
                f"mutation {{launchPartitionBackfill(backfillParams: {{selector: {job}, partitionNames: "
                f"{years}}}) {{__typename}}}}"
            )
            assert launched["launchPartitionBackfill"]["__typename"] == "LaunchBackfillSuccess"
            with browser_page() as (page, outside):
                page.goto(f"http://127.0.0.1:{port}/assets/demo/whole_tariff?view=partitions&partition=2026")
                page.get_by_text("mean_gross_premium").wait_for()
                page.get_by_text("[Show Markdown]").last.click()
                assert (
                    page.get_by_alt_text("chart").evaluate("image => image.decode().then(() => image.naturalWidth)")
                    > 500
                )
                assert not outside
            until(
                lambda: (
                    {f"tiny-{year - back}.1" for back in range(3)}
                    <= set(store.versions().filter(status="draft")["version"])
                )
            )
            (failed,) = until(lambda: runs("FAILURE"))
            events = ask(
                f'{{logsForRun(runId: "{failed["id"]}") {{... on EventConnection {{events {{... on '
                f"ExecutionStepFailureEvent {{error {{message}}}}}}}}}}}}"
            )
            assert f"{year - 3}.csv, which policies.path names" in json.dumps(events)
        finally:
            server.terminate()
    assert server.returncode == 0
    if Path("/proc").exists():
        until(lambda: subprocess.run(["pgrep", "-f", str(home / "env")], capture_output=True).returncode == 1, 60)
