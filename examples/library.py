"""The mathematics on their own: a GLM, credibility and a bonus-malus scale, from a small frame."""

import polars as pl

from tarifa import bonus_malus, credibility, glm, markov

book = pl.DataFrame(
    {
        "area": ["town"] * 3 + ["suburb"] * 3 + ["country"] * 3,
        "year": [2023, 2024, 2025] * 3,
        "exposure": [800, 850, 900, 1500, 1550, 1600, 300, 320, 310],
        "claims": [122, 118, 140, 151, 170, 158, 20, 29, 22],
    }
)

model = glm.fit(book, "claims", factors=["area"], exposure="exposure")
print(model.coefficients, model.factor_tests(), model.predict(book.head(1)), sep="\n")

print(credibility.buhlmann_straub(book, "area", total="claims", weight="exposure").groups)
print("After one claim in three years:", credibility.experience_factor(1, 3 * 0.11, shape=1.5))

scale = bonus_malus.load_scale("minus1_plus2")
analysis = bonus_malus.Analysis(
    scale, [0.15, 0.10, 0.08], [2550, 4650, 930], mixing=bonus_malus.Gamma(1.5), relativities="bayes"
)
print(analysis.levels(base_premium=400))
print("Loimaranta efficiency:", analysis.summary()["loimaranta"])

print("Chance of no claim in two years:", markov.transition(markov.poisson_process(0.11, 3), 2)[0, 0])
