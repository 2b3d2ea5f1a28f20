"""Out-of-sample error of three ways to treat a factor of many levels, on simulated books whose truth is known.

The error is the mean Poisson deviance of the predicted frequencies from the true ones, which is what they would be
expected to lose on new claims. It is shown relative to ignoring the factor, over 20 books of each size.
"""

import numpy as np

from tarifa.credibility.fixed_point import Levels, solve_credibility
from tarifa.glm.estimate import estimate
from tarifa.glm.families import family_named
from tarifa.glm.fitted import Fit
from tarifa.glm.sample import Sample
from tarifa.glm.solver import Problem
from tarifa.glm.terms import Term

BOOKS = 20
LEVELS_AND_ROWS = ((500, 20_000), (500, 80_000), (200, 160_000))
BASE_FREQUENCY = 0.1
AGE_RELATIVITIES = np.array([1.8, 1.2, 1, 0.9, 1.1])
MEAN_FREQUENCY = BASE_FREQUENCY * AGE_RELATIVITIES.mean()


def ordinary_factor(place: np.ndarray, levels: int, claims: np.ndarray) -> Term:
    """As in a tariff, a level without claims joins the base."""
    with_claims = np.flatnonzero(np.bincount(place, claims, levels)).tolist()
    return Term.factor("place", [str(level) for level in range(levels)], place, estimated=with_claims[1:])


def errors(seed: int, levels: int, rows: int, spread: float = 0.25) -> dict[str, float]:
    """Each treatment's error on one book, whose places' relativities have the standard deviation `spread`."""
    rng = np.random.default_rng(seed)
    age = rng.integers(0, len(AGE_RELATIVITIES), rows)
    place = rng.permutation(np.arange(rows) % levels)
    place_relativities = rng.gamma(spread**-2, spread**2, levels)
    truth = BASE_FREQUENCY * AGE_RELATIVITIES[age] * place_relativities[place]
    sample = Sample.of_rows(rng.poisson(truth).astype(float), np.ones(rows))
    family = family_named("poisson", sample.weight)

    def fit_with(*terms: Term) -> Fit:
        return estimate(Problem(list(terms), sample.weight, sample.total, family), sample)

    age_factor = Term.factor("age", list("abcde"), age, estimated=[1, 2, 3, 4])
    ignored = fit_with(age_factor)
    fits = {
        "ignored": ignored,
        "ordinary": fit_with(age_factor, ordinary_factor(place, levels, sample.y)),
        "credibility": solve_credibility(ignored, [Levels("place", place, levels)]).fit,
    }
    return {name: float(family.deviance(truth, fit.solution.mu).mean()) for name, fit in fits.items()}


def table_row(levels: int, rows: int) -> str:
    books = [errors(seed, levels, rows) for seed in range(BOOKS)]
    mean_errors = {name: np.mean([book[name] for book in books]) for name in books[0]}
    relative_errors = " | ".join(f"{error / mean_errors['ignored']:.2f}" for error in mean_errors.values())
    return f"| {levels} | {MEAN_FREQUENCY * rows / levels:.0f} | {relative_errors} |"


if __name__ == "__main__":
    print("| levels | claims a level | ignored | ordinary factor | credibility |")
    print("|---|---|---|---|---|")
    for levels, rows in LEVELS_AND_ROWS:
        print(table_row(levels, rows))
