"""Out-of-sample error of three ways to treat a factor of many levels, on simulated books whose truth is known.

The error is the mean Poisson deviance of the predicted frequencies from the true ones, which is what they would be
expected to lose on new claims. It is shown relative to ignoring the factor, over 20 books of each size.
"""

import numpy as np

from tarifa.credibility.fixed_point import Levels, solve_credibility
from tarifa.glm.estimate import estimate
from tarifa.glm.families import family_named
from tarifa.glm.sample import Sample
from tarifa.glm.solver import Problem
from tarifa.glm.terms import Term


def errors(seed: int, levels: int, rows: int, spread: float = 0.25) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    age, place = rng.integers(0, 5, rows), rng.permutation(np.arange(rows) % levels)
    truth = 0.1 * np.array([1.8, 1.2, 1, 0.9, 1.1])[age] * rng.gamma(spread**-2, spread**2, levels)[place]
    sample = Sample.of_rows(rng.poisson(truth).astype(float), np.ones(rows))
    terms = [Term.factor("age", list("abcde"), age, [1, 2, 3, 4])]
    # As in a tariff, a level without claims joins the base.
    claimed = np.flatnonzero(np.bincount(place, sample.y, levels)).tolist()
    ordinary = Term.factor("place", list(map(str, range(levels))), place, claimed[1:])
    family = family_named("poisson", sample.weight)
    ignored, fitted = (
        estimate(Problem(own, sample.weight, sample.total, family), sample) for own in (terms, [*terms, ordinary])
    )
    fits = {
        "ignored": ignored,
        "ordinary": fitted,
        "credibility": solve_credibility(ignored, [Levels("place", place, levels)]).fit,
    }
    return {name: float(family.deviance(truth, fit.solution.mu).mean()) for name, fit in fits.items()}


if __name__ == "__main__":
    print("| levels | claims a level | ignored | ordinary factor | credibility |\n|---|---|---|---|---|")
    for levels, rows in ((500, 20_000), (500, 80_000), (200, 160_000)):
        books = [errors(seed, levels, rows) for seed in range(20)]
        means = np.array([list(book.values()) for book in books]).mean(axis=0)
        print(f"| {levels} | {0.12 * rows / levels:.0f} |", " | ".join(f"{mean / means[0]:.2f}" for mean in means), "|")
