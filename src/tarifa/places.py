"""Places on a map: which are neighbours, and what they suggest for a place between them."""

import math

import numpy as np

from .arrays import Codes, Floats, sum_by

DIGITS = 8  # significant, of a coordinate
NEIGHBOURS = 6
REACH = 1.5  # times the squared distance to the sixth nearest place: where a known place's weight falls to 0
LEAST_REACH = 1e-12


def aspect_of(places: Floats) -> float:
    """How long a unit of x is beside one of y: less than 1 for degrees, away from the equator."""
    known = places[~np.isnan(places).any(axis=1)]
    if not len(known) or np.abs(known[:, 1]).max() >= 90 or np.abs(known[:, 0]).max() > 360:
        return 1.0
    return round(math.cos(math.radians(float(np.median(known[:, 1])))), 3)


def neighbouring_pairs(places: Floats) -> Codes:
    """Each place with each of its six nearest, once. `places` has an x and a y for each, or NaN."""
    from scipy.spatial import KDTree

    known = np.flatnonzero(~np.isnan(places).any(axis=1))
    if len(known) < 2:
        return np.zeros((0, 2), np.intp)
    known = known[np.lexsort(places[known].T)]  # so that ties in distance do not go by the places' names
    points = places[known] * [aspect_of(places), 1]
    _, nearest = KDTree(points).query(points, min(NEIGHBOURS + 1, len(known)))
    pairs = np.column_stack([np.repeat(known, nearest.shape[1]), known[nearest].ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)


def suggested(places: Floats, aspect: float, values: Floats, points: Floats) -> Floats:
    """At each point, a mean of the nearest places' values, with weights that fall with distance."""
    is_known = ~np.isnan(places).any(axis=1)
    x, y = places[is_known].T
    known_values = values[is_known]
    last = min(NEIGHBOURS, len(x)) - 1
    distinct, index = np.unique(points, axis=0, return_inverse=True)
    means = []
    for point_x, point_y in distinct:
        squared = ((x - point_x) * aspect) ** 2 + (y - point_y) ** 2
        reach = REACH * np.partition(squared, last)[last] + LEAST_REACH
        means.append(np.average(known_values, weights=np.maximum(reach - squared, 0)))
    return np.array(means)[index.ravel()]


def mean_places(codes: Codes, size: int, points: Floats, weight: Floats) -> Floats:
    """Each level's x and y, from those of its rows that have both; NaN where none has."""
    known = np.where(np.isnan(points).any(axis=1), 0, weight)
    with np.errstate(invalid="ignore"):
        means = [sum_by(codes, known * np.nan_to_num(axis), size) / sum_by(codes, known, size) for axis in points.T]
    # Rounded, so that a place whose rows agree lies exactly where they say.
    return np.array([[float(f"{value:.{DIGITS}g}") for value in axis] for axis in means]).T
