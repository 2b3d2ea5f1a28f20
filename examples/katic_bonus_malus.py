"""Katić (2022): the Malaysian and Croatian scales, and the textbook −1/top, at a frequency of 0.1."""

from figures import show

from tarifa import bonus_malus

top = bonus_malus.load_scale("minus1_top")
show("-1/top in the long run", top.stationary(0.1), [0.606531, 0.063789, 0.070498, 0.077913, 0.086107, 0.095163], 6)
show("Years until it is exactly there", top.years_to_stationary(0.1, distance=1e-12), 5, 0)

malaysia = bonus_malus.Analysis("malaysia", 0.1)
show("Example 7, the Malaysian mean premium", malaysia.summary()["mean_relativity"], 0.5658, 4, printed=0.8419)

croatia = bonus_malus.Analysis("croatia", 0.1)
premium = 100 * croatia.path(30, start="uniform")["mean_relativity"]
show("Example 8, Croatia in years 1, 2 and 30", premium[[0, 1, 29]], [114.02, 107.91, 57.16], 2, printed="94, 88, 46")
show("And in the limit", 100 * croatia.summary()["mean_relativity"], 55.58, 2)

distance = croatia.path(5, start="uniform")["total_variation"]
show("Example 9, the distance from the stationary mix", distance, [1.292, 1.223, 1.155, 1.089, 1.026], 2)
