"""Basrak's empirical models and Hachemeister's regression, on his five states, against R's actuar.

python examples/hachemeister.py hachemeister.csv
"""

import polars as pl
from figures import data_set, show

from tarifa import credibility

states = data_set("hachemeister, from the R package actuar, with the columns state, quarter, mean_claim and claims")
columns = {"ratio": "mean_claim", "weight": "claims"}

plain = credibility.buhlmann_straub(states, "state", **columns).structure
show("Collective", plain["collective"], 1683.713, 3)
show("Variance between and within", [plain["between_variance"], plain["within_variance"]], [89_639, 139_120_026], 0)

iterative = credibility.buhlmann_straub(states, "state", estimator="iterative", **columns)
show("Iterative premiums", iterative.groups["premium"], [2053.063, 1528.635, 1789.942, 1467.977, 1604.859], 3)

in_cohorts = states.with_columns(cohort=pl.col("state").is_in([1, 3]))
nested = credibility.hierarchical(in_cohorts, "cohort", "state", **columns).groups.sort("group")
show("Hierarchical premiums", nested["premium"], [2049.733, 1522.032, 1864.280, 1488.504, 1587.097], 3)

lines = credibility.hachemeister(states, "state", "quarter", **columns)
show("Premiums for quarter 13", lines.groups["premium"], [2456.519, 1651.005, 2071.252, 1596.987, 1697.871], 3)
