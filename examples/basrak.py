"""Basrak, Aktuarska matematika 2: Bayesian credibility, and a scale of three categories."""

from dataclasses import replace

import numpy as np
from figures import show

from tarifa import bonus_malus, credibility

counts = [144, 144, 174, 148, 151, 156, 168, 147, 140, 161]
show("Posterior mean under Gamma(500, 5)", credibility.gamma_poisson(counts, shape=500, rate=5).mean, 135.5333, 4)
show("Posterior mean under Gamma(100, 1)", credibility.gamma_poisson(counts, shape=100, rate=1).mean, 148.4545, 4)

scale = replace(bonus_malus.load_scale("three_category"), at_most_one_claim=True)
for probability, shares, premium in ((0.1, np.array([81, 9, 1]) / 91, 0.619), (0.2, np.array([16, 4, 1]) / 21, 0.648)):
    show(f"Shares at a claim probability of {probability}", scale.stationary(probability), shares, 6)
    show("Mean premium", bonus_malus.Analysis(scale, probability).summary()["mean_relativity"], premium, 3)

hunger = bonus_malus.hunger_for_bonus(scale, 0.1, "lognormal:5,2", base_premium=500)
show("Retentions on a premium of 500", hunger["retention"], [75, 275, 200], 2)
show("Share of accidents reported", hunger["reported_share"], [0.6335, 0.3789, 0.4407], 4)
show("Shares with hunger for bonus", hunger["stationary_with_hunger"], [0.9359, 0.0616, 0.0024], 4)
