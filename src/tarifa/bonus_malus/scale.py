"""A bonus-malus scale and its Markov chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Codes, Floats
from ..chains import closed_classes, irreducible_stationary
from ..errors import TarifaError

# Beyond these frequencies π no longer changes in double precision, but its terms would underflow.
_FREQUENCY_RANGE = (1e-14, 50.0)


@dataclass(frozen=True)
class Scale:
    """Levels from best to worst. k claims lead from place l to `moves[l][k]`; the last k means "or more".

    A `frequency` argument is one Poisson mean, or one for each level.
    """

    name: str
    levels: tuple[str, ...]
    entry: int
    moves: tuple[tuple[int, ...], ...]
    premiums: tuple[float, ...] | None = None

    def _spread(self, probabilities: Floats) -> Floats:
        """Σ_k p_k T(k), for probabilities shaped (stack, levels or 1, claims)."""
        size = len(self.levels)
        matrices = np.zeros((len(probabilities), size, size))
        for claims, to in enumerate(np.array(self.moves).T):
            matrices[:, np.arange(size), to] += probabilities[..., claims]
        return matrices

    def _poisson(self, frequencies: Floats) -> Floats:
        if not (np.isfinite(frequencies) & (frequencies >= 0)).all():
            raise TarifaError("A frequency must be a number of 0 or more.")
        mean, claims = frequencies.reshape(len(frequencies), -1, 1), np.arange(len(self.moves[0]) - 1)
        exact = np.exp(special.xlogy(claims, mean) - mean - special.gammaln(claims + 1))
        return np.concatenate([exact, special.gammainc(len(claims), mean)], axis=2)

    def _transitions(self, frequencies: Floats) -> Floats:
        return self._spread(self._poisson(frequencies))

    def _transition_slopes(self, frequencies: Floats) -> Floats:
        """dP/dλ: each count gains the probability of the one below, and all but the tail lose their own."""
        exact = self._poisson(frequencies)[..., :-1]
        return self._spread(-np.diff(exact, prepend=0, append=0))

    @cached_property
    def _closed(self) -> list[Codes]:
        return closed_classes(self._spread(np.ones((1, 1, len(self.moves[0]))))[0] > 0)

    @property
    def has_stationary(self) -> bool:
        """Whether there is a single stationary distribution."""
        return len(self._closed) == 1

    def _stationaries(self, frequencies: Floats) -> Floats:
        if not self.has_stationary:
            traps = " and ".join("{" + ", ".join(self.levels[i] for i in own) + "}" for own in self._closed[:4])
            raise TarifaError(
                f"The scale {self.name} has no single stationary distribution: drivers never leave {traps}. "
                "Give those levels a way out."
            )
        self._poisson(frequencies)
        own = self._closed[0]
        result = np.zeros((len(frequencies), len(self.levels)))
        matrices = self._transitions(np.clip(frequencies, *_FREQUENCY_RANGE))
        result[:, own] = irreducible_stationary(matrices[:, own[:, None], own])
        return result

    def _open_mixes(self, frequencies: Floats, lapse_rate: float) -> Floats:
        if not 0 <= lapse_rate <= 1:
            raise TarifaError(f"A lapse rate is between 0 and 1, not {lapse_rate!r}.")
        if lapse_rate == 0:
            return self._stationaries(frequencies)
        system = np.eye(len(self.levels)) - (1 - lapse_rate) * self._transitions(frequencies)
        return np.asarray(lapse_rate * np.linalg.solve(system.mT, self._start("entry")), np.float64)

    def _start(self, start: str | Sequence[float] | Floats) -> Floats:
        size = len(self.levels)
        if isinstance(start, str):
            if start not in ("entry", "uniform"):
                raise TarifaError(f"start is 'entry', 'uniform' or a share for each level, not {start!r}.")
            return np.eye(size)[self.entry] if start == "entry" else np.full(size, 1 / size)
        shares = self._per_level(start, "start")
        return shares / float(shares.sum())

    def _per_level(self, values: ArrayLike | None, what: str = "relativities") -> Floats:
        """`values` checked to be one for each level; without any, the scale's own premiums."""
        if values is None and self.premiums is None:
            raise TarifaError(
                f"The scale {self.name} has no premiums of its own. Add them to its file, or use relativities "
                "'bayes' or 'linear', which need a shape."
            )
        array = np.asarray(self.premiums if values is None else values, np.float64)
        if array.shape != (len(self.levels),):
            raise TarifaError(f"{what} must hold one number for each of the {len(self.levels)} levels.")
        return array

    def transition(self, frequency: ArrayLike, years: int = 1) -> Floats:
        """P(λ) to the power `years`."""
        if years < 0:
            raise TarifaError("years must be 0 or more.")
        return np.linalg.matrix_power(self._transitions(np.array([frequency], np.float64))[0], years)

    def stationary(self, frequency: ArrayLike, lapse_rate: float = 0.0) -> Floats:
        """The long-run mix ρ·e·(I − (1 − ρ)P)⁻¹ when the share ρ is replaced each year; π(λ) at ρ = 0."""
        return np.asarray(self._open_mixes(np.array([frequency], np.float64), lapse_rate)[0])

    def path(
        self, frequency: ArrayLike, years: int, start: Literal["entry", "uniform"] | Sequence[float] = "entry"
    ) -> Floats:
        """The mix of levels after 1, 2, … `years` transitions."""
        matrix, mix = self.transition(frequency), self._start(start)
        return np.array([mix := mix @ matrix for _ in range(years)])

    def years_to_stationary(
        self, frequency: float, distance: float = 0.1, start: Literal["entry", "uniform"] | Sequence[float] = "entry"
    ) -> int | None:
        """The first year in which Σ|p − π| is at most `distance`; none if that takes over 1,000."""
        near = np.abs(self.path(frequency, 1000, start) - self.stationary(frequency)).sum(axis=1) <= distance
        return int(near.argmax()) + 1 if near.any() else None
