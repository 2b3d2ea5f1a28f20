"""Write a benchmark book: book.py ROWS DIR.

Each policyholder has five yearly terms, eight rating factors (61 parameters) and one of 2,000 postcodes. `glm.toml`
is the work that peer.py does too; `full.toml` adds the postcodes by credibility, and a bonus-malus scale.
"""

import json
import sys
from pathlib import Path

import numpy as np
import polars as pl

SIZES = {"region": 22, "brand": 12, "power": 9, "fuel": 2, "usage": 4, "area": 6, "postcode": 2000}
BANDS = {"driver_age": [25, 30, 40, 50, 60, 70], "vehicle_age": [3, 6, 9, 12, 15]}
FACTORS = [*list(SIZES)[:-1], *BANDS]
TERMS, BATCH = 5, 500_000


def spec(full: bool) -> str:
    tables = {
        "policies": {"path": "policies.csv", "id": "policy_id", "start": "start", "end": "end"},
        "claims": {"path": "claims.csv", "policy": "policy_id", "date": "loss_date", "amount": "amount"},
        **{f"factors.{name}": {"bands": edges} for name, edges in BANDS.items()},
        "frequency": {"factors": FACTORS, **({"credibility": ["postcode"]} if full else {})},
        "severity": {"factors": FACTORS},
        **({"bonus_malus": {"scale": "croatia", "relativities": "bayes", "lapse_rate": 0.1}} if full else {}),
    }
    lines = ['name = "bench"']
    for table, keys in tables.items():
        lines += [f"\n[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    return "\n".join(lines) + "\n"


def batch(ids: np.ndarray) -> tuple[pl.DataFrame, pl.DataFrame]:
    market, rng, size = np.random.default_rng(1), np.random.default_rng([2, ids[0]]), len(ids)
    holders, rate = {"policy_id": ids}, rng.gamma(1.5, 0.08 / 1.5, size)
    for name, levels in SIZES.items():
        shares, effects = market.dirichlet([1.5] * levels), market.lognormal(0, 0.15, levels)
        drawn = rng.choice(levels, size, p=shares)
        holders[name], rate = pl.Series([f"{name[0].upper()}{i}" for i in range(levels)])[drawn], rate * effects[drawn]
    holders |= {"rate": rate, "first": rng.integers(0, 365, size), "vehicle_age": rng.integers(0, 16, size)}
    holders["driver_age"] = (16 + rng.gamma(7, 4, size)).clip(18, 90).astype(int)
    rows = pl.DataFrame(holders).join(pl.DataFrame({"term": range(TERMS)}), how="cross", maintain_order="left_right")
    days = np.where(rng.random(len(rows)) < 0.85, 365, rng.integers(1, 365, len(rows)))
    start = pl.date(2021, 1, 1) + pl.duration(days=pl.col("first") + 365 * pl.col("term"))
    rows = rows.with_columns(
        pl.col(*BANDS) + pl.col("term"), start=start, end=start + pl.duration(days=pl.lit(days - 1))
    )
    expected = rows["rate"].to_numpy() * np.where(rows["driver_age"] < 25, 1.6, 1) * days / 365
    hit = np.repeat(np.arange(len(rows)), rng.poisson(expected))
    claims = rows[hit].select(
        "policy_id",
        loss_date=pl.col("start") + pl.duration(days=pl.lit(rng.integers(0, days[hit]))),
        amount=(1 + rng.gamma(0.8, 2500, len(hit))).round(2),
    )
    return rows.select("policy_id", "start", "end", *BANDS, *SIZES), claims


def write(rows: int, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "policies.csv").open("wb") as policies, (folder / "claims.csv").open("wb") as claims:
        for first in range(0, rows // TERMS, BATCH):
            tables = batch(np.arange(first, min(first + BATCH, rows // TERMS)))
            for table, file in zip(tables, (policies, claims), strict=True):
                table.write_csv(file, include_header=not first)
    for name in ("glm", "full"):
        (folder / f"{name}.toml").write_text(spec(name == "full"), "utf-8")


if __name__ == "__main__":
    write(int(sys.argv[1]), Path(sys.argv[2]))
