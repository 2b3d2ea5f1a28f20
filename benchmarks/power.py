"""How well the unedited draft predicts claim frequency, beside LightGBM, on a simulated book: power.py --tarifa CMD.

A fifth of the rows is held out. A model's gain is the share of a flat rate's Poisson deviance that it removes there.
"""

import argparse
import io
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd

ROWS = 400_000
PLACES = 600
PREDICTORS = ["age", "power", "brand", "postcode", "longitude", "latitude"]


def book() -> pd.DataFrame:
    """With a curve for age, a map, and more claims for young drivers of strong cars."""
    rng = np.random.default_rng(1)
    x, y = rng.uniform(-1, 1, (2, PLACES)).round(3)
    place = rng.integers(0, PLACES, ROWS)
    age = np.minimum(18 + rng.gamma(3, 9, ROWS), 90).astype(int)
    power = rng.lognormal(4.4, 0.3, ROWS).round()
    brand = rng.integers(0, 25, ROWS)
    exposure = rng.integers(1, 13, ROWS) / 12
    frequency = 0.08 * (1 + 2 * np.exp((18 - age) / 7)) * (power / 80) ** 0.5 * rng.lognormal(0, 0.12, 25)[brand]
    frequency *= np.exp(0.3 * np.sin(3 * x) * np.cos(4 * y))[place] * np.where((age < 30) & (power > 100), 1.5, 1)
    columns = [age, power, brand, 1000 + place, 15 + x[place], 46 + y[place]]
    rows = pd.DataFrame(dict(zip(PREDICTORS, columns, strict=True)))
    return rows.assign(exposure=exposure, claims=rng.poisson(frequency * exposure))


def gain(test: pd.DataFrame, frequency: np.ndarray, flat: float) -> float:
    def deviance(expected: pd.Series) -> float:
        return (test.claims * np.log(test.claims.clip(lower=1) / expected) - test.claims + expected).sum()

    return 1 - deviance(frequency * test.exposure) / deviance(flat * test.exposure)


def boosted(train: pd.DataFrame, test: pd.DataFrame) -> np.ndarray:
    """The mean of four boosters, each stopped early on its own quarter of the rows."""

    def dataset(rows: pd.DataFrame) -> lightgbm.Dataset:
        rate = rows.claims / rows.exposure
        return lightgbm.Dataset(rows[PREDICTORS], rate, weight=rows.exposure, categorical_feature=["brand"])

    settings = {"objective": "poisson", "num_leaves": 8, "min_data_in_leaf": 200, "num_threads": 1, "verbose": -1}
    predictions = []
    for quarter in range(4):
        stops = np.arange(len(train)) % 4 == quarter
        early = [lightgbm.early_stopping(50, verbose=False)]
        booster = lightgbm.train(settings, dataset(train[~stops]), 3000, [dataset(train[stops])], callbacks=early)
        predictions.append(booster.predict(test[PREDICTORS]))
    return np.mean(predictions, axis=0)


def drafted(command: str, train: pd.DataFrame, test: pd.DataFrame) -> tuple[np.ndarray, float]:
    """The frequencies, and the CPU seconds of the run."""
    with tempfile.TemporaryDirectory() as folder:

        def tarifa(words: str) -> tuple[str, float]:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            done = subprocess.run([command, *words.split()], cwd=folder, check=True, capture_output=True, text=True)
            return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

        train.to_csv(Path(folder, "book.csv"), index=False)
        test[PREDICTORS].to_csv(Path(folder, "risks.csv"), index=False)
        tarifa("init book.csv")
        _, seconds = tarifa("run pricing.toml --year 2026 --store store")
        quotes, _ = tarifa("quote risks.csv --version book-2026.1 --store store --format csv")
    return pd.read_csv(io.StringIO(quotes)).frequency.to_numpy(), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tarifa", default="tarifa")
    rows = book()
    train = rows[ROWS // 5 :]
    test = rows[: ROWS // 5]
    flat = train.claims.sum() / train.exposure.sum()
    frequency, seconds = drafted(parser.parse_args().tarifa, train, test)
    started = time.process_time()
    theirs = gain(test, boosted(train, test), flat)
    ours = gain(test, frequency, flat)
    print(
        f"simulated: gain {ours:.3%} against {theirs:.3%}, a share of {ours / theirs:.1%}; "
        f"{seconds:.0f} CPU s against {time.process_time() - started:.0f}"
    )


if __name__ == "__main__":
    main()
