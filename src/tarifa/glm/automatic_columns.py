"""A frame's columns as automatic factors, for the library."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl

from .. import calls
from ..arrays import Floats, sum_by
from ..banding import DIGITS, bands_each, needs_more_digits, round_edges, rounded_down
from ..coarse import coarse_levels
from ..coded import Coded, crossed
from ..errors import TarifaError, listing
from ..frames import column_of
from ..ordering import Span, is_number
from ..places import aspect_of, mean_places, suggested
from ..spec.factors import DIRECTIONS, LevelRule
from ..spec.values import MISSING
from .automatic import Settled, automatic_term, choose, heaviest
from .columns import levels_and_codes
from .sample import Sample
from .solver import Problem
from .terms import Term

Bands = Mapping[str, Sequence[float] | Literal["auto"]]


def _numbers(data: pl.DataFrame, name: str) -> Floats:
    """NaN where the column is empty."""
    column = column_of(data, name)
    numbers = column.cast(pl.Float64, strict=False)
    is_wrong = (numbers.is_null() & column.is_not_null()) | numbers.is_infinite()
    if is_wrong.any():
        row = is_wrong.arg_true()[0]
        raise TarifaError(f"Row {row} of {name!r} is {column[row]!r}, not a number. Correct it or leave the row out.")
    return numbers.to_numpy()


def _points(data: pl.DataFrame, location: Sequence[str]) -> Floats:
    return np.column_stack([_numbers(data, column) for column in location])


@dataclass(frozen=True)
class Reading:
    """How a column becomes levels: by `edges`, or else as it stands, and then under other `names`."""

    column: str
    edges: list[float] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    is_ordered: bool = False

    def coded(self, data: pl.DataFrame) -> Coded:
        if self.edges:
            values = _numbers(data, self.column)
            bands = LevelRule(self.column, bands=self.edges).band_levels()
            codes = np.where(np.isnan(values), len(bands), np.searchsorted(self.edges, values, "right"))
            coded = Coded([*bands, MISSING] if np.isnan(values).any() else bands, codes)
        else:
            coded = Coded(*levels_and_codes(data, self.column))
        if self.names or not (self.edges or self.is_ordered):
            return coded.renamed(self.names)
        ordered = [code for code, level in enumerate(coded.levels) if level != MISSING]
        return replace(coded, spans={code: Span(code, code) for code in ordered})


@dataclass(frozen=True)
class AutomaticColumn:
    """A factor or a pair. A located one has the `places` of its levels."""

    readings: list[Reading]
    location: Sequence[str] = ()
    places: Floats | None = None

    def coded(self, data: pl.DataFrame) -> Coded:
        parts = [reading.coded(data) for reading in self.readings]
        return crossed(parts) if len(parts) > 1 else replace(parts[0], places=self.places)

    def effects_of_unseen(self, data: pl.DataFrame, effects: Floats, mean: float) -> Floats:
        """For rows of levels that the model has never seen: the mean, or what their neighbours suggest."""
        if len(self.readings) == 1:
            given = "what their neighbours suggest" if self.location else "the mean"
            warnings.warn(f"{len(data):,} rows have a new {self.readings[0].column!r}, and get {given}.", stacklevel=4)
        result = np.full(len(data), mean)
        if self.places is not None and set(self.location) <= set(data.columns):
            points = _points(data, self.location)
            is_located = ~np.isnan(points).any(axis=1)
            result[is_located] = suggested(self.places, aspect_of(self.places), effects, points[is_located])
        return result


@dataclass(frozen=True)
class Asked:
    """The arguments of `fit` that concern automatic factors."""

    names: Sequence[str]
    bands: Bands
    location: Mapping[str, Sequence[str]]
    monotone: Mapping[str, str]
    interactions: int
    bases: Mapping[str, object]

    def __post_init__(self) -> None:
        if strays := sorted({*self.bands, *self.location, *self.monotone} - set(self.names)):
            raise TarifaError(f"bands, location and monotone are for automatic factors. List {listing(strays)} there.")
        if any(direction not in ("increasing", "decreasing") for direction in self.monotone.values()):
            raise TarifaError('monotone takes "increasing" or "decreasing" for each factor.')
        for name, location in self.location.items():
            if len(calls.column_names("A location", location)) != 2 or name in (*self.bands, *self.monotone):
                raise TarifaError(f"Give {name!r} two columns of coordinates, and no bands or monotone.")


def _edges(data: pl.DataFrame, name: str, asked: Asked, sample: Sample) -> list[float]:
    given = asked.bands.get(name, ())
    if not isinstance(given, str):
        return [float(edge) for edge in np.unique(calls.numbers(f"The bands of {name!r}", given))]
    calls.choice("way to find bands", given, ["auto"])
    values = _numbers(data, name)
    is_known = ~np.isnan(values)
    distinct, codes = np.unique(rounded_down(values[is_known]), return_inverse=True)
    if needs_more_digits(distinct) and len(np.unique(values[is_known])) > len(distinct):
        raise TarifaError(
            f"Automatic bands tell {DIGITS} digits apart, and to those all values of {name!r} are about "
            f"{distinct[0]:g}. Give its bands, or subtract that much from it."
        )
    weight = sum_by(codes, sample.weight[is_known], len(distinct))
    edges = round_edges(distinct, weight, bands_each(len(asked.bands)), int(np.count_nonzero(sample.y)))
    return edges or [float(distinct.max(initial=0)) + 1]  # which leaves every value in one band


def _fine_column(data: pl.DataFrame, name: str, asked: Asked, sample: Sample) -> AutomaticColumn:
    reading = Reading(name, _edges(data, name, asked, sample), is_ordered=name in asked.monotone)
    coded = reading.coded(data)
    if not reading.edges and not all(is_number(coded.levels[code]) for code in coded.spans):
        raise TarifaError(f"{name!r} is monotone, so it must hold numbers.")
    if name not in asked.location:
        return AutomaticColumn([reading])
    places = mean_places(coded.codes, coded.size, _points(data, asked.location[name]), sample.weight)
    return AutomaticColumn([reading], asked.location[name], places)


def _coarse_reading(column: AutomaticColumn, coded: Coded, weight: Floats) -> Reading:
    (reading,) = column.readings
    coarse = coarse_levels(coded, coded.sum(weight), reading.edges)
    return Reading(reading.column, coarse.edges, {} if coarse.edges else coarse.names)


def _term(name: str, coded: Coded, asked: Asked, weight: Floats, settled: Settled | None = None) -> Term:
    declared = str(asked.bases.get(name))
    if name in asked.bases and (declared not in coded.levels or asked.bands.get(name) == "auto"):
        raise TarifaError(f"The factor {name!r} has no level {declared!r} that is sure to stay. Give another base.")
    base = coded.levels.index(declared) if name in asked.bases else heaviest(coded.sum(weight))
    return automatic_term(name, coded, weight, base, DIRECTIONS[asked.monotone.get(name)], settled)


def _with_joined_bands(column: AutomaticColumn, settled: Settled) -> AutomaticColumn:
    if not settled.lengths:
        return column
    (reading,) = column.readings
    return AutomaticColumn([replace(reading, edges=[reading.edges[start - 1] for start in settled.starts])])


def with_automatic(
    problem: Problem, sample: Sample, data: pl.DataFrame, asked: Asked, estimated: tuple[str, ...]
) -> tuple[Problem, dict[str, AutomaticColumn]]:
    """The problem with the automatic factors and pairs that are chosen, and how each is read from a frame."""
    weight = problem.weight
    columns = {name: _fine_column(data, name, asked, sample) for name in asked.names}
    fine = {name: column.coded(data) for name, column in columns.items()}
    in_pairs = [name for name in asked.names if name not in (*asked.location, *asked.monotone)]
    coarse = {name: _coarse_reading(columns[name], fine[name], weight) for name in in_pairs}
    choices = choose(
        problem.with_added(_term(name, coded, asked, weight) for name, coded in fine.items()),
        sample,
        joinable=[name for name, bands in asked.bands.items() if isinstance(bands, str) and fine[name].spans],
        coarse={name: reading.coded(data) for name, reading in coarse.items()},
        most_pairs=asked.interactions,
        estimated=estimated,
        taken=data.columns,
    )
    columns |= {name: AutomaticColumn([coarse[part] for part in parts]) for name, parts in choices.pairs.items()}
    chosen = {name: _with_joined_bands(columns[name], settled) for name, settled in choices.settled.items()}
    terms = [_term(name, column.coded(data), asked, weight, choices.settled[name]) for name, column in chosen.items()]
    return replace(problem.with_added(terms), family=choices.family), chosen
