"""For the examples: a figure beside the one that it should be."""

import sys

import numpy as np
import polars as pl


def show(what, found, expected, places, printed=None):
    """Stop unless the two agree to so many places. `printed` is the source's figure, where that does not hold."""
    found = np.asarray(found, dtype=float)
    print(f"{what}: {found.round(places).tolist()}" + (f"   (the source prints {printed})" if printed else ""))
    if not np.allclose(found, expected, rtol=0, atol=0.6 * 10**-places):
        sys.exit(f"That should be {expected}.")


def data_set(where_from):
    """The CSV file named on the command line. No public data set ships with tarifa."""
    if len(sys.argv) != 2:
        sys.exit(f"Give the path of {where_from}.")
    return pl.read_csv(sys.argv[1])
