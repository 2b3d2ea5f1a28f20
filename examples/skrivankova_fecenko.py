"""The measures of efficiency in Skřivánková and Fecenko, on a scale simple enough to work out by hand.

On two levels, a driver pays 1 after a claim-free year and else 2. With q = exp(−λ), the mean premium is 2 − q.
"""

import math

from figures import show

from tarifa import bonus_malus

scale = bonus_malus.Scale("two levels", ("good", "bad"), entry=1, moves=((0, 1), (0, 1)), premiums=(1, 2))
frequency = 0.2
discount = 0.9
q = math.exp(-frequency)

show("Loimaranta", bonus_malus.loimaranta(scale, frequency), frequency * q / (2 - q), 6)

later_years = discount / (1 - discount)
values = [premium + later_years * (2 - q) for premium in (1, 2)]
show("Present values", bonus_malus.present_values(scale, frequency, discount=discount), values, 6)
de_pril = [frequency * later_years * q / value for value in values]
show("De Pril", bonus_malus.de_pril(scale, frequency, discount=discount), de_pril, 6)

show("The central value", bonus_malus.central_value(scale, claim_cost=(2 - q) / frequency), frequency, 6)
