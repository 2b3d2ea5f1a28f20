"""A scale applied to a population of drivers: shares, relativities and the tables that describe them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import TarifaError
from .behaviour import protected, protection_prices, retentions
from .efficiency import DEFAULT_DISCOUNT, central_value, de_pril, loimaranta, present_values
from .mixing import Gamma, Mixing, Population
from .scale import MOST_YEARS, Scale

Relativities = Literal["given", "bayes", "linear"]

_TRICKLE_OF_NEWCOMERS = 1e-6  # a lapse rate that puts some drivers on the levels that are only passed through
_CURVE_MULTIPLES = np.geomspace(0.1, 10, 61)  # of the mean frequency
_COMPARED = ("loimaranta", "global_loimaranta", "mean_squared_error", "years_to_stationary", "rsal", "variation")
_RANK_DIGITS = 9  # scales that agree to this many decimals share a rank


class Analysis:
    """One scale on a book of a priori classes: one `frequency` or many, with `weights`, mixed over Θ by `mixing`.

    `relativities` says which are applied: "given", "bayes", "linear", or a number for each level. Without `mixing`, Θ
    is 1. Efficiencies are for the applied relativities at the mean frequency, unless called global.
    """

    def __init__(
        self,
        scale: Scale,
        frequency: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        mixing: Mixing | None = None,
        relativities: Relativities | Sequence[float] = "given",
        discount: float = DEFAULT_DISCOUNT,
    ) -> None:
        self.scale = scale
        self.discount = discount
        self._population = Population(frequency, weights, mixing)
        self.frequency = self._population.frequency
        self.relativities = self._chosen(relativities)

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

    @cached_property
    def _stationary(self) -> Floats:
        """The population's rates by levels: π at each rate."""
        return self.scale._stationaries(self._population.rates)

    @cached_property
    def shares(self) -> Floats:
        """The stationary share of the whole book at each level."""
        return self._population.mass @ self._stationary

    @cached_property
    def bayes(self) -> Floats:
        """E[Θ | level] in the stationary state. A level that is only passed through takes that of those passing."""
        population = self._population
        mixes = self._stationary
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

    def mean_relativities(self, lapse_rate: float = 0.0) -> Floats:
        """Each class's mean relativity over Θ, in the long run with this yearly share replaced by newcomers."""
        mixes = self.scale._open_mixes(self._population.rates, lapse_rate)
        return self._population.by_class(mixes @ self.relativities)

    def levels(self, base_premium: float = 1.0, horizon: int | None = None) -> pl.DataFrame:
        """The table `bonus_malus`. Without a stationary distribution, the columns that need one are empty."""
        scale = self.scale
        frequency = self.frequency
        r = self.relativities
        empty = np.full(len(r), np.nan)
        steady = scale.has_stationary
        return pl.DataFrame(
            {
                "level": scale.levels,
                "given": empty if scale.premiums is None else scale.premiums,
                "stationary": scale.stationary(frequency) if steady else empty,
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

    def summary(self) -> dict[str, float | None]:
        """The table `bonus_malus_summary`."""
        scale = self.scale
        population = self._population
        frequency = self.frequency
        r = self.relativities
        stationary = scale.stationary(frequency)
        mean_relativity = float(stationary @ r)
        book_relativity = float(self.shares @ r)
        return {
            "frequency": frequency,
            "shape": population.mixing.shape if isinstance(population.mixing, Gamma) else None,
            "mean_relativity": mean_relativity,
            "loimaranta": float(loimaranta(scale, frequency, r)),
            "rsal": _relative_stationary_average_level(mean_relativity, r),
            "variation": float(np.sqrt(stationary @ (r - mean_relativity) ** 2)) / mean_relativity,
            "book_relativity": book_relativity,
            "global_loimaranta": float(population.mass @ loimaranta(scale, population.rates, r)),
            "mean_squared_error": self._mean_squared_error(r / book_relativity),
            "central_value": central_value(scale, book_relativity / frequency, r) if r.min() > 0 else None,
            "years_to_stationary": scale.years_to_stationary(frequency),
            "protection_load": self._protection_load(mean_relativity),
        }

    def _mean_squared_error(self, balanced: Floats) -> float:
        """E[(Θ − r)²] over the stationary book, for relativities r that average 1 on it."""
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
        if not 1 <= years <= MOST_YEARS:
            raise TarifaError(f"A path runs for 1 to 1,000 years, not {years!r}.")
        mixes = self.scale.path(self.frequency, years, start)
        distance = np.abs(mixes - self.scale.stationary(self.frequency)).sum(axis=1)
        columns = {"mean_relativity": mixes @ self.relativities, "total_variation": distance}
        return pl.DataFrame({"year": np.arange(1, years + 1), **columns})

    def efficiency(self) -> pl.DataFrame:
        """The table `bonus_malus_efficiency`: curves from a tenth to ten times the mean frequency."""
        scale = self.scale
        r = self.relativities
        grid = self.frequency * _CURVE_MULTIPLES
        return pl.DataFrame(
            {
                "frequency": grid,
                "mean_relativity": scale._stationaries(grid) @ r,
                "loimaranta": loimaranta(scale, grid, r),
                "de_pril": de_pril(scale, grid, r, self.discount)[:, scale.entry],
            }
        )


def _relative_stationary_average_level(mean_relativity: float, r: Floats) -> float | None:
    """Where the mean relativity lies between the least, at 0, and the greatest, at 1."""
    width = np.ptp(r)
    return float((mean_relativity - r.min()) / width) if width > 0 else None


def compare(analyses: Sequence[Analysis]) -> pl.DataFrame:
    """Scales side by side, best first by the sum of their ranks for efficiency, accuracy and speed of convergence."""
    summaries = [analysis.summary() for analysis in analyses]
    table = pl.DataFrame(
        {
            "scale": [analysis.scale.name for analysis in analyses],
            "levels": [len(analysis.scale.levels) for analysis in analyses],
            **{name: pl.Series([summary[name] for summary in summaries], dtype=pl.Float64) for name in _COMPARED},
        }
    )
    ranked = table.with_columns(
        efficiency_rank=pl.col("global_loimaranta").round(_RANK_DIGITS).rank("min", descending=True),
        accuracy_rank=pl.col("mean_squared_error").round(_RANK_DIGITS).rank("min"),
        speed_rank=pl.col("years_to_stationary").fill_null(np.inf).rank("min"),
    )
    sum_of_ranks = pl.sum_horizontal("efficiency_rank", "accuracy_rank", "speed_rank")
    return ranked.sort(sum_of_ranks, maintain_order=True)
