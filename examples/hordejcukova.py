"""Hordějčuková (2015): the −1/+2 scale with six classes of driver, and a Poisson process in continuous time."""

import math

from figures import show

from tarifa import bonus_malus, markov

frequencies = [0.165, 0.14, 0.13, 0.238, 0.15, 0.12]
weights = [800, 1200, 1400, 1600, 1900, 3100]
mean_frequency = 0.15198
scale = bonus_malus.load_scale("minus1_plus2")

with_classes = bonus_malus.Analysis(scale, frequencies, weights, mixing=0.82, relativities="bayes")
show("Table 5.2, shares", 100 * with_classes.shares, [71.88, 7.37, 9.22, 5.26, 6.27], 2, printed="63.9, 8.6, ...")
show("Relativities", 100 * with_classes.bayes, [63.43, 140.13, 156.17, 231.96, 278.80], 2, printed="97.2, 175.9, ...")
without = bonus_malus.Analysis(scale, with_classes.frequency, mixing=0.82, relativities="bayes")
show("Without classes", 100 * without.bayes, [62.32, 139.52, 156.24, 234.92, 283.00], 2, printed="105, ... 282.7")

slope = (scale.stationary(mean_frequency + 1e-6) - scale.stationary(mean_frequency - 1e-6)) / 2e-6
show("Slope of the stationary shares", slope, [-2.1215, 0.4369, 0.6375, 0.5401, 0.5070], 4)

premiums = [1.04959, 1.755, 2.028, 2.352, 2.827]
show("Loimaranta", bonus_malus.loimaranta(scale, mean_frequency, premiums), 0.2785, 4, printed=0.27827)
de_pril = bonus_malus.de_pril(scale, mean_frequency, premiums, discount=0.96)
show("De Pril", de_pril, [0.2556, 0.2531, 0.2488, 0.2393, 0.2249], 4, printed="0.2204, ... 0.1940")

after_two_years = markov.transition(markov.poisson_process(mean_frequency, most=3), time=2)
show("No claim in two years", after_two_years[0, 0], math.exp(-2 * mean_frequency), 6)
