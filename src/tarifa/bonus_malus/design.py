"""The search for a better scale: its number of levels, its steps down and up, and its entry level."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from .. import calls
from ..arrays import Floats, sum_by
from ..errors import TarifaError
from .analysis import Analysis
from .limits import DIGITS, Limits, largest_rise, nearest_premiums, premium_ratio
from .mixing import Mixing, Population
from .scale import Scale
from .scale_parts import moves_by_steps

DEFAULT_LEVELS = 20
MOST_LEVELS = 40

_MOST_DOWN = 3
_MOST_UP = 8
_JUDGED_EXACTLY = 10  # more than those shown, since the search ranks on pooled rates
_RATE_BAND = 0.04  # in √(λθ / mean λ)


@dataclass(frozen=True)
class Design:
    """A claim-free year leads `down` levels and each claim `up`. The premium at the entry level is 1."""

    down: int
    up: int
    analysis: Analysis

    @property
    def scale(self) -> Scale:
        return self.analysis.scale

    def scale_file(self, min_cover: float = 0.0) -> str:
        scale = self.scale
        names = ", ".join(f'"{level}"' for level in scale.levels)
        lines = [
            f"levels = [{names}]",
            f"premiums = {list(scale.premiums or ())}",
            f'entry = "{scale.levels[scale.entry]}"',
            f"down = {self.down}",
            f"up = {self.up}",
            *([f"min_cover = {min_cover}"] if min_cover else []),
        ]
        return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class _Rates:
    """Values of λθ, with the share of the drivers at each, and that share times their mean θ."""

    rates: Floats
    mass: Floats
    theta_mass: Floats

    @classmethod
    def pooled(cls, population: Population) -> Self:
        band = (np.sqrt(population.rates / population.frequency) / _RATE_BAND).astype(np.intp)
        bands = int(band.max()) + 1
        mass = sum_by(band, population.mass, bands)
        claims = sum_by(band, population.mass * population.rates, bands)
        kept = mass > 1e-7
        theta_mass = sum_by(band, population.theta_mass, bands)[kept]
        return cls(
            np.maximum(claims[kept] / mass[kept], 0), mass[kept] / mass[kept].sum(), theta_mass / theta_mass.sum()
        )


@dataclass(frozen=True)
class _Candidate:
    """`gain` is what its premiums take off the mean squared error of one flat premium."""

    scale: Scale
    down: int
    up: int
    gain: float


def _steps(size: int) -> Iterator[tuple[int, int]]:
    """Steps with a common divisor are left out: they are those of a shorter scale."""
    top = size - 1
    for down in range(1, min(_MOST_DOWN, top) + 1):
        for up in sorted({*range(1, min(_MOST_UP, top) + 1), top}):
            if math.gcd(down, up) == 1:
                yield down, up


def _mixes_by_entry(scale: Scale, rates: Floats, lapse_rate: float) -> Floats:
    """Rates by entry levels by levels. A closed book forgets its entry level, and so has one row for all."""
    if lapse_rate == 0:
        return scale._stationaries(rates)[:, None]
    return lapse_rate * np.linalg.inv(np.eye(len(scale.levels)) - (1 - lapse_rate) * scale._transitions(rates))


def _gain(shares: Floats, bayes: Floats, premiums: Floats) -> float:
    return float(shares @ (premiums * (2 * bayes - premiums))) - 1


def _at_best_entry(scale: Scale, down: int, up: int, drivers: _Rates, lapse_rate: float, limits: Limits) -> _Candidate:
    mixes = np.maximum(_mixes_by_entry(scale, drivers.rates, lapse_rate), 0)
    all_shares = np.tensordot(drivers.mass, mixes, 1)
    theta_shares = np.tensordot(drivers.theta_mass, mixes, 1)
    all_bayes = np.divide(theta_shares, all_shares, out=np.ones_like(all_shares), where=all_shares > 1e-12)
    constraints = limits.constraints(scale)
    gains = [
        _gain(shares, bayes, nearest_premiums(shares, bayes, constraints))
        for shares, bayes in zip(all_shares, all_bayes, strict=True)
    ]
    entry = int(np.argmax(gains))
    return _Candidate(replace(scale, entry=entry), down, up, gains[entry])


def _judged(candidate: _Candidate, book: Analysis, limits: Limits) -> Design:
    """On a closed book, newcomers enter where the premium is nearest to the mean, which is what they cost."""
    scale = candidate.scale
    unlimited = book.of_scale(scale, "bayes")
    premiums = nearest_premiums(unlimited.shares, unlimited.bayes, limits.constraints(scale))
    entry = scale.entry if book.lapse_rate else int(np.abs(np.log(premiums)).round(9).argmin())
    rounded = tuple(float(f"{premium:.{DIGITS}g}") for premium in premiums / premiums[entry])
    return Design(candidate.down, candidate.up, book.of_scale(replace(scale, entry=entry, premiums=rounded)))


def _scale_by_steps(size: int, down: int, up: int, at_most_one_claim: bool) -> Scale:
    levels = tuple(str(place + 1) for place in range(size))
    name = f"{size}-level -{down}/+{up}"
    return Scale(name, levels, 0, moves_by_steps(size, down, up), at_most_one_claim=at_most_one_claim)


def design_scales(
    frequency: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    mixing: Mixing | float | None,
    lapse_rate: float = 0.0,
    max_ratio: float | None = None,
    max_rise: float | None = None,
    max_levels: int = DEFAULT_LEVELS,
    best: int = 5,
    at_most_one_claim: bool = False,
) -> list[Design]:
    """The `best` scales by mean squared error, on a book as `Analysis` takes it.

    `max_ratio` limits the dearest premium over the cheapest, and `max_rise` the rise after one claim: 0.3 is 30%.
    """
    limits = Limits(max_ratio, max_rise)
    sizes = range(2, calls.whole("The most levels", max_levels, 2, MOST_LEVELS) + 1)
    best = calls.whole("best", best, 1)
    simplest = _scale_by_steps(2, 1, 1, at_most_one_claim)
    book = Analysis(simplest, frequency, weights, mixing=mixing, relativities="bayes", lapse_rate=lapse_rate)
    if book._population.mixing.variance == 0 or book.lapse_rate == 1:
        raise TarifaError(
            "Where drivers are all alike, or all leave each year, no scale beats a flat premium. Give a shape or a "
            "mixture, and a lapse rate below 1."
        )
    drivers = _Rates.pooled(book._population)
    with threadpool_limits(1):
        candidates = [
            _at_best_entry(
                _scale_by_steps(size, down, up, at_most_one_claim), down, up, drivers, book.lapse_rate, limits
            )
            for size in sizes
            for down, up in _steps(size)
        ]
        candidates.sort(key=lambda candidate: -round(candidate.gain, 9))
        designs = [_judged(candidate, book, limits) for candidate in candidates[: best + _JUDGED_EXACTLY]]
    return sorted(designs, key=lambda design: round(design.analysis.mean_squared_error, 9))[:best]


def _row(name: str, analysis: Analysis, limits: Limits, design: Design | None = None) -> dict[str, object]:
    scale = analysis.scale
    summary = analysis.summary()
    return {
        "scale": name,
        "levels": len(scale.levels),
        "down": design and design.down,
        "up": design and design.up,
        "entry": scale.levels[scale.entry],
        "mean_squared_error": summary["mean_squared_error"],
        "premium_ratio": premium_ratio(analysis.relativities),
        "largest_rise": largest_rise(scale, analysis.relativities),
        "within_limits": limits.allow(scale, analysis.relativities),
        **{statistic: summary[statistic] for statistic in ("loimaranta", "global_loimaranta", "years_to_stationary")},
    }


def design_table(designs: list[Design], present: list[Analysis], limits: Limits) -> pl.DataFrame:
    """The present scales by their names, and then the designs by their ranks."""
    rows = [_row(analysis.scale.name, analysis, limits) for analysis in present]
    rows += [_row(f"design {rank}", design.analysis, limits, design) for rank, design in enumerate(designs, 1)]
    return pl.DataFrame(rows)
