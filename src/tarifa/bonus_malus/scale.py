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
_CLOSED_CLASSES_SHOWN = 4
MOST_YEARS = 1000


def _check_frequencies(frequencies: Floats) -> None:
    if not (np.isfinite(frequencies) & (frequencies >= 0)).all():
        raise TarifaError("A frequency must be a number of 0 or more.")


@dataclass(frozen=True)
class Scale:
    """Levels from best to worst. k claims lead from place l to `moves[l][k]`; the last k means "or more".

    A `frequency` argument is one Poisson mean, or one for each level. The private methods serve the whole package:
    they take a stack of such `frequencies`, and give a stack of results.
    """

    name: str
    levels: tuple[str, ...]
    entry: int
    moves: tuple[tuple[int, ...], ...]
    premiums: tuple[float, ...] | None = None

    @property
    def _claim_counts(self) -> int:
        """How many numbers of claims the scale tells apart."""
        return len(self.moves[0])

    def _weighted_moves(self, probabilities: Floats) -> Floats:
        """Σ_k p_k T(k), for probabilities shaped (stack, levels or 1, claims)."""
        size = len(self.levels)
        matrices = np.zeros((len(probabilities), size, size))
        for claims, destinations in enumerate(np.array(self.moves).T):
            matrices[:, np.arange(size), destinations] += probabilities[..., claims]
        return matrices

    def _claim_probabilities(self, frequencies: Floats) -> Floats:
        """The Poisson probabilities of 0, 1, … claims. The last is that of the whole tail."""
        _check_frequencies(frequencies)
        mean = frequencies.reshape(len(frequencies), -1, 1)
        claims = np.arange(self._claim_counts - 1)
        exactly = np.exp(special.xlogy(claims, mean) - mean - special.gammaln(claims + 1))
        tail = special.gammainc(len(claims), mean)
        return np.concatenate([exactly, tail], axis=2)

    def _transitions(self, frequencies: Floats) -> Floats:
        return self._weighted_moves(self._claim_probabilities(frequencies))

    def _transition_slopes(self, frequencies: Floats) -> Floats:
        """dP/dλ: each count gains the probability of the one below, and all but the tail lose their own."""
        exactly = self._claim_probabilities(frequencies)[..., :-1]
        return self._weighted_moves(-np.diff(exactly, prepend=0, append=0))

    @cached_property
    def _closed_classes(self) -> list[Codes]:
        any_claims = np.ones((1, 1, self._claim_counts))
        can_move = self._weighted_moves(any_claims)[0] > 0
        return closed_classes(can_move)

    @property
    def has_stationary(self) -> bool:
        """Whether there is a single stationary distribution."""
        return len(self._closed_classes) == 1

    def _require_stationary(self) -> None:
        if self.has_stationary:
            return
        traps = []
        for places in self._closed_classes[:_CLOSED_CLASSES_SHOWN]:
            names = ", ".join(self.levels[place] for place in places)
            traps.append("{" + names + "}")
        raise TarifaError(
            f"The scale {self.name} has no single stationary distribution: drivers never leave {' and '.join(traps)}. "
            "Give those levels a way out."
        )

    def _stationaries(self, frequencies: Floats) -> Floats:
        """π(λ), which is 0 at the levels that drivers only pass through."""
        self._require_stationary()
        _check_frequencies(frequencies)
        recurrent = self._closed_classes[0]
        matrices = self._transitions(np.clip(frequencies, *_FREQUENCY_RANGE))
        shares = np.zeros((len(frequencies), len(self.levels)))
        shares[:, recurrent] = irreducible_stationary(matrices[:, recurrent[:, None], recurrent])
        return shares

    def _open_mixes(self, frequencies: Floats, lapse_rate: float) -> Floats:
        """The long-run mix of levels when newcomers replace this share of the drivers each year."""
        if not 0 <= lapse_rate <= 1:
            raise TarifaError(f"A lapse rate is between 0 and 1, not {lapse_rate!r}.")
        if lapse_rate == 0:
            return self._stationaries(frequencies)
        system = np.eye(len(self.levels)) - (1 - lapse_rate) * self._transitions(frequencies)
        return np.asarray(lapse_rate * np.linalg.solve(system.mT, self._starting_mix("entry")), np.float64)

    def _starting_mix(self, start: str | Sequence[float] | Floats) -> Floats:
        size = len(self.levels)
        if not isinstance(start, str):
            shares = self._per_level(start, "start")
            return shares / float(shares.sum())
        if start == "entry":
            return np.asarray(np.eye(size)[self.entry])
        if start == "uniform":
            return np.full(size, 1 / size)
        raise TarifaError(f"start is 'entry', 'uniform' or a share for each level, not {start!r}.")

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
        one_year = self._transitions(np.array([frequency], np.float64))[0]
        return np.linalg.matrix_power(one_year, years)

    def stationary(self, frequency: ArrayLike, lapse_rate: float = 0.0) -> Floats:
        """The long-run mix ρ·e·(I − (1 − ρ)P)⁻¹ when the share ρ is replaced each year; π(λ) at ρ = 0."""
        return np.asarray(self._open_mixes(np.array([frequency], np.float64), lapse_rate)[0])

    def path(
        self, frequency: ArrayLike, years: int, start: Literal["entry", "uniform"] | Sequence[float] = "entry"
    ) -> Floats:
        """The mix of levels after 1, 2, … `years` transitions."""
        matrix = self.transition(frequency)
        mix = self._starting_mix(start)
        mixes = []
        for _ in range(years):
            mix = mix @ matrix
            mixes.append(mix)
        return np.array(mixes)

    def years_to_stationary(
        self, frequency: float, distance: float = 0.1, start: Literal["entry", "uniform"] | Sequence[float] = "entry"
    ) -> int | None:
        """The first year in which Σ|p − π| is at most `distance`; none if that takes over 1,000."""
        gaps = self.path(frequency, MOST_YEARS, start) - self.stationary(frequency)
        is_near = np.abs(gaps).sum(axis=1) <= distance
        return int(is_near.argmax()) + 1 if is_near.any() else None
