"""Klančar (2015), tables 6.1 to 6.6: frequency and severity on the Australian motor book.

python examples/klancar_glm.py dataCar.csv
"""

import polars as pl
from figures import data_set, show

from tarifa import glm

policies = data_set("dataCar, from the R package insuranceData, saved as CSV")
with_claims = policies.filter(pl.col("numclaims") > 0)
factors = ["veh_body", "veh_age", "gender", "area", "agecat"]


def frequency(**options):
    return glm.fit(policies, "numclaims", factors=factors, exposure="exposure", **options)


def severity(**options):
    return glm.fit(with_claims, "claimcst0", factors=factors, exposure="numclaims", family="gamma", **options)


show("Tests of frequency", frequency().factor_tests()["statistic"], [42.80, 30.13, 0.61, 11.01, 86.07], 2)
show("Tests of severity", severity().factor_tests()["statistic"], [15.73, 4.22, 10.44, 15.43, 15.44], 2)

chosen_frequency = frequency(select="lrt")
chosen_severity = severity(select="lrt")
print(chosen_frequency.summary())
print(chosen_severity.summary())

risk = pl.DataFrame({"veh_body": "SEDAN", "veh_age": 3, "agecat": 5, "area": "C", "gender": "M"})
mean, lower, upper = chosen_frequency.predict(risk).row(0)
show("Her worked risk's frequency", mean, 0.1227, 4)
show("Its interval", [lower, upper], [0.11152, 0.13496], 5, printed="11.16% to 13.49%")
show("Its severity", chosen_severity.predict(risk)["mean"], 1849.5, 1)
