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
FACTORS = [name for name in (*SIZES, *BANDS) if name != "postcode"]
TERMS = 5
BATCH = 500_000  # policyholders

YEAR = 365  # days
BASE_FREQUENCY = 0.08
SHAPE = 1.5  # of the gamma law of drivers' hidden risk
YOUNG_BELOW = 25
YOUNG_RELATIVITY = 1.6
FULL_TERM_SHARE = 0.85


def spec(full: bool) -> str:
    tables = {
        "policies": {"path": "policies.csv", "id": "policy_id", "start": "start", "end": "end"},
        "claims": {"path": "claims.csv", "policy": "policy_id", "date": "loss_date", "amount": "amount"},
        **{f"factors.{name}": {"bands": edges} for name, edges in BANDS.items()},
        "frequency": {"factors": FACTORS},
        "severity": {"factors": FACTORS},
    }
    if full:
        tables["frequency"]["credibility"] = ["postcode"]
        tables["bonus_malus"] = {"scale": "croatia", "relativities": "bayes", "lapse_rate": 0.1}
    lines = ['name = "bench"']
    for table, keys in tables.items():
        lines.append(f"\n[{table}]")
        lines.extend(f"{key} = {json.dumps(value)}" for key, value in keys.items())
    return "\n".join(lines) + "\n"


def policyholders(ids: np.ndarray, rng: np.random.Generator) -> pl.DataFrame:
    """One row a policyholder: the factors, a true claim `rate`, and the day of the year on which cover first starts."""
    market = np.random.default_rng(1)  # gives every batch the same shares and relativities
    count = len(ids)
    columns = {"policy_id": ids}
    rate = rng.gamma(SHAPE, BASE_FREQUENCY / SHAPE, count)
    for name, levels in SIZES.items():
        shares = market.dirichlet([1.5] * levels)
        relativities = market.lognormal(0, 0.15, levels)
        labels = pl.Series([f"{name[0].upper()}{level}" for level in range(levels)])
        drawn = rng.choice(levels, count, p=shares)
        columns[name] = labels[drawn]
        rate = rate * relativities[drawn]
    columns["rate"] = rate
    columns["first_day"] = rng.integers(0, YEAR, count)
    columns["vehicle_age"] = rng.integers(0, 16, count)
    columns["driver_age"] = (16 + rng.gamma(7, 4, count)).clip(18, 90).astype(int)
    return pl.DataFrame(columns)


def terms_of(holders: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """One row a yearly term, with its `days` of cover. Some terms end early, and ages rise from one to the next."""
    terms = holders.join(pl.DataFrame({"term": range(TERMS)}), how="cross", maintain_order="left_right")
    runs_in_full = rng.random(len(terms)) < FULL_TERM_SHARE
    days = np.where(runs_in_full, YEAR, rng.integers(1, YEAR, len(terms)))
    start = pl.date(2021, 1, 1) + pl.duration(days=pl.col("first_day") + YEAR * pl.col("term"))
    end = start + pl.duration(days=pl.lit(days - 1))
    return terms.with_columns(pl.col(*BANDS) + pl.col("term"), start=start, end=end, days=days)


def claims_of(terms: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    days = terms["days"].to_numpy()
    age_relativity = np.where(terms["driver_age"] < YOUNG_BELOW, YOUNG_RELATIVITY, 1)
    expected = terms["rate"].to_numpy() * age_relativity * days / YEAR
    term_of_claim = np.repeat(np.arange(len(terms)), rng.poisson(expected))
    days_into_term = rng.integers(0, days[term_of_claim])
    amounts = (1 + rng.gamma(0.8, 2500, len(term_of_claim))).round(2)
    loss_date = pl.col("start") + pl.duration(days=pl.lit(days_into_term))
    return terms[term_of_claim].select("policy_id", loss_date=loss_date, amount=amounts)


def batch(ids: np.ndarray) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The policies and the claims of these policyholders."""
    rng = np.random.default_rng([2, ids[0]])
    terms = terms_of(policyholders(ids, rng), rng)
    return terms.select("policy_id", "start", "end", *BANDS, *SIZES), claims_of(terms, rng)


def write(rows: int, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    holders = rows // TERMS
    with (folder / "policies.csv").open("wb") as policy_file, (folder / "claims.csv").open("wb") as claim_file:
        for first_id in range(0, holders, BATCH):
            policies, claims = batch(np.arange(first_id, min(first_id + BATCH, holders)))
            policies.write_csv(policy_file, include_header=first_id == 0)
            claims.write_csv(claim_file, include_header=first_id == 0)
    (folder / "glm.toml").write_text(spec(full=False), "utf-8")
    (folder / "full.toml").write_text(spec(full=True), "utf-8")


if __name__ == "__main__":
    write(int(sys.argv[1]), Path(sys.argv[2]))
