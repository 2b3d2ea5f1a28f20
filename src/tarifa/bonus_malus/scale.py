"""A bonus-malus scale and its Markov chain."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import calls
from ..arrays import Codes, Flags, Floats
from ..chains import closed_classes, irreducible_stationary, reached_from
from ..errors import TarifaError
from . import scale_parts

# Beyond these frequencies π no longer changes in double precision, but its terms would underflow.
_FREQUENCY_RANGE = (1e-14, 50.0)
_SUREST_CLAIM = 1 - 1e-14
_CLOSED_CLASSES_SHOWN = 4
MOST_YEARS = 1000


def _check_frequencies(frequencies: Floats) -> None:
    if not (np.isfinite(frequencies) & (frequencies >= 0)).all():
        raise TarifaError("A frequency must be a number of 0 or more.")


def _only_fall(premiums: ArrayLike) -> bool:
    steps = np.diff(premiums)
    return bool((steps <= 0).all() and (steps < 0).any())


@dataclass(frozen=True)
class Scale:
    """Levels from best to worst. k claims lead from place l to `moves[l][k]`; the last k means "or more".

    A level is gained only with `min_cover` years of cover. Newcomers start at the place `entry`, unless `entry_mix`
    spreads them. Claims are Poisson; with `at_most_one_claim`, a frequency is the probability of that claim.

    A `frequency` argument is one mean, or one for each level. The private methods serve the whole package: they take
    a stack of such `frequencies`, and give a stack of results.
    """

    name: str
    levels: tuple[str, ...]
    entry: int
    moves: tuple[tuple[int, ...], ...]
    premiums: tuple[float, ...] | None = None
    min_cover: float = 0.0
    entry_mix: tuple[float, ...] | None = None
    at_most_one_claim: bool = False

    def __post_init__(self) -> None:
        levels = scale_parts.levels(self.levels)
        checked = {
            "levels": levels,
            "entry": scale_parts.place("entry", self.entry, levels),
            "moves": scale_parts.moves(self.moves, levels),
            "premiums": None if self.premiums is None else scale_parts.premiums(self.premiums, levels),
            "min_cover": calls.number("min_cover", self.min_cover, 0, 1),
            "entry_mix": None if self.entry_mix is None else scale_parts.entry_mix(self.entry_mix, levels),
        }
        vars(self).update(checked)
        if self.is_upside_down:
            warnings.warn(self.upside_down_message, stacklevel=1)

    @property
    def is_upside_down(self) -> bool:
        """Whether the premiums only fall from the best level to the worst."""
        return _only_fall(self.premiums or ())

    @property
    def upside_down_message(self) -> str:
        return (
            f"The premiums of the scale {self.name} fall from its first level to its last, so claim-free drivers would "
            "pay the most. List levels and premiums from the best level, the cheapest, to the worst."
        )

    def with_entry(self, shares: Mapping[str, float] | str) -> Self:
        """The scale with its newcomers spread over levels, as in `{"10": 0.5, "3": 0.5}`."""
        by_level = {shares: 1.0} if isinstance(shares, str) else calls.by_name("The entry mix", shares)
        for level in by_level:
            scale_parts.place("The entry mix", level, self.levels)
        return replace(self, entry_mix=tuple(by_level.get(level, 0.0) for level in self.levels))

    def next_places(self, places: Codes, claims: Floats, cover: Floats | float = 1.0) -> Codes:
        """Where drivers at these places renew, after so many claims in so many years of cover."""
        moves = np.array(self.moves)
        reached = moves[places, np.minimum(claims, moves.shape[1] - 1).astype(np.intp)]
        return np.asarray(np.where(cover < self.min_cover, np.maximum(reached, places), reached))

    def next_level(self, level: str | int, claims: int, cover: float = 1.0) -> str:
        """The level at which one driver renews."""
        places = np.array([scale_parts.place("level", str(level), self.levels)])
        claim_counts = np.array([calls.whole("claims", claims)], np.float64)
        return self.levels[int(self.next_places(places, claim_counts, calls.number("cover", cover, 0))[0])]

    @property
    def _claim_counts(self) -> int:
        """How many numbers of claims can happen that the scale tells apart."""
        return 2 if self.at_most_one_claim else len(self.moves[0])

    def _weighted_moves(self, probabilities: Floats) -> Floats:
        """Σ_k p_k T(k), for probabilities shaped (stack, levels or 1, claims)."""
        size = len(self.levels)
        matrices = np.zeros((len(probabilities), size, size))
        for claims, destinations in enumerate(np.array(self.moves).T[: self._claim_counts]):
            matrices[:, np.arange(size), destinations] += probabilities[..., claims]
        return matrices

    def _claim_probabilities(self, frequencies: Floats) -> Floats:
        """The probabilities of 0, 1, … claims. The last is that of the whole tail."""
        _check_frequencies(frequencies)
        mean = frequencies.reshape(len(frequencies), -1, 1)
        if self.at_most_one_claim:
            chance = np.minimum(mean, _SUREST_CLAIM)
            return np.concatenate([1 - chance, chance], axis=2)
        claims = np.arange(self._claim_counts - 1)
        exactly = np.exp(special.xlogy(claims, mean) - mean - special.gammaln(claims + 1))
        tail = special.gammainc(len(claims), mean)
        return np.concatenate([exactly, tail], axis=2)

    def _transitions(self, frequencies: Floats) -> Floats:
        return self._weighted_moves(self._claim_probabilities(frequencies))

    def _transition_slopes(self, frequencies: Floats) -> Floats:
        """dP/dλ: each count gains the probability of the one below, and all but the tail lose their own."""
        if self.at_most_one_claim:
            can_rise = frequencies.reshape(len(frequencies), -1, 1) < 1
            return self._weighted_moves(can_rise * np.array([-1.0, 1.0]))
        exactly = self._claim_probabilities(frequencies)[..., :-1]
        return self._weighted_moves(-np.diff(exactly, prepend=0, append=0))

    @cached_property
    def _can_move(self) -> Flags:
        any_claims = np.ones((1, 1, self._claim_counts))
        return np.asarray(self._weighted_moves(any_claims)[0] > 0)

    @cached_property
    def _closed_classes(self) -> list[Codes]:
        return closed_classes(self._can_move)

    @property
    def has_stationary(self) -> bool:
        """Whether there is a single stationary distribution."""
        return len(self._closed_classes) == 1

    @property
    def no_stationary_message(self) -> str:
        traps = []
        for places in self._closed_classes[:_CLOSED_CLASSES_SHOWN]:
            names = ", ".join(self.levels[place] for place in places)
            traps.append("{" + names + "}")
        return (
            f"The scale {self.name} has no single stationary distribution: drivers never leave {' and '.join(traps)}. "
            "Give those levels a way out, or judge it on an open book, or by De Pril's efficiency, which needs none."
        )

    def _stationaries(self, frequencies: Floats) -> Floats:
        """π(λ), which is 0 at the levels that drivers only pass through."""
        if not self.has_stationary:
            raise TarifaError(self.no_stationary_message)
        _check_frequencies(frequencies)
        recurrent = self._closed_classes[0]
        matrices = self._transitions(np.clip(frequencies, *_FREQUENCY_RANGE))
        shares = np.zeros((len(frequencies), len(self.levels)))
        shares[:, recurrent] = irreducible_stationary(matrices[:, recurrent[:, None], recurrent])
        return shares

    def _open_mixes(self, frequencies: Floats, lapse_rate: float) -> Floats:
        """The long-run mix of levels when newcomers replace this share of the drivers each year."""
        lapse_rate = calls.number("A lapse rate", lapse_rate, 0, 1)
        if lapse_rate == 0:
            return self._stationaries(frequencies)
        system = np.eye(len(self.levels)) - (1 - lapse_rate) * self._transitions(frequencies)
        mixes = lapse_rate * np.linalg.solve(system.mT, self._starting_mix("entry"))
        return np.where(reached_from(self._starting_mix("entry") > 0, self._can_move), np.maximum(mixes, 0), 0.0)

    def _starting_mix(self, start: str | Sequence[float] | Floats) -> Floats:
        size = len(self.levels)
        if not isinstance(start, str):
            shares = scale_parts.one_for_each_level("start", start, self.levels)
            if shares.min() < 0 or not shares.any():
                raise calls.wrong("start", start, "shares of 0 or more, not all of them 0")
            return shares / float(shares.sum())
        if start == "entry":
            return np.asarray(self.entry_mix or np.eye(size)[self.entry])
        if start == "uniform":
            return np.full(size, 1 / size)
        raise TarifaError(f"start is 'entry', 'uniform' or a share for each level, not {start!r}.")

    def _per_level(self, relativities: ArrayLike | None) -> Floats:
        """`relativities` checked to be one for each level; without any, the scale's own premiums."""
        if relativities is None and self.premiums is None:
            raise TarifaError(
                f"The scale {self.name} has no premiums of its own. Add them to its file, or use relativities "
                "'bayes' or 'linear', which need a shape."
            )
        given = self.premiums if relativities is None else relativities
        r = scale_parts.one_for_each_level("relativities", given, self.levels)
        if _only_fall(r) and not self.is_upside_down:
            warnings.warn(self.upside_down_message, stacklevel=1)
        return r

    def _stack_of(self, frequency: ArrayLike) -> Floats:
        """The stack of one frequency, or of one for each level."""
        frequencies = calls.numbers("frequency", frequency)
        if frequencies.shape not in ((), (1,), (len(self.levels),)):
            raise calls.wrong("frequency", frequency, f"one number, or one for each of the {len(self.levels)} levels")
        return frequencies[None]

    def transition(self, frequency: ArrayLike, years: int = 1) -> Floats:
        """P(λ) to the power `years`."""
        one_year = self._transitions(self._stack_of(frequency))[0]
        return np.linalg.matrix_power(one_year, calls.whole("years", years))

    def stationary(self, frequency: ArrayLike, lapse_rate: float = 0.0) -> Floats:
        """The long-run mix ρ·e·(I − (1 − ρ)P)⁻¹ when the share ρ is replaced each year; π(λ) at ρ = 0."""
        return np.asarray(self._open_mixes(self._stack_of(frequency), lapse_rate)[0])

    def path(
        self, frequency: ArrayLike, years: int, start: Literal["entry", "uniform"] | Sequence[float] = "entry"
    ) -> Floats:
        """The mix of levels after 1, 2, … `years` transitions."""
        matrix = self.transition(frequency)
        mix = self._starting_mix(start)
        mixes = []
        for _ in range(calls.whole("years", years)):
            mix = mix @ matrix
            mixes.append(mix)
        return np.array(mixes)

    def years_to_stationary(
        self, frequency: float, distance: float = 0.1, start: Literal["entry", "uniform"] | Sequence[float] = "entry"
    ) -> int | None:
        """The first year in which Σ|p − π| is at most `distance`; none if that takes over 1,000."""
        gaps = self.path(frequency, MOST_YEARS, start) - self.stationary(frequency)
        is_near = np.abs(gaps).sum(axis=1) <= calls.number("distance", distance, 0)
        return int(is_near.argmax()) + 1 if is_near.any() else None
