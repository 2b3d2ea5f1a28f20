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

model = glm.fit(book, "claims", factors="area", exposure="exposure")
print(model.summary())
print(model.factor_tests())
print(model.predict(book.head(1)))

by_area = credibility.buhlmann_straub(book, "area", total="claims", weight="exposure")
print(by_area.groups)

frequency = 0.11
shape = 1.5
factor = credibility.experience_factor(claims=1, expected_claims=3 * frequency, shape=shape)
print("After one claim in three years:", factor)

analysis = bonus_malus.Analysis(
    "minus1_plus2",
    frequency=[0.15, 0.10, 0.08],
    weights=[2550, 4650, 930],
    mixing=bonus_malus.Gamma(shape),
    relativities="bayes",
    lapse_rate=0.1,
)
print(analysis.levels(base_premium=400))
print("Loimaranta efficiency:", analysis.summary()["loimaranta"])

claim_count = markov.poisson_process(frequency, most=3)
after_two_years = markov.transition(claim_count, time=2)
print("Chance of no claim in two years:", after_two_years[0, 0])
