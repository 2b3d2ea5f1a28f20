"""Whether two tables agree, to within rounding."""

import polars as pl

SAME_SOFTWARE = 1e-9
OTHER_SOFTWARE = 1e-6


def _same_values(stored: pl.Series, derived: pl.Series, tolerance: float) -> pl.Series:
    if stored.dtype.is_float() and derived.dtype.is_float():
        is_near = (stored - derived).abs() <= tolerance * (stored.abs() + 1)
        return stored.eq_missing(derived) | (is_near & stored.is_finite() & derived.is_finite()).fill_null(False)
    return stored.cast(pl.String).eq_missing(derived.cast(pl.String))


def table_fault(stored: pl.DataFrame, derived: pl.DataFrame | None, tolerance: float) -> str | None:
    """The first difference. A later release may derive more columns."""
    if derived is None or not set(stored.columns) <= set(derived.columns) or len(stored) != len(derived):
        return "has other rows or columns than are derived"
    for name in stored.columns:
        differing = (~_same_values(stored[name], derived[name], tolerance)).arg_true()
        if len(differing):
            row = differing[0]
            return f"has {stored[name][row]!r} in row {row + 1} of {name!r}, where {derived[name][row]!r} is derived"
    return None
