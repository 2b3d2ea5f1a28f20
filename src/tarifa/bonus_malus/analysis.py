"""A scale applied to a population of drivers: shares, relativities and the tables that describe them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError
from .behaviour import protected, protection_prices, retentions
from .efficiency import DEFAULT_DISCOUNT, central_value, de_pril, loimaranta, present_values
from .mixing import Gamma, Mixing, Population
from .scale import MOST_YEARS
from .scale_file import ScaleLike, as_scale

Relativities = Literal["given", "bayes", "linear"]

_TRICKLE_OF_NEWCOMERS = 1e-6  # a lapse rate that puts some drivers on the levels that are only passed through
_CURVE_MULTIPLES = np.geomspace(0.1, 10, 61)  # of the mean frequency
_COMPARED = ("loimaranta", "global_loimaranta", "mean_squared_error", "years_to_stationary", "rsal", "variation")
_SUMMARY = (
    "frequency",
    "shape",
    "mean_relativity",
    "loimaranta",
    "rsal",
    "variation",
    "book_relativity",
    "global_loimaranta",
    "mean_squared_error",
    "central_value",
    "years_to_stationary",
    "protection_load",
)
_DE_PRIL_COLUMNS = ("level", "relativity", "present_value", "de_pril", "global_de_pril", "best_entry")
_RANK_DIGITS = 9  # scales that agree to this many decimals share a rank


class Analysis:
    """One scale on a book of a priori classes: one `frequency` or many, with `weights`, mixed over Θ by `mixing`.

    `relativities` says which are applied: "given", "bayes", "linear", or a number for each level. A number for
    `mixing` is a gamma shape; without any, Θ is 1. With a `lapse_rate` the book is open, and its shares are the
    long-run mix with that share replaced each year. Efficiencies are those of a driver who stays, for the applied
    relativities at the mean frequency, unless called global.
    """

    def __init__(
        self,
        scale: ScaleLike,
        frequency: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        mixing: Mixing | float | None = None,
        relativities: Relativities | Sequence[float] = "given",
        discount: float = DEFAULT_DISCOUNT,
        lapse_rate: float = 0.0,
    ) -> None:
        self.scale = as_scale(scale)
        self.discount = calls.number("discount", discount)
        self.lapse_rate = calls.number("A lapse rate", lapse_rate, 0, 1)
        self._population = Population(frequency, weights, mixing)
        self.frequency = self._population.frequency
        self.relativities = self._chosen(relativities)

    def of_scale(self, scale: ScaleLike, relativities: Relativities | Sequence[float] = "given") -> "Analysis":
        """Another scale on the same book."""
        other = Analysis.__new__(Analysis)
        vars(other).update({name: vars(self)[name] for name in ("discount", "lapse_rate", "_population", "frequency")})
        other.scale = as_scale(scale)
        other.relativities = other._chosen(relativities)
        return other

    def _chosen(self, relativities: Relativities | Sequence[float]) -> Floats:
        if not isinstance(relativities, str):
            return self.scale._per_level(relativities)
        if relativities == "given":
            return self.scale._per_level(None)
        if relativities == "bayes":
            return self.bayes
        if relativities == "linear":
            return self.linear
        raise TarifaError(f"relativities is 'given', 'bayes' or 'linear', not {relativities!r}.")

    @property
    def has_long_run(self) -> bool:
        """An open book has a long-run mix on any scale."""
        return self.lapse_rate > 0 or self.scale.has_stationary

    @cached_property
    def _long_run(self) -> Floats:
        """The population's rates by levels: the long-run mix at each rate."""
        return self.scale._open_mixes(self._population.rates, self.lapse_rate)

    @cached_property
    def shares(self) -> Floats:
        """The long-run share of the whole book at each level."""
        return self._population.mass @ self._long_run

    @cached_property
    def bayes(self) -> Floats:
        """E[Θ | level] in the long run. A level that is only passed through takes that of those passing."""
        population = self._population
        mixes = self._long_run
        if population.mixing.variance == 0:
            return np.ones(len(self.scale.levels))
        occupied = self.shares > 0
        if not occupied.all():
            passing_through = self.scale._open_mixes(population.rates, _TRICKLE_OF_NEWCOMERS)
            mixes = np.where(occupied, mixes, passing_through)
        mass = population.mass @ mixes
        theta_mass = population.theta_mass @ mixes
        return np.asarray(np.divide(theta_mass, mass, out=np.ones(len(mass)), where=mass > 0))

    @cached_property
    def linear(self) -> Floats:
        """The straight line over the levels that is nearest to Θ in mean square."""
        place = np.arange(len(self.shares), dtype=np.float64)
        from_mean_place = place - self.shares @ place
        variance = self.shares @ from_mean_place**2
        covariance = self.shares @ (from_mean_place * (self.bayes - 1))
        slope = covariance / variance if variance > 0 else 0.0
        return np.asarray(1 + slope * from_mean_place)

    @property
    def best_entry(self) -> str:
        """The entry level of highest De Pril efficiency."""
        efficiencies = de_pril(self.scale, self.frequency, self.relativities, self.discount)
        return self.scale.levels[int(efficiencies.argmax())]

    def mean_relativities(self, lapse_rate: float | None = None) -> Floats:
        """Each class's mean relativity over Θ in the long run, at this lapse rate or else at the book's."""
        mixes = self._long_run if lapse_rate is None else self.scale._open_mixes(self._population.rates, lapse_rate)
        return self._population.by_class(mixes @ self.relativities)

    def levels(self, base_premium: float = 1.0, horizon: int | None = None) -> pl.DataFrame:
        """The table `bonus_malus`. Without a long-run mix, the columns that need one are empty."""
        scale = self.scale
        frequency = self.frequency
        r = self.relativities
        empty = np.full(len(r), np.nan)
        steady = self.has_long_run
        base_premium = calls.positive("base_premium", base_premium)
        return pl.DataFrame(
            {
                "level": scale.levels,
                "given": empty if scale.premiums is None else scale.premiums,
                "stationary": scale.stationary(frequency) if scale.has_stationary else empty,
                "share": self.shares if steady else empty,
                "bayes": self.bayes if steady else empty,
                "linear": self.linear if steady else empty,
                "relativity": r,
                "present_value": base_premium * present_values(scale, frequency, r, self.discount),
                "de_pril": de_pril(scale, frequency, r, self.discount),
                "retention": base_premium * retentions(scale, r, horizon),
                "global_de_pril": self._population.mass @ de_pril(scale, self._population.rates, r, self.discount),
                "protection": base_premium * protection_prices(scale, frequency, r, self.discount),
                "best_entry": np.array(scale.levels) == self.best_entry,
            }
        ).fill_nan(None)

    def de_pril(self, base_premium: float = 1.0) -> pl.DataFrame:
        """The table `bonus_malus_de_pril`, which needs no stationary distribution."""
        return self.levels(base_premium).select(_DE_PRIL_COLUMNS)

    def summary(self) -> dict[str, float | None]:
        """The table `bonus_malus_summary`. On an open book, what needs a stationary distribution may be empty."""
        mixing = self._population.mixing
        r = self.relativities
        book_relativity = float(self.shares @ r)
        claim_cost = book_relativity / self.frequency
        statistics = {
            "frequency": self.frequency,
            "shape": mixing.shape if isinstance(mixing, Gamma) else None,
            "book_relativity": book_relativity,
            "mean_squared_error": self.mean_squared_error,
            "central_value": central_value(self.scale, claim_cost, r, self.lapse_rate) if r.min() > 0 else None,
            **(self._of_a_driver_who_stays() if self.scale.has_stationary else {}),
        }
        of_open_book = {"lapse_rate": self.lapse_rate} if self.lapse_rate else {}
        return {name: statistics.get(name) for name in _SUMMARY} | of_open_book

    def _of_a_driver_who_stays(self) -> dict[str, float | None]:
        scale = self.scale
        population = self._population
        r = self.relativities
        stationary = scale.stationary(self.frequency)
        mean_relativity = float(stationary @ r)
        return {
            "mean_relativity": mean_relativity,
            "loimaranta": float(loimaranta(scale, self.frequency, r)),
            "rsal": _relative_stationary_average_level(mean_relativity, r),
            "variation": float(np.sqrt(stationary @ (r - mean_relativity) ** 2)) / mean_relativity,
            "global_loimaranta": float(population.mass @ loimaranta(scale, population.rates, r)),
            "years_to_stationary": scale.years_to_stationary(self.frequency),
            "protection_load": self._protection_load(mean_relativity),
        }

    @property
    def mean_squared_error(self) -> float:
        """E[(Θ − r)²] over the long-run book, with the relativities r scaled to average 1 on it."""
        balanced = self.relativities / (self.shares @ self.relativities)
        mean_square_of_theta = 1 + self._population.mixing.variance
        error = mean_square_of_theta + self.shares @ (balanced * (balanced - 2 * self.bayes))
        return max(float(error), 0.0)

    def _protection_load(self, mean_relativity: float) -> float | None:
        """The rise in premiums that makes up, in the long run, for protecting every driver's bonus."""
        protected_scale = protected(self.scale)
        if not protected_scale.has_stationary:
            return None
        protected_mean = float(protected_scale.stationary(self.frequency) @ self.relativities)
        return mean_relativity / protected_mean - 1

    def path(self, years: int = 30, start: Literal["entry", "uniform"] = "entry") -> pl.DataFrame:
        """The table `bonus_malus_path`."""
        years = calls.whole("The years of a path", years, 1, MOST_YEARS)
        mixes = self.scale.path(self.frequency, years, start)
        distance = np.abs(mixes - self.scale.stationary(self.frequency)).sum(axis=1)
        columns = {"mean_relativity": mixes @ self.relativities, "total_variation": distance}
        return pl.DataFrame({"year": np.arange(1, years + 1), **columns})

    def efficiency(self) -> pl.DataFrame:
        """The table `bonus_malus_efficiency`: curves from a tenth to ten times the mean frequency."""
        scale = self.scale
        r = self.relativities
        grid = self.frequency * _CURVE_MULTIPLES
        if scale.at_most_one_claim:
            grid = grid[grid < 1]
        return pl.DataFrame(
            {
                "frequency": grid,
                "mean_relativity": scale._stationaries(grid) @ r,
                "loimaranta": loimaranta(scale, grid, r),
                "de_pril": self._de_pril_of_newcomers(grid),
            }
        )

    def _de_pril_of_newcomers(self, frequencies: Floats) -> Floats:
        """The elasticity of their mean present value, in which each entry level counts by its own."""
        given = (self.scale, frequencies, self.relativities, self.discount)
        values = present_values(*given) * self.scale._starting_mix("entry")
        return np.asarray(np.average(de_pril(*given), axis=1, weights=values))


def _relative_stationary_average_level(mean_relativity: float, r: Floats) -> float | None:
    """Where the mean relativity lies between the least, at 0, and the greatest, at 1."""
    width = np.ptp(r)
    return float((mean_relativity - r.min()) / width) if width > 0 else None


def compare(analyses: Sequence[Analysis]) -> pl.DataFrame:
    """Scales side by side, best first by the sum of their ranks for efficiency, accuracy and speed of convergence."""
    if not (isinstance(analyses, Iterable) and (analyses := list(analyses))):
        raise calls.wrong("analyses", analyses, "a list of Analysis")
    summaries = [calls.instance("Each of analyses", each, Analysis, "an Analysis").summary() for each in analyses]
    table = pl.DataFrame(
        {
            "scale": [analysis.scale.name for analysis in analyses],
            "levels": [len(analysis.scale.levels) for analysis in analyses],
            **{name: pl.Series([summary[name] for summary in summaries], dtype=pl.Float64) for name in _COMPARED},
        }
    )
    ranked = table.with_columns(
        efficiency_rank=pl.col("global_loimaranta").fill_null(-np.inf).round(_RANK_DIGITS).rank("min", descending=True),
        accuracy_rank=pl.col("mean_squared_error").round(_RANK_DIGITS).rank("min"),
        speed_rank=pl.col("years_to_stationary").fill_null(np.inf).rank("min"),
    )
    sum_of_ranks = pl.sum_horizontal("efficiency_rank", "accuracy_rank", "speed_rank")
    return ranked.sort(sum_of_ranks, maintain_order=True)
