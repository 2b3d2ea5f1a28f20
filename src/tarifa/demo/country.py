"""The demo's made-up country: postcodes on a map, with more claims near its three cities."""

from functools import cache

import numpy as np
import polars as pl

POSTCODES = 300
_CENTRE = (16.5, 45.5)
_HALF_SIZE = (2.0, 0.9)  # in degrees
# Each has its x and y from −1 to 1, its radius, and what it adds to the log of the frequency.
_CITIES = ((-0.45, 0.3, 0.3, 0.7), (0.55, -0.2, 0.25, 0.5), (0.0, -0.65, 0.2, 0.35))


@cache
def places() -> pl.DataFrame:
    """`postcode`, `longitude`, `latitude` and `true_relativity`."""
    rng = np.random.default_rng(POSTCODES)
    angle = np.arange(POSTCODES) * np.pi * (3 - np.sqrt(5))  # the golden angle spreads them evenly
    radius = np.sqrt((np.arange(POSTCODES) + 0.5) / POSTCODES) * (1 + 0.12 * np.sin(3 * angle))
    x = radius * np.cos(angle) + rng.normal(0, 0.02, POSTCODES)
    y = radius * np.sin(angle) + rng.normal(0, 0.02, POSTCODES)
    near_cities = [rise * np.exp(-((x - at_x) ** 2 + (y - at_y) ** 2) / size**2) for at_x, at_y, size, rise in _CITIES]
    relativity = np.exp(np.sum(near_cities, axis=0))
    return pl.DataFrame(
        {
            "postcode": (10_000 + 110 * np.arange(POSTCODES)).astype(str),
            "longitude": np.round(_CENTRE[0] + _HALF_SIZE[0] * x, 4),
            "latitude": np.round(_CENTRE[1] + _HALF_SIZE[1] * y, 4),
            "true_relativity": relativity / relativity.mean(),
        }
    )
