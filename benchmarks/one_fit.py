"""Time one GLM on a million cells and 60 parameters: one_fit.py LIBRARY FAMILY. Prints seconds and two answers.

Every library starts from the same pandas frame of categories, and its import is not timed. `with_LIBRARY` imports
it and returns the function to time, which fits and returns another that predicts the first two cells.
"""

import json
import sys
import time

import numpy as np
import pandas as pd

CELLS = 1_000_000
SIZES = (22, 12, 9, 2, 4, 6, 6, 6)
NAMES = [f"f{place}" for place in range(len(SIZES))]
BASE_FREQUENCY = 0.1
BASE_SEVERITY = 2000
REPEATS = 3


def cells(family: str) -> pd.DataFrame:
    """Different combinations of the factors' levels, each with a weight `w` and a mean response `y`."""
    rng = np.random.default_rng(9)
    combinations = rng.choice(np.prod(SIZES), CELLS, replace=False)
    codes_by_factor = np.unravel_index(combinations, SIZES)
    eta = np.zeros(CELLS)
    for size, codes in zip(SIZES, codes_by_factor, strict=True):
        effects = rng.normal(0, 0.2, size)
        eta += effects[codes]
    relativity = np.exp(eta)
    weight = rng.gamma(2, 3, CELLS)
    if family == "poisson":
        y = rng.poisson(BASE_FREQUENCY * relativity * weight) / weight
    else:
        y = rng.gamma(weight, BASE_SEVERITY * relativity / weight)
    factors = {name: pd.Categorical(codes) for name, codes in zip(NAMES, codes_by_factor, strict=True)}
    return pd.DataFrame({**factors, "y": y, "w": weight})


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
        law = sm.families.Poisson if family == "poisson" else sm.families.Gamma
        result = sm.GLM(data["y"], design, law(sm.families.links.Log()), var_weights=data["w"]).fit()
        return lambda: result.fittedvalues[:2]

    return fit


LIBRARIES = {"tarifa": with_tarifa, "glum": with_glum, "statsmodels": with_statsmodels}


def main(library: str, family: str) -> None:
    fit = LIBRARIES[library](family)
    data = cells(family)
    repeats = 1 if library == "statsmodels" else REPEATS
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        predict = fit(data)
        seconds.append(time.perf_counter() - started)
    print(json.dumps({"seconds": float(np.median(seconds)), "answer": [float(value) for value in predict()]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
