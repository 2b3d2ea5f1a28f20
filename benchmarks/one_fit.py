"""Time one GLM on a million cells and 60 parameters: one_fit.py LIBRARY FAMILY. Prints seconds and two answers.

Every library starts from the same pandas frame of categories, and its import is not timed.
"""

import json
import sys
import time

import numpy as np
import pandas as pd

CELLS, SIZES = 1_000_000, (22, 12, 9, 2, 4, 6, 6, 6)
NAMES = [f"f{i}" for i in range(len(SIZES))]


def cells(family: str) -> pd.DataFrame:
    rng = np.random.default_rng(9)
    codes = np.unravel_index(rng.choice(np.prod(SIZES), CELLS, replace=False), SIZES)
    mean = np.exp(sum(rng.normal(0, 0.2, size)[code] for size, code in zip(SIZES, codes, strict=True)))
    weight = rng.gamma(2, 3, CELLS)
    y = rng.poisson(0.1 * mean * weight) / weight if family == "poisson" else rng.gamma(weight, 2000 * mean / weight)
    return pd.DataFrame(
        {**{name: pd.Categorical(code) for name, code in zip(NAMES, codes, strict=True)}, "y": y, "w": weight}
    )


def with_tarifa(family: str):
    from tarifa import glm

    def fit(data):
        model = glm.fit(data, "y", factors=NAMES, weight="w", family=family, base=dict.fromkeys(NAMES, 0))
        return lambda: model.predict(data.head(2))["mean"]

    return fit


def with_glum(family: str):
    from glum import GeneralizedLinearRegressor

    def fit(data):
        model = GeneralizedLinearRegressor(family=family, alpha=0, drop_first=True, gradient_tol=1e-8)
        model.fit(data[NAMES], data["y"], data["w"])
        return lambda: model.predict(data[NAMES].head(2))

    return fit


def with_statsmodels(family: str):
    import statsmodels.api as sm

    def fit(data):
        design = sm.add_constant(pd.get_dummies(data[NAMES], drop_first=True, dtype=float))
        law = (sm.families.Poisson if family == "poisson" else sm.families.Gamma)(sm.families.links.Log())
        result = sm.GLM(data["y"], design, law, var_weights=data["w"]).fit()
        return lambda: result.fittedvalues[:2]

    return fit


if __name__ == "__main__":
    library, family = sys.argv[1:]
    fit, data, seconds = globals()[f"with_{library}"](family), cells(family), []
    for _ in range(1 if library == "statsmodels" else 3):
        started = time.perf_counter()
        answer = fit(data)
        seconds.append(time.perf_counter() - started)
    print(json.dumps({"seconds": float(np.median(seconds)), "answer": [float(value) for value in answer()]}))
