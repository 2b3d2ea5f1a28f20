"""Small books, and ways to price them without Dagster."""

import csv
import hashlib
import io
import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

import numpy as np
import polars as pl
import pytest

from tarifa import Store
from tarifa.bonus_malus.scale_file import scale_bytes
from tarifa.demo.book import write_demo
from tarifa.rows.engines import open_engine
from tarifa.rows.options import RunOptions
from tarifa.run import Run
from tarifa.spec.spec import SpecFile
from tarifa.spec.window import window_for
from tarifa.steps.files import FileReader
from tarifa.steps.given import scale_of
from tarifa.steps.glms import Models, latest_models
from tarifa.steps.results import Results
from tarifa.steps.setting import Setting
from tarifa.steps.step import STEPS, tables_of
from tarifa.store.integrity import sums_text

CHECKS = {check.name: check for step in STEPS.values() for check in step.checks}
ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

IN_ROW = """name = "tiny"
[policies]
path = "policies.csv"
exposure = "years"
claim_count = "claims"
claim_amount = "cost"
"""
DATED = """name = "motor"
max_set_aside = 1.0
[policies]
path = "policies.csv"
id = "policy"
start = "start"
end = "end"
{policies}
[claims]
path = "claims.csv"
policy = "policy"
date = "date"
amount = "paid"
{claims}
"""
MOTOR = (
    DATED.format(policies="", claims="")
    + """
[experience]
years = 3
large_loss = 9000
[factors.age]
age_from = "born"
bands = [30, 60]
[frequency]
factors = ["age", "area"]
[severity]
factors = ["area"]
"""
)


def public(name):
    """A public data set, which is not part of the project."""
    if not (path := SHARED / "data" / name).exists():
        pytest.skip(f"the public data set {name} is not beside the checkout")
    return path


def write(folder, spec, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        text = table.write_csv() if isinstance(table, pl.DataFrame) else table
        (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    (folder / "pricing.toml").write_text(spec, "utf-8")
    return folder / "pricing.toml"


class Derived:
    """The results of the steps taken."""

    def __init__(self, results):
        self.results = results
        self.done = results.done

    def tables(self):
        return tables_of(*self.done.values())

    @property
    def rating(self):
        return (self.done.get("whole_tariff") or self.done["tariff"]).rating

    @property
    def plan(self):
        return self.done["exposure"].plan

    @property
    def book(self):
        return self.done["tariff_cells"].book

    @property
    def models(self):
        fitted = [result for result in self.done.values() if isinstance(result, Models)]
        return {model.name: model for model in latest_models(*fitted)}


def derive(path, until=("tariff",), year=2026, options=None, previous=None, scratch=None):
    """These steps taken, whatever their own checks say."""
    file, scratch = SpecFile.load(path), (scratch or path.parent) / uuid4().hex
    scale = file.spec.bonus_malus
    scale = scale and scale_of(file.spec, {"scale.toml": scale_bytes(scale.scale, file.folder)})
    scratch.mkdir()
    with open_engine(scratch, options or RunOptions()) as engine:
        given = {"spec": file.spec, "window": window_for(file.spec, year), "scale": scale, "previous": previous}
        results = Results(
            Setting(
                engine=engine, read=FileReader(engine, file.spec, file.folder, year), snapshot_root=engine.root, **given
            )
        )
        for step in [until] if isinstance(until, str) else until:
            results.of(STEPS[step])
    return Derived(results)


def price(path, store, year=2026, options=None):
    """Store a version, and return it."""
    with ExitStack() as stack:
        return Run(stack, path, year, Store(store), options or RunOptions()).results.of(STEPS["tariff_version"]).version


def reseal(version, change=lambda manifest: None):
    """Make the hashes fit again, as a forger would."""
    manifest = json.loads((version.folder / "manifest.json").read_bytes())
    manifest["files"] = {
        name: hashlib.sha256((version.folder / name).read_bytes()).hexdigest() for name in manifest["files"]
    }
    change(manifest)
    (version.folder / "manifest.json").write_bytes(content := json.dumps(manifest).encode())
    (version.folder / "SHA256SUMS").write_bytes(
        sums_text(manifest["files"] | {"manifest.json": hashlib.sha256(content).hexdigest()})
    )


def faults(derived, check):
    findings = [
        finding
        for _, result in derived.results.everything_done
        for finding in result.findings
        if finding.check == check
    ]
    assert findings, f"{check} did not run"
    return " ".join(fault for finding in findings for fault in finding.faults)


def lookup(table, value, **where):
    """A column by the table's other key, for the rows that match."""
    key = next(
        name
        for name in ("level", "statistic", "step", "outcome", "year", "factor")
        if name in set(table.columns) - set(where)
    )
    return dict((table.filter(**where) if where else table)[key, value].rows())


def tarifa(*arguments, **options):
    """The command, as a process of its own."""
    command = [sys.executable, "-m", "tarifa", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)


def read_csv(text):
    return pl.read_csv(io.StringIO(text))


def in_row_book(seed=0, rows=3000, shape=None, frequency=0.3):
    """One table. Frequency doubles in area b and rises a tenth with each step of size; claims cost 1,000."""
    rng = np.random.default_rng(seed)
    area, size, years = rng.integers(0, 3, rows), rng.integers(1, 7, rows), rng.integers(1, 11, rows) / 10
    mean = frequency * np.array([1, 2, 0.8])[area] * 1.1**size * years
    claims = rng.poisson(mean * (rng.gamma(shape, 1 / shape, rows) if shape else 1))
    cost = np.round(rng.gamma(2 * claims, 500), 2)
    labels = {"area": np.array(list("abc"))[area], "size": size, "noise": rng.integers(0, 3, rows)}
    return pl.DataFrame({**labels, "years": years, "claims": claims, "cost": cost})


def motor_book(seed=0, drivers=1200, areas=("north", "south", "Čakovec")):
    """Three yearly terms for each driver, from 2022 or 2023."""
    rng = np.random.default_rng(seed)
    who, term = np.repeat(np.arange(drivers), 3), np.tile(np.arange(3), drivers)
    start = np.datetime64("2022-03-01") + rng.integers(0, 500, drivers)[who] + 365 * term
    born = np.datetime64("1945-01-01") + rng.integers(0, 21000, drivers)
    area = rng.integers(0, len(areas), drivers)
    rate = 0.25 * (1 + 0.3 * area) * rng.gamma(1.5, 1 / 1.5, drivers)
    policies = pl.DataFrame(
        {
            "policy": [f"{number:05d}" for number in who],
            "start": start,
            "end": start + 364,
            "born": born[who],
            "area": np.array(areas)[area[who]],
            "zip": [f"Z{code}" for code in rng.integers(0, 40, drivers)[who]],
            "power": np.round(rng.uniform(40, 160, drivers), 1)[who],
            "secret": "not to be stored",
        }
    )
    hit = np.repeat(np.arange(len(who)), rng.poisson(rate[who]))
    paid = np.round(rng.gamma(1.2, 1800, len(hit)), 2) + 1
    claims = pl.DataFrame(
        {"policy": policies["policy"][hit], "date": start[hit] + rng.integers(0, 365, len(hit)), "paid": paid}
    )
    return {"policies": policies, "claims": claims}


def calculated(workbook, risks, column="gross_premium"):
    """The calculator's inputs, and a column as LibreOffice works it out for these risks."""
    import openpyxl

    book = openpyxl.load_workbook(workbook)
    sheet = book["Calculator"]
    header = [cell.value for cell in sheet[4]]
    inputs = header[: header.index("frequency")]
    for row, values in enumerate(risks.select(inputs).rows(), 5):
        for place, value in enumerate(values, 1):
            sheet.cell(row, place).value = value
    folder = workbook.parent
    book.save(folder / "filled.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "csv", "filled.xlsx"], cwd=folder, check=True)
    rows = list(csv.reader((folder / "filled.csv").read_text("utf-8", "replace").splitlines()))[4 : 4 + len(risks)]
    return inputs, [float(row[header.index(column)].replace(",", "")) for row in rows]


AUTOMATIC = (
    DATED.format(policies="", claims="")
    + """
[lookups.places]
path = "places.csv"
on = "zip"
[experience]
years = 3
[factors.age]
age_from = "born"
monotone = { frequency = "decreasing" }
[factors.power]
bands = "auto"
[factors.zip]
location = ["x", "y"]
[frequency]
automatic = ["age", "zip", "brand", "power", "noise"]
interactions = 2
credibility = ["model"]
[severity]
automatic = ["power", "zip"]
"""
)


def automatic_book(seed=0, drivers=5000):
    """Three yearly terms each. Brand b3 with much power claims more, and the place `unsold` has no policy."""
    rng = np.random.default_rng(seed)
    x, y = np.divmod(np.arange(64), 8) + np.random.default_rng(0).normal(1000, 0.2, (2, 64)).round(2)
    who, term = np.repeat(np.arange(drivers), 3), np.tile(np.arange(3), drivers)
    start = np.datetime64("2023-01-01") + 365 * term
    age, place, brand, model, noise = (rng.integers(0, size, drivers)[who] for size in (60, 64, 14, 30, 5))
    power = rng.uniform(40, 160, drivers).round(2)[who]
    rate = 0.3 * (1 + 2 * np.exp(-age / 8)) * 1.12 ** (x - 1000)[place] * 1.05**brand * (power / 100) ** 0.5
    rate *= np.where((brand % 4 == 3) & (power > 100), 2, 1) * rng.gamma(20, 1 / 20, 30)[model]
    levels = {"zip": ("Z", place), "brand": ("b", brand), "model": ("m", model)}
    policies = pl.DataFrame(
        {
            "policy": who,
            "start": start,
            "end": start + 364,
            "born": np.datetime64("2004-07-01") - 365 * age,
            **{name: [f"{letter}{code}" for code in codes] for name, (letter, codes) in levels.items()},
            "power": power,
            "noise": noise,
        }
    )
    hit = np.repeat(np.arange(len(who)), rng.poisson(rate))
    paid = np.round(rng.gamma(2, 5 * power[hit]), 2) + 1
    claims = pl.DataFrame({"policy": who[hit], "date": start[hit] + rng.integers(0, 365, len(hit)), "paid": paid})
    zips = [*(f"Z{code}" for code in range(64)), "unsold"]
    return {
        "policies": policies,
        "claims": claims,
        "places": pl.DataFrame({"zip": zips, "x": [*x, 1001], "y": [*y, 1003]}),
    }


def demo_in_true_bands(folder, drivers=60_000):
    """The demo's liability alone, with ages as a plain factor in the bands that its simulation uses."""
    path = write_demo(folder, drivers)
    spec = path.read_text("utf-8").replace('bands = "auto"', "bands = [25, 30, 40, 55, 70]")
    spec = spec[: spec.index("[perils.")] + "large_loss = 30000\n" + spec[spec.index("[factors.") :]
    spec = spec.replace('trend = "estimate"', "trend = 0.0").replace("amount_trend = 0.0", "amount_trend = 0.03")
    spec = spec.replace('perils = ["liability"]', "").replace("[claims]", '[claims]\nonly = { kind = ["TPL"] }')
    spec = spec.replace('automatic = ["driver_age", ', "automatic = [").replace('automatic = ["driver_age"]', "")
    path.write_text(spec.replace('factors = ["power"', 'factors = ["driver_age", "power"'), "utf-8")
    return path


DEVELOPING = (
    DATED.format(policies="", claims='id = "claim"\nbooked = "booked"')
    + """
[experience]
amount_development = "estimate"
count_development = "estimate"
amount_trend = "estimate"
frequency_trend = "estimate"
[frequency]
factors = ["area"]
[severity]
factors = ["area"]
"""
)


def developing_book(seed=0, policies_a_year=2000, is_late=True):
    """From 2018, claims a year fall 2% from 0.2, and their cost rises 5% from 1,000. They are paid in two late parts.

    Area b has twice the claims, at 1.3 times the cost, and grows from 20% of the book to 62%.
    """
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(8), policies_a_year)
    is_b = rng.random(len(year)) < 0.2 + 0.06 * year
    start, next_start = ((np.datetime64("2018") + year + ahead).astype("datetime64[D]") for ahead in (0, 1))
    policy = np.arange(len(year))
    policies = pl.DataFrame({"policy": policy, "start": start, "end": next_start - 1, "area": np.where(is_b, "b", "a")})
    hit = np.repeat(policy, rng.poisson(0.2 * 0.98 ** (year + 0.5) * (1 + is_b)))
    day = rng.integers(0, 365, len(hit))
    cost = rng.gamma(2, 500, len(hit)) * 1.05 ** (year[hit] + day / 365) * (1 + 0.3 * is_b[hit])
    date = start[hit] + day
    first, second = (is_late * rng.exponential(mean, len(hit)).astype(int) for mean in (60, 200))
    claims = pl.DataFrame({"claim": np.arange(len(hit)), "policy": hit, "date": date})
    payments = [
        claims.with_columns(booked=date + delay, paid=np.round(share * cost + 0.01, 2))
        for delay, share in ((first, 0.7), (first + second, 0.3))
    ]
    return {"policies": policies, "claims": pl.concat(payments)}
