"""The bare pandas and glum script: peer.py DIR. It checks, tests and stores nothing.

It prints the frequency of drivers under 25 relative to those of 40 to 49, so that the answers can be compared.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor

BANDS = {"driver_age": [25, 30, 40, 50, 60, 70], "vehicle_age": [3, 6, 9, 12, 15]}
FACTORS = ["region", "brand", "power", "fuel", "usage", "area", *BANDS]


def main(folder: Path) -> None:
    cover = pd.read_csv(folder / "policies.csv", engine="pyarrow", parse_dates=["start", "end"])
    cover = cover.assign(**{name: np.searchsorted(edges, cover[name], "right") for name, edges in BANDS.items()})
    cover = cover.astype(dict.fromkeys(FACTORS, "category")).rename_axis("term").reset_index()
    losses = pd.read_csv(folder / "claims.csv", engine="pyarrow", parse_dates=["loss_date"])
    losses = losses.merge(cover[["term", "policy_id", "start", "end"]]).query("start <= loss_date <= end")
    by_term = losses.groupby(["term", losses["loss_date"].dt.year.rename("year")])["amount"].agg(
        claims="count", cost="sum"
    )

    def earned_in(year: int) -> pd.DataFrame:
        opens, closes = pd.Timestamp(f"{year}-01-01"), pd.Timestamp(f"{year}-12-31")
        days = (cover["end"].clip(upper=closes) - cover["start"].clip(lower=opens)).dt.days + 1
        return cover.loc[days > 0, ["term", *FACTORS]].assign(year=year, exposure=days[days > 0] / closes.day_of_year)

    rows = pd.concat(map(earned_in, range(2021, 2026))).join(by_term, on=["term", "year"]).fillna({"claims": 0})
    models = {}
    for family, data, total, weight in (
        ("poisson", rows, "claims", "exposure"),
        ("gamma", rows.dropna(), "cost", "claims"),
    ):
        models[family] = GeneralizedLinearRegressor(family=family, alpha=0, drop_first=True, gradient_tol=1e-8)
        models[family].fit(data[FACTORS], data[total] / data[weight], data[weight])
    effects = dict(zip(models["poisson"].feature_names_, models["poisson"].coef_, strict=True))
    print(np.exp(-effects["driver_age[3]"]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
