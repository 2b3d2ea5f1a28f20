"""The demo's drivers, followed term by term through renewals, cancellations and claims."""

import datetime as dt
from importlib import resources
from pathlib import Path

import numpy as np
import polars as pl

from ..arrays import Floats
from ..bonus_malus import load_scale
from ..errors import TarifaError

YEARS = (2025, 2026)
TRUE_FREQUENCY = {
    "driver_age": {"<25": 2.0, "25-<30": 1.4, "30-<40": 1.1, "40-<55": 1.0, "55-<70": 0.85, ">=70": 1.15},
    "power": {"<60": 0.85, "60-<85": 1.0, "85-<120": 1.15, ">=120": 1.4},
    "fuel": {"petrol": 1.0, "diesel": 1.15, "electric": 0.9},
    "use": {"private": 1.0, "business": 1.3},
    "sex": {"F": 1.0, "M": 1.1},
}
TRUE_SEVERITY = {
    "driver_age": {"<25": 1.25, "25-<30": 1.1, "30-<40": 1.0, "40-<55": 1.0, "55-<70": 1.0, ">=70": 1.1},
    "power": {"<60": 0.9, "60-<85": 1.0, "85-<120": 1.1, ">=120": 1.3},
}
TRUE_SHAPE = 1.6
_BANDS = {"driver_age": [25, 30, 40, 55, 70], "power": [60, 85, 120]}
_FIRST, _LAST = np.datetime64("2016-01-01"), np.datetime64("2025-12-31")
_POSTCODES = 300


def _product(truth: dict[str, dict[str, float]], codes: dict[str, np.ndarray]) -> Floats:
    return np.asarray(np.prod([np.array(list(levels.values()))[codes[name]] for name, levels in truth.items()], axis=0))


def _amounts(rng: np.random.Generator, mean: Floats) -> Floats:
    """Lognormal, but for one claim in 150 from a Pareto tail."""
    tail = rng.random(len(mean)) < 1 / 150
    return mean * np.where(tail, 8 * (1 + rng.pareto(1.9, len(mean))), rng.lognormal(-0.4, 0.8, len(mean)))


def simulate(drivers: int = 60_000, seed: int = 2026) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Policies and claims, with no faults."""
    rng, scale = np.random.default_rng(seed), load_scale("croatia")
    moves, premiums = np.array(scale.moves), np.array(scale.premiums)
    start = _FIRST + rng.integers(0, (_LAST - _FIRST).astype(int), drivers)
    age = np.minimum(18 + rng.gamma(2.4, 10, drivers), 84).astype(int)
    born = start - np.round(age * 365.25 + rng.uniform(5, 360, drivers)).astype(int)
    kilowatts = np.round(rng.lognormal(np.log(np.where(age < 28, 70, 82)), 0.32))
    postcode = rng.choice(_POSTCODES, drivers, p=rng.dirichlet(np.full(_POSTCODES, 1.2)))
    codes = {
        "power": np.digitize(kilowatts, _BANDS["power"]),
        "fuel": np.where(rng.random(drivers) < 0.08, 2, rng.random(drivers) < np.where(kilowatts > 85, 0.55, 0.3)),
        "use": (rng.random(drivers) < 0.15).astype(int),
        "sex": (rng.random(drivers) < 0.56).astype(int),
    }
    hidden = rng.gamma(TRUE_SHAPE, 1 / TRUE_SHAPE, drivers) * rng.gamma(25, 1 / 25, _POSTCODES)[postcode]
    # Older drivers come with a record from another insurer.
    level = np.maximum(scale.entry - rng.binomial(np.clip(age - 18, 0, 12), 0.55), 0)
    people = pl.DataFrame(
        {
            "policy": [f"{number:06d}" for number in range(1, drivers + 1)],
            "birth_date": born,
            "postcode": (10_000 + 110 * postcode).astype(str),
            "power_kw": kilowatts.astype(int),
            **{name: np.array(list(TRUE_FREQUENCY[name]))[codes[name]] for name in ("sex", "fuel", "use")},
        }
    )
    insured, terms, losses = np.ones(drivers, np.bool_), [], []
    while (insured := insured & (start <= _LAST)).any():
        renewal = pl.Series(start).dt.offset_by("1y").to_numpy()
        cancelled = rng.random(drivers) < 0.04
        days = np.where(cancelled, rng.integers(10, 350, drivers), (renewal - start).astype(int))
        codes["driver_age"] = np.digitize(age, _BANDS["driver_age"])
        counts = rng.poisson(0.075 * hidden * _product(TRUE_FREQUENCY, codes) * days / 365.25) * insured
        inflation = 1.03 ** ((start - _LAST).astype(int) / 365.25)
        # The tariff being replaced knows the scale and power, and underrates the young.
        charged = 400 * premiums[level] * np.where(age < 25, 1.3, 1) * 1.15 ** codes["power"] * inflation * days / 365
        term = {
            "start": start,
            "end": start + days - 1,
            "level": np.array(scale.levels)[level],
            "premium": charged.round(2),
        }
        terms.append(people.hstack(pl.DataFrame(term)).filter(insured))
        who = np.repeat(np.arange(drivers), counts)
        date = start[who] + rng.integers(0, days[who])
        mean = 1900 * _product(TRUE_SEVERITY, codes)[who] * 1.03 ** ((date - _LAST).astype(int) / 365.25)
        losses.append(
            pl.DataFrame({"policy": people["policy"][who], "loss_date": date, "paid": _amounts(rng, mean).round(2)})
        )
        level = moves[level, np.minimum(counts, moves.shape[1] - 1)]
        insured, start, age = insured & ~cancelled & (rng.random(drivers) > 0.085), renewal, age + 1
    policies = (
        pl.concat(terms).sort("policy", "start").select("policy", "start", "end", pl.exclude("policy", "start", "end"))
    )
    claims = pl.concat(losses).filter(pl.col("loss_date") <= dt.date(2025, 12, 31)).sort("loss_date", "policy", "paid")
    return policies, claims.select(pl.format("C{}", pl.int_range(100_001, 100_001 + pl.len())).alias("claim"), pl.all())


def _with_faults(policies: pl.DataFrame, claims: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A few of the slips that real extracts have, and some claims paid in two parts or closed at nil."""
    texts, row = policies.cast(pl.String), pl.int_range(pl.len())
    recent = texts.filter(pl.col("start").str.starts_with("2023"))
    slips = [
        recent[:3],
        recent[3:5].with_columns(start="end", end="start"),
        recent[5:7].with_columns(birth_date=pl.lit("1970-02-30")),
    ]
    halves = claims.with_columns(paid=pl.when(row % 20 == 0).then((pl.col("paid") / 2).round(2)).otherwise("paid"))
    late = claims.filter(pl.col("loss_date").dt.year() == 2023)
    extra = [
        halves.filter(row % 20 == 0),
        late[:40].with_columns(claim=pl.col("claim") + "N", paid=0.0),
        late[40:43].with_columns(claim=pl.col("claim") + "X", policy=pl.col("policy") + "9"),
    ]
    return pl.concat([texts, *slips]), pl.concat([halves, *extra]).sort("claim", maintain_order=True)


def spec_bytes() -> bytes:
    return (resources.files(__package__) / "pricing.toml").read_bytes()


def write_demo(folder: Path, drivers: int = 60_000) -> Path:
    """Write the book, some risks to quote, and the spec, whose path is returned. No other content is overwritten."""
    policies, claims = _with_faults(*simulate(drivers))
    risks = policies.gather_every(len(policies) // 5).head(5).drop("start", "end", "sex", "premium")
    tables = {"policies.csv": policies, "claims.csv": claims, "risks.csv": risks}
    files = {name: table.write_csv().encode() for name, table in tables.items()}
    files["pricing.toml"] = spec_bytes()
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise TarifaError(
                f"{folder / name} is not the demo's own, and would be overwritten. Give another folder with --dir."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder / "pricing.toml"
