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
from .efficiency import central_value, de_pril, loimaranta, present_values
from .mixing import Gamma, Mixing, Population
from .scale import Scale

Relativities = Literal["given", "bayes", "linear"]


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
        discount: float = 0.96,
    ) -> None:
        self.scale, self.discount = scale, discount
        self._population = Population(frequency, weights, mixing)
        self.frequency = self._population.frequency
        if not isinstance(relativities, str):
            self.relativities = scale._per_level(relativities)
        elif relativities == "given":
            self.relativities = scale._per_level(None)
        elif relativities in ("bayes", "linear"):
            self.relativities = self.bayes if relativities == "bayes" else self.linear
        else:
            raise TarifaError(f"relativities is 'given', 'bayes' or 'linear', not {relativities!r}.")

    @cached_property
    def _stationary(self) -> Floats:
        return self.scale._stationaries(self._population.rates)

    @cached_property
    def shares(self) -> Floats:
        """The stationary share of the whole book at each level."""
        return self._population.mass @ self._stationary

    @cached_property
    def bayes(self) -> Floats:
        """E[Θ | level] in the stationary state. A level that is only passed through takes that of those passing."""
        population, mixes = self._population, self._stationary
        if population.mixing.variance == 0:
            return np.ones(len(self.scale.levels))
        if not (held := self.shares > 0).all():
            mixes = np.where(held, mixes, self.scale._open_mixes(population.rates, 1e-6))
        mass = population.mass @ mixes
        return np.asarray(np.divide(population.theta_mass @ mixes, mass, out=np.ones(len(mass)), where=mass > 0))

    @cached_property
    def linear(self) -> Floats:
        """The straight line over the levels that is nearest to Θ in mean square."""
        place = np.arange(len(self.shares), dtype=np.float64)
        place -= self.shares @ place
        spread = self.shares @ place**2
        slope = self.shares @ (place * (self.bayes - 1)) / spread if spread > 0 else 0.0
        return np.asarray(1 + slope * place)

    @property
    def best_entry(self) -> str:
        """The entry level of highest De Pril efficiency."""
        return self.scale.levels[int(de_pril(self.scale, self.frequency, self.relativities, self.discount).argmax())]

    def mean_relativities(self, lapse_rate: float = 0.0) -> Floats:
        """Each class's mean relativity over Θ, in the long run with this yearly share replaced by newcomers."""
        mixes = self.scale._open_mixes(self._population.rates, lapse_rate)
        return self._population.by_class(mixes @ self.relativities)

    def levels(self, base_premium: float = 1.0, horizon: int | None = None) -> pl.DataFrame:
        """The table `bonus_malus`. Without a stationary distribution, the columns that need one are empty."""
        scale, at, r = self.scale, self.frequency, self.relativities
        empty = np.full(len(r), np.nan)
        steady = scale.has_stationary
        return pl.DataFrame(
            {
                "level": scale.levels,
                "given": empty if scale.premiums is None else scale.premiums,
                "stationary": scale.stationary(at) if steady else empty,
                "share": self.shares if steady else empty,
                "bayes": self.bayes if steady else empty,
                "linear": self.linear if steady else empty,
                "relativity": r,
                "present_value": base_premium * present_values(scale, at, r, self.discount),
                "de_pril": de_pril(scale, at, r, self.discount),
                "retention": base_premium * retentions(scale, r, horizon),
                "global_de_pril": self._population.mass @ de_pril(scale, self._population.rates, r, self.discount),
                "protection": base_premium * protection_prices(scale, at, r, self.discount),
                "best_entry": np.array(scale.levels) == self.best_entry,
            }
        ).fill_nan(None)

    def summary(self) -> dict[str, float | None]:
        """The table `bonus_malus_summary`."""
        scale, population, at, r = self.scale, self._population, self.frequency, self.relativities
        stationary = scale.stationary(at)
        mean, book = float(stationary @ r), float(self.shares @ r)
        balanced, guarded = r / book, protected(scale)
        error = 1 + population.mixing.variance + self.shares @ (balanced * (balanced - 2 * self.bayes))
        return {
            "frequency": at,
            "shape": population.mixing.shape if isinstance(population.mixing, Gamma) else None,
            "mean_relativity": mean,
            "loimaranta": float(loimaranta(scale, at, r)),
            "rsal": float((mean - r.min()) / np.ptp(r)) if np.ptp(r) > 0 else None,
            "variation": float(np.sqrt(stationary @ (r - mean) ** 2)) / mean,
            "book_relativity": book,
            "global_loimaranta": float(population.mass @ loimaranta(scale, population.rates, r)),
            "mean_squared_error": max(float(error), 0.0),
            "central_value": central_value(scale, book / at, r) if r.min() > 0 else None,
            "years_to_stationary": scale.years_to_stationary(at),
            "protection_load": mean / float(guarded.stationary(at) @ r) - 1 if guarded.has_stationary else None,
        }

    def path(self, years: int = 30, start: Literal["entry", "uniform"] = "entry") -> pl.DataFrame:
        """The table `bonus_malus_path`."""
        if not 1 <= years <= 1000:
            raise TarifaError(f"A path runs for 1 to 1,000 years, not {years!r}.")
        mixes = self.scale.path(self.frequency, years, start)
        distance = np.abs(mixes - self.scale.stationary(self.frequency)).sum(axis=1)
        columns = {"mean_relativity": mixes @ self.relativities, "total_variation": distance}
        return pl.DataFrame({"year": np.arange(1, years + 1), **columns})

    def efficiency(self) -> pl.DataFrame:
        """The table `bonus_malus_efficiency`: curves from a tenth to ten times the mean frequency."""
        scale, r, grid = self.scale, self.relativities, self.frequency * np.geomspace(0.1, 10, 61)
        return pl.DataFrame(
            {
                "frequency": grid,
                "mean_relativity": scale._stationaries(grid) @ r,
                "loimaranta": loimaranta(scale, grid, r),
                "de_pril": de_pril(scale, grid, r, self.discount)[:, scale.entry],
            }
        )


def compare(analyses: Sequence[Analysis]) -> pl.DataFrame:
    """Scales side by side, best first by the sum of their ranks for efficiency, accuracy and speed of convergence."""
    shown = ("loimaranta", "global_loimaranta", "mean_squared_error", "years_to_stationary", "rsal", "variation")
    summaries = [analysis.summary() for analysis in analyses]
    table = pl.DataFrame(
        {
            "scale": [analysis.scale.name for analysis in analyses],
            "levels": [len(analysis.scale.levels) for analysis in analyses],
            **{name: pl.Series([summary[name] for summary in summaries], dtype=pl.Float64) for name in shown},
        }
    ).with_columns(
        efficiency_rank=pl.col("global_loimaranta").round(9).rank("min", descending=True),
        accuracy_rank=pl.col("mean_squared_error").round(9).rank("min"),
        speed_rank=pl.col("years_to_stationary").fill_null(np.inf).rank("min"),
    )
    return table.sort(pl.sum_horizontal(pl.col("^.*_rank$")), maintain_order=True)
