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
YEARS = range(2021, 2026)


def read_cover(folder: Path) -> pd.DataFrame:
    """One row a `term`, with the factors as categories."""
    cover = pd.read_csv(folder / "policies.csv", engine="pyarrow", parse_dates=["start", "end"])
    cover = cover.assign(**{name: np.searchsorted(edges, cover[name], "right") for name, edges in BANDS.items()})
    return cover.astype(dict.fromkeys(FACTORS, "category")).rename_axis("term").reset_index()


def read_claims(folder: Path, cover: pd.DataFrame) -> pd.DataFrame:
    """The number and the cost of claims, by term and calendar year."""
    losses = pd.read_csv(folder / "claims.csv", engine="pyarrow", parse_dates=["loss_date"])
    losses = losses.merge(cover[["term", "policy_id", "start", "end"]]).query("start <= loss_date <= end")
    year = losses["loss_date"].dt.year.rename("year")
    return losses.groupby(["term", year])["amount"].agg(claims="count", cost="sum")


def earned_in(cover: pd.DataFrame, year: int) -> pd.DataFrame:
    """The terms in force in the year, with their exposure in it."""
    opens = pd.Timestamp(f"{year}-01-01")
    closes = pd.Timestamp(f"{year}-12-31")
    days = (cover["end"].clip(upper=closes) - cover["start"].clip(lower=opens)).dt.days + 1
    return cover.loc[days > 0, ["term", *FACTORS]].assign(year=year, exposure=days[days > 0] / closes.day_of_year)


def fit(family: str, rows: pd.DataFrame, total: str, weight: str) -> GeneralizedLinearRegressor:
    model = GeneralizedLinearRegressor(family=family, alpha=0, drop_first=True, gradient_tol=1e-8)
    model.fit(rows[FACTORS], rows[total] / rows[weight], rows[weight])
    return model


def main(folder: Path) -> None:
    cover = read_cover(folder)
    claims = read_claims(folder, cover)
    rows = pd.concat(earned_in(cover, year) for year in YEARS).join(claims, on=["term", "year"]).fillna({"claims": 0})
    frequency = fit("poisson", rows, total="claims", weight="exposure")
    fit("gamma", rows.dropna(), total="cost", weight="claims")  # not printed, but part of the work that is timed
    effects = dict(zip(frequency.feature_names_, frequency.coef_, strict=True))
    print(np.exp(-effects["driver_age[3]"]))  # the base is the band under 25, and band 3 is 40 to 49


if __name__ == "__main__":
    main(Path(sys.argv[1]))
