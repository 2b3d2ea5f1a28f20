"""Measure tarifa beside its peers, in one run on the same books, and print ratios. Needs Linux or macOS.

Each figure is the median of --repeats whole processes, taken in turn so that a busy machine slows all alike. A
tarifa run starts from an empty store, unless it is a second run.
"""

import argparse
import json
import math
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tarifa import Store

HERE = Path(__file__).parent
SMALL_ROWS = 100_000
BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024


@dataclass
class Row:
    """One line of the printed table."""

    work: str
    ratio: str
    measured: str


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
        seconds = time.perf_counter() - started
        child.returncode = status  # or Popen would wait for it again
        out.seek(0)
        errors.seek(0)
        if status:
            raise SystemExit(f"{command} failed:\n{errors.read().decode()[-2000:]}")
        gigabytes = usage.ru_maxrss * BYTES_IN_MAXRSS / 1e9
        return Measured(seconds, gigabytes, out.read().decode())


def new_store() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(dir=HERE / "books")


def run_into(store: str, spec: Path, *flags: str) -> Measured:
    measured = process(sys.executable, "-m", "tarifa", "run", spec, "--year", 2026, "--store", store, *flags)
    measured.answer = young_driver_relativity(Store(store))
    return measured


def tarifa(spec: Path, *flags: str) -> Measured:
    with new_store() as store:
        return run_into(store, spec, *flags)


def young_driver_relativity(store: Store) -> float | None:
    """The figure on which a run and its peer must agree, where the book has it."""
    ages = store.version().table("coefficients").filter(model="frequency", factor="driver_age")
    by_level = dict(ages["level", "relativity"].rows())
    return by_level["<25"] / by_level["40-<50"] if {"<25", "40-<50"} <= by_level.keys() else None


def median(runs: Sequence[Measured]) -> Measured:
    seconds = statistics.median(run.seconds for run in runs)
    gigabytes = statistics.median(run.gigabytes for run in runs)
    return Measured(seconds, gigabytes, runs[0].answer)


def in_turn(repeats: int, *works: Callable[[], Measured]) -> list[Measured]:
    rounds = [[work() for work in works] for _ in range(repeats)]
    return [median(runs) for runs in zip(*rounds, strict=True)]


def agree(what: str, ours: float, theirs: float) -> None:
    if not math.isclose(ours, theirs, rel_tol=1e-6):
        raise SystemExit(f"The answers for {what} differ: tarifa {ours}, its peer {theirs}.")


def book(options: argparse.Namespace, rows: int) -> Path:
    folder = HERE / "books" / f"{options.scripts.resolve().name}-{rows}"
    if not (folder / "full.toml").exists():
        process(sys.executable, options.scripts / "book.py", rows, folder)
    return folder


def times_the_time(run: Measured, yardstick: Measured) -> str:
    return f"{run.seconds / yardstick.seconds:.1f} times the time"


def whole(options: argparse.Namespace) -> Iterator[Row]:
    large_book = book(options, options.rows)
    small_book = book(options, options.rows // 10)
    peer, glm, full, tenth = in_turn(
        options.repeats,
        lambda: process(options.peers, options.scripts / "peer.py", large_book),
        lambda: tarifa(large_book / "glm.toml"),
        lambda: tarifa(large_book / "full.toml"),
        lambda: tarifa(small_book / "glm.toml"),
    )
    agree("the whole run", glm.answer, float(peer.answer))
    ratios = f"{peer.seconds / glm.seconds:.1f} times as fast, in {glm.gigabytes / peer.gigabytes:.0%} of the memory"
    yield Row(f"`glm.toml`, {options.rows:,} rows, against pandas and glum", ratios, f"{glm}; peer {peer}")
    yield Row("`full.toml` against `glm.toml`", times_the_time(full, glm), str(full))
    yield Row("Ten times the rows", times_the_time(glm, tenth), f"a tenth: {tenth}")


def one_fit(python: str, library: str, family: str) -> dict:
    """The `seconds` that the fit alone took, and its `answer`."""
    return json.loads(process(python, HERE / "one_fit.py", library, family).answer)


def fits(options: argparse.Namespace) -> Iterator[Row]:
    for family in ("poisson", "gamma"):
        ours = one_fit(sys.executable, "tarifa", family)
        ratios = []
        for peer, python in (("glum", options.peers), ("statsmodels", sys.executable)):
            theirs = one_fit(python, peer, family)
            for our_value, their_value in zip(ours["answer"], theirs["answer"], strict=True):
                agree(f"the {family} fit by {peer}", our_value, their_value)
            ratios.append(f"{theirs['seconds'] / ours['seconds']:.1f} times as fast as {peer}")
        yield Row(f"One {family} fit: a million cells, 60 parameters", ", ".join(ratios), f"{ours['seconds']:.2f} s")


def all_automatic(spec: str) -> str:
    spec = re.sub(r"(?m)^bands = .*", 'bands = "auto"', spec)
    return spec.replace("\nfactors = ", "\nautomatic = ").replace("[frequency]", "[frequency]\ninteractions = 8")


def three_perils(spec: str) -> str:
    """The claims are dealt to three perils, of which one is bought by some."""
    spec += '\n[claims.columns]\nkind = "day(date(loss_date)) % 3"\n'
    spec += "".join(f"\n[perils.peril_{kind}]\nonly = {{ kind = {kind} }}\n" for kind in range(3))
    return f"max_set_aside = 0.5\n{spec}covered = \"usage <> 'U0'\"\n"


def validated(spec: str) -> str:
    return spec.replace("[frequency]", '[frequency]\ncontrol = ["year"]') + "\n[validation]\nholdout = true\n"


def negative_binomial(spec: str) -> str:
    return spec.replace("[frequency]", '[frequency]\nfamily = "negative_binomial"')


def one_factor_fewer(spec: str) -> str:
    return spec.replace('[severity]\nfactors = ["region", ', "[severity]\nfactors = [")


VARIANTS = {
    "`year` as a control, and `[validation]`": validated,
    "Negative binomial": negative_binomial,
    "All factors automatic, with pairs": all_automatic,
    "Three perils": three_perils,
}


def changed(folder: Path, change: Callable[[str], str]) -> Path:
    """Another spec beside `glm.toml`."""
    spec = (folder / "glm.toml").read_text()
    if change(spec) == spec:
        raise SystemExit(f"{change.__name__} changes nothing in {folder / 'glm.toml'}.")
    path = folder / f"{change.__name__}.toml"
    path.write_text(change(spec))
    return path


def variants(options: argparse.Namespace) -> Iterator[Row]:
    folder = book(options, options.rows)
    specs = [folder / "glm.toml", *(changed(folder, change) for change in VARIANTS.values())]
    glm, *runs = in_turn(options.repeats, *(partial(tarifa, spec) for spec in specs))
    for name, run in zip(VARIANTS, runs, strict=True):
        ratios = f"{times_the_time(run, glm)}, {run.gigabytes / glm.gigabytes:.1f} times the memory"
        yield Row(f"{name}, against `glm.toml`", ratios, f"{run}; `glm.toml` {glm}")


def twice(folder: Path) -> list[Measured]:
    with new_store() as store:
        return [run_into(store, spec) for spec in (folder / "glm.toml", changed(folder, one_factor_fewer))]


def again(options: argparse.Namespace) -> Iterator[Row]:
    rounds = [twice(book(options, options.rows)) for _ in range(options.repeats)]
    first, second = map(median, zip(*rounds, strict=True))
    ratio = f"{second.seconds / first.seconds:.2f} of the time"
    yield Row("A second run, with a model changed, against the first", ratio, f"{second}; first {first}")


def prediction(options: argparse.Namespace) -> Iterator[Row]:
    command = Path(sys.executable).with_name("tarifa")
    printed = process(options.peers, options.scripts / "power.py", "--tarifa", command).answer
    for name, gains, share, cost in re.findall(r"(?m)^(\w+): (gain .*), a share of ([0-9.]+%).*?; (.*)", printed):
        yield Row(f"The draft on {name}, against LightGBM", f"{share} of its gain", f"{gains}; {cost}")


def small(options: argparse.Namespace) -> Iterator[Row]:
    folder = book(options, SMALL_ROWS)
    peer, run = in_turn(
        2 * options.repeats + 1,
        lambda: process(options.peers, options.scripts / "peer.py", folder),
        lambda: tarifa(folder / "glm.toml"),
    )
    agree("the small book", run.answer, float(peer.answer))
    yield Row(f"{SMALL_ROWS:,} rows, against pandas and glum", times_the_time(run, peer), f"{run}; peer {peer}")


def within_limit(options: argparse.Namespace, rows: int, spec: str, gigabytes: int) -> Row:
    run = tarifa(book(options, rows) / spec, "--memory-limit", f"{gigabytes}GB")
    ratio = f"{run.gigabytes / gigabytes:.0%} of the limit"
    return Row(f"`{spec}`, {rows:,} rows, with `--memory-limit {gigabytes}GB`", ratio, str(run))


def limited(options: argparse.Namespace) -> Iterator[Row]:
    yield within_limit(options, options.rows, "full.toml", 2)


def huge(options: argparse.Namespace) -> Iterator[Row]:
    yield within_limit(options, 10 * options.rows, "glm.toml", 6)


def spark(options: argparse.Namespace) -> Iterator[Row]:
    for rows in (options.rows // 10, options.rows):
        spec = book(options, rows) / "glm.toml"
        without_spark = tarifa(spec)
        with_spark = tarifa(spec, "--spark", "local[2]")
        agree("Spark", with_spark.answer, without_spark.answer)
        yield Row(
            f"Spark `local[2]`, {rows:,} rows, against no Spark",
            times_the_time(with_spark, without_spark),
            f"{with_spark.seconds:.0f} s against {without_spark.seconds:.0f} s",
        )


WORKS = {work.__name__: work for work in (whole, again, variants, small, fits, limited, huge, prediction, spark)}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", default=[name for name in WORKS if name != "spark"], help=", ".join(WORKS))
    parser.add_argument("--peers", default=sys.executable, help="a Python that has benchmarks/requirements.txt")
    parser.add_argument(
        "--scripts", type=Path, default=HERE, help="a folder with another book.py, peer.py and power.py"
    )
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    (HERE / "books").mkdir(exist_ok=True)
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}\n")
    print("| work | ratio | measured |\n|---|---|---|")
    for name in options.works:
        for row in WORKS[name](options):
            print(f"| {row.work} | {row.ratio} | {row.measured} |", flush=True)


if __name__ == "__main__":
    main()
