"""Measure tarifa beside its peers, in one run on the same books, and print ratios. Needs Linux or macOS.

Each figure is the median of --repeats whole processes, taken in turn so that a busy machine slows all alike. Every
tarifa run starts from an empty store.
"""

import argparse
import json
import math
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from tarifa import Store

HERE = Path(__file__).parent
Row = tuple[str, str, str]


@dataclass
class Measured:
    seconds: float
    gigabytes: float
    answer: object = None

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def process(*command: object) -> Measured:
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        child = subprocess.Popen([str(part) for part in command], stdout=out, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started, status
        out.seek(0), errors.seek(0)
        if status:
            raise SystemExit(f"{command} failed:\n{errors.read().decode()[-2000:]}")
        return Measured(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, out.read().decode())


def tarifa(spec: Path, *flags: str, year: int = 2026) -> Measured:
    with tempfile.TemporaryDirectory(dir=HERE / "books") as store:
        measured = process(sys.executable, "-m", "tarifa", "run", spec, "--year", year, "--store", store, *flags)
        ages = Store(store).version().table("coefficients").filter(model="frequency", factor="driver_age")
        by_level = dict(ages["level", "relativity"].rows())
        measured.answer = by_level["<25"] / by_level["40-<50"] if "<25" in by_level else None
        return measured


def in_turn(repeats: int, *works: Callable[[], Measured]) -> list[Measured]:
    rounds = [[work() for work in works] for _ in range(repeats)]
    return [
        Measured(
            *(statistics.median(getattr(run, name) for run in runs) for name in ("seconds", "gigabytes")),
            runs[0].answer,
        )
        for runs in zip(*rounds, strict=True)
    ]


def agree(what: str, ours: float, theirs: float) -> None:
    if not math.isclose(ours, theirs, rel_tol=1e-6):
        raise SystemExit(f"The answers for {what} differ: tarifa {ours}, its peer {theirs}.")


def book(options: argparse.Namespace, rows: int) -> Path:
    folder = HERE / "books" / f"{options.scripts.resolve().name}-{rows}"
    if not (folder / "full.toml").exists():
        process(sys.executable, options.scripts / "book.py", rows, folder)
    return folder


def whole(options: argparse.Namespace) -> Iterator[Row]:
    large, small = book(options, options.rows), book(options, options.rows // 10)
    peer, glm, full, tenth = in_turn(
        options.repeats,
        lambda: process(options.peers, options.scripts / "peer.py", large),
        lambda: tarifa(large / "glm.toml"),
        lambda: tarifa(large / "full.toml"),
        lambda: tarifa(small / "glm.toml"),
    )
    agree("the whole run", glm.answer, float(peer.answer))
    ratios = f"{peer.seconds / glm.seconds:.1f} times as fast, in {glm.gigabytes / peer.gigabytes:.0%} of the memory"
    yield f"`glm.toml`, {options.rows:,} rows, against pandas and glum", ratios, f"{glm}; peer {peer}"
    yield "`full.toml` against `glm.toml`", f"{full.seconds / glm.seconds:.1f} times the time", str(full)
    yield "Ten times the rows", f"{glm.seconds / tenth.seconds:.1f} times the time", f"a tenth: {tenth}"


def fits(options: argparse.Namespace) -> Iterator[Row]:
    for family in ("poisson", "gamma"):
        pythons = {"tarifa": sys.executable, "glum": options.peers, "statsmodels": sys.executable}
        found = {
            name: json.loads(process(python, HERE / "one_fit.py", name, family).answer)
            for name, python in pythons.items()
        }
        ours = found.pop("tarifa")
        for name, theirs in found.items():
            for pair in zip(ours["answer"], theirs["answer"], strict=True):
                agree(f"the {family} fit by {name}", *pair)
        ratios = ", ".join(
            f"{own['seconds'] / ours['seconds']:.1f} times as fast as {name}" for name, own in found.items()
        )
        yield f"One {family} fit: a million cells, 60 parameters", ratios, f"{ours['seconds']:.2f} s"


def small(options: argparse.Namespace) -> Iterator[Row]:
    spec, year = options.small or (book(options, 70_000) / "glm.toml", 2026)
    imports, run = in_turn(
        2 * options.repeats + 1,
        lambda: process(sys.executable, "-c", "import dagster, duckdb, polars, scipy.stats"),
        lambda: tarifa(Path(spec), year=int(year)),
    )
    yield (
        "A small book, against importing the stack",
        f"{run.seconds / imports.seconds:.1f} times the time",
        f"{run}; imports {imports}",
    )


def huge(options: argparse.Namespace) -> Iterator[Row]:
    run = tarifa(book(options, 10 * options.rows) / "glm.toml", "--memory-limit", "6GB")
    yield f"{10 * options.rows:,} rows with `--memory-limit 6GB`", f"{run.gigabytes / 6:.0%} of the limit", str(run)


def spark(options: argparse.Namespace) -> Iterator[Row]:
    for rows in (options.rows // 10, options.rows):
        spec = book(options, rows) / "glm.toml"
        alone, shared = tarifa(spec), tarifa(spec, "--spark", "local[2]")
        agree("Spark", shared.answer, alone.answer)
        ratio = f"{shared.seconds / alone.seconds:.1f} times the time"
        yield (
            f"Spark `local[2]`, {rows:,} rows, against no Spark",
            ratio,
            f"{shared.seconds:.0f} s against {alone.seconds:.0f} s",
        )


WORKS = {work.__name__: work for work in (whole, fits, small, huge, spark)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", default=["whole", "fits", "small", "huge"], help=", ".join(WORKS))
    parser.add_argument("--peers", default=sys.executable, help="a Python that has glum, pandas and pyarrow")
    parser.add_argument("--scripts", type=Path, default=HERE, help="a folder with another book.py and peer.py")
    parser.add_argument("--small", nargs=2, metavar=("SPEC", "YEAR"), help="default: a benchmark book of 70,000 rows")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    (HERE / "books").mkdir(exist_ok=True)
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}\n")
    print("| work | ratio | measured |\n|---|---|---|")
    for name in options.works:
        for row in WORKS[name](options):
            print("|", " | ".join(row), "|", flush=True)
