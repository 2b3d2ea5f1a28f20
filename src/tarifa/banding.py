"""Cutting a number into bands at round values. Where the claims fell plays no part."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .arrays import Floats

MOST_BANDS = 128
COARSE_BANDS = 8
DIGITS = 4  # that an edge may have, and so that a value is kept to
_BANDS_IN_ALL = 1024
_CLAIMS_A_BAND = 5
_LARGEST_THIN_SHARE = 0.05
_EXACT_POWERS = 22  # of ten, in a double


def bands_each(factors: int) -> int:
    """The most bands that each of so many factors gets."""
    return min(MOST_BANDS, max(_BANDS_IN_ALL // max(factors, 1), COARSE_BANDS))


def _times_power_of_ten(whole: Floats, exponent: Floats) -> Floats:
    """The double that such a number would be read as."""
    power: Floats = 10 ** np.abs(exponent)
    return np.where(exponent >= 0, whole * power, whole / power)


@np.errstate(all="ignore")
def rounded_down(values: Floats, digits: int = DIGITS) -> Floats:
    """To so many significant digits. A value stays on its side of any edge that has no more."""
    exponent = np.clip(np.floor(np.log10(np.abs(values))) + 1 - digits, -_EXACT_POWERS, _EXACT_POWERS)
    whole = np.floor(_times_power_of_ten(values, -exponent))
    whole -= _times_power_of_ten(whole, exponent) > values
    whole += _times_power_of_ten(whole + 1, exponent) <= values
    return _times_power_of_ten(whole, exponent) + 0.0


def _round_steps(largest: float) -> Iterator[tuple[int, int]]:
    """…, 10, 5, 2, 1, 0.5, …, each as a digit and a power of ten."""
    for exponent in range(math.floor(math.log10(largest)), -_EXACT_POWERS, -1):
        yield from ((digit, exponent) for digit in (5, 2, 1))


def _roundest(low: float, high: float) -> float:
    """The roundest number above `low` and up to `high`; of several, the highest."""
    if low < 0 <= high:
        return 0.0
    for digit, exponent in _round_steps(max(abs(low), abs(high))):
        multiple = math.floor(high / (digit * 10.0**exponent) + 1e-9)
        number = float(f"{multiple * digit}e{exponent}")
        if low < number <= high and number == rounded_down(np.array([number]))[0]:
            return number
    return high


def _windows(exposure: Floats, bands: int) -> list[tuple[int, int]]:
    """For each edge, the first and the last of the values at which a band may start.

    Bands take equal shares of the roots of the exposures, so that one common value does not swallow many of them.
    """
    if len(exposure) <= bands:
        return [(place, place) for place in range(1, len(exposure))]
    roots = np.sqrt(exposure)
    # Rounded, so that no edge depends on the last bits of a sum.
    below = np.round(np.cumsum(roots)[:-1] / roots.sum() * bands, 7)
    windows = []
    for edge in range(1, bands):
        near = np.flatnonzero(np.abs(below - edge) < 0.4)
        places = near if len(near) else [np.abs(below - edge).argmin()]
        windows.append((int(places[0]) + 1, int(places[-1]) + 1))
    return windows


def _without_thin_bands(starts: list[int], exposure: Floats, least: float) -> list[int]:
    """The thinnest band joins the thinner of its neighbours, until none is thin."""
    starts = list(starts)
    while starts:
        earned = np.add.reduceat(exposure, [0, *starts]).astype(np.float32)
        thinnest = int(earned.argmin())
        if earned[thinnest] >= least:
            break
        below, above = np.pad(earned, 1, constant_values=np.inf)[[thinnest, thinnest + 2]]
        del starts[thinnest - 1 if below <= above else thinnest]
    return starts


def round_edges(values: Floats, exposure: Floats, bands: int, claims: int | None = None) -> list[float]:
    """For up to so many bands. `values` rise, and have been rounded down.

    Each band has the exposure for five of the book's `claims`, so that no price rests on a row or two.
    """
    edges = [_roundest(float(values[first - 1]), float(values[last])) for first, last in _windows(exposure, bands)]
    by_start = {int(np.searchsorted(values, edge)): edge for edge in edges}
    least_share = 0.0 if claims is None else min(_CLAIMS_A_BAND / max(claims, 1), _LARGEST_THIN_SHARE)
    return [by_start[start] for start in _without_thin_bands(sorted(by_start), exposure, least_share * exposure.sum())]


def with_more_edges(edges: list[float], more: list[float], values: Floats) -> list[float]:
    """With those of `more` that part the rounded `values` where no edge does yet, and so leave no band empty."""
    usable = [edge for edge in more if values[0] < edge <= values[-1] and edge == rounded_down(np.array([edge]))[0]]
    return sorted({int(np.searchsorted(values, edge)): edge for edge in (*usable, *edges)}.values())


def needs_more_digits(values: Floats) -> bool:
    """Whether the rounded values are a few that lie close together, as 202501 to 202512 do. Years lose no digit."""
    if not 0 < len(values) < COARSE_BANDS:
        return False
    largest = np.abs(values).max()
    are_years = len(values) > 1 and 10 ** (DIGITS - 1) <= largest < 10**DIGITS
    return bool(np.ptp(values) < 0.01 * largest) and not are_years


def coarse_starts(exposure: Floats, edges: Sequence[float] = ()) -> list[int]:
    """The places of the ordered levels at which a coarse band starts: at the roundest `edges`, if they are bands."""
    starts = set()
    for first, last in _windows(exposure, COARSE_BANDS):
        if edges:
            roundest = _roundest(np.nextafter(edges[first - 1], -np.inf), edges[last - 1])
            starts.add(min(range(first, last + 1), key=lambda place: abs(edges[place - 1] - roundest)))
        else:
            starts.add((first + last) // 2)
    return sorted(starts)
