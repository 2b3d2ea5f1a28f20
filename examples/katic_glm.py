"""Katić (2022), table 8: who claims on a health policy.

python examples/katic_glm.py insurance2.csv
"""

import math

from figures import data_set, show

from tarifa import glm

policies = data_set("insurance2.csv, the 1,338 health policies with the column insuranceclaim")

normal = glm.fit(policies, "insuranceclaim", numeric=["age", "bmi", "children", "smoker"], family="normal")
estimates = normal.coefficients["estimate"]
show("Her table, which is the normal fit", estimates, [-0.3821365, 0.0034659, 0.0305112, -0.1721806, 0.4121140], 7)
show("Its deviance", normal.statistics["deviance"], 181.48, 2)
show("Her smokers' odds", math.exp(estimates[-1]), 1.5100, 4, printed=1.9392)

candidates = {"numeric": ["age", "sex", "bmi", "children", "smoker"], "factors": "region"}
logistic = glm.fit(policies, "insuranceclaim", **candidates, family="binomial", select="aic_backward")
print(logistic.summary())
path = logistic.selection.unique("step", maintain_order=True)["aic"]
show("AIC with all, without sex, and without region", path, [1012.0384, 1010.0408, 1009.0899], 4)
show("The logistic fit", logistic.coefficients["estimate"], [-7.48555, 0.02839, 0.25634, -1.42127, 4.14653], 5)
show("Its standard errors", logistic.coefficients["std_error"], [0.5659, 0.0059, 0.0179, 0.0939, 0.3302], 4)
