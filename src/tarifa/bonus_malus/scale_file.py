"""Scale files: the built-in ones and users' own."""

import math
import os
from collections.abc import Sized
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..errors import TarifaError, listing, suggestion
from ..limits import SCALE_LEVELS
from ..spec.values import Level
from ..toml_files import Table, parse, read_bytes
from .scale import Scale


class _ScaleFile(Table):
    levels: list[Level]
    entry: Level
    premiums: list[Annotated[float, Field(gt=0)]] | None = None
    down: Annotated[int, Field(ge=0)] | None = None
    up: Annotated[int, Field(ge=0)] | Literal["top"] | None = None
    next: list[list[Level]] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_levels()
        self._check_one_for_each_level("premiums", self.premiums)
        self._check_one_for_each_level("next", self.next)
        self._check_rule()
        self._check_is_level("entry", self.entry)
        for row in self.next or []:
            for level in row:
                self._check_is_level("next", level)
        return self

    def _check_levels(self) -> None:
        size = len(self.levels)
        if not 2 <= size <= SCALE_LEVELS:
            raise ValueError(f"levels lists {size:,}. A scale has from 2 to a limit of {SCALE_LEVELS} levels.")
        repeated = sorted({level for level in self.levels if self.levels.count(level) > 1})
        if repeated:
            raise ValueError(f"levels lists {listing(repeated)} twice. Name each level once.")

    def _check_one_for_each_level(self, key: str, values: Sized | None) -> None:
        size = len(self.levels)
        if values is not None and len(values) != size:
            raise ValueError(f"{key} has {len(values)} entries for {size} levels. Give one for each level.")

    def _check_rule(self) -> None:
        by_steps = self.down is not None and self.up is not None and self.next is None
        by_table = self.down is None and self.up is None and self.next is not None
        if not (by_steps or by_table):
            raise ValueError("give either both down and up, or next.")
        if not all(1 <= len(row) <= SCALE_LEVELS for row in self.next or []):
            raise ValueError(f"each row of next lists where 0, 1, ... claims lead, in 1 to {SCALE_LEVELS} entries.")

    def _check_is_level(self, key: str, level: str) -> None:
        if level not in self.levels:
            raise ValueError(f"{key} names {level!r}, which is not a level. {suggestion(level, self.levels)}")

    def moves(self) -> list[list[int]]:
        """For each level, the places that 0, 1, … claims lead to."""
        if self.next is not None:
            return _moves_by_table(self.levels, self.next)
        top = len(self.levels) - 1
        up = self.up if isinstance(self.up, int) else top
        return _moves_by_steps(top, self.down or 0, up)


def _moves_by_table(levels: list[str], rows: list[list[str]]) -> list[list[int]]:
    """A row's last entry means "or more claims", so it is repeated until all rows are as long, and cover one claim."""
    width = max(2, *(len(row) for row in rows))
    moves = []
    for row in rows:
        filled = row + [row[-1]] * (width - len(row))
        moves.append([levels.index(level) for level in filled])
    return moves


def _moves_by_steps(top: int, down: int, up: int) -> list[list[int]]:
    """A claim-free year leads `down` places and each claim `up`, within the ends of the scale."""
    claims_to_top = math.ceil(top / up) if up else 1
    moves = []
    for place in range(top + 1):
        claim_free = max(place - down, 0)
        with_claims = [min(place + up * claims, top) for claims in range(1, claims_to_top + 1)]
        moves.append([claim_free, *with_claims])
    return moves


def _built_in_folder() -> Traversable:
    return resources.files(__package__) / "scales"


def built_in_scales() -> list[str]:
    """The names of the scales that ship with tarifa."""
    files = _built_in_folder().iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def scale_bytes(name: str, folder: Path) -> bytes:
    """The file of a built-in scale, or of one at a path from `folder`."""
    if name in built_in_scales():
        return (_built_in_folder() / f"{name}.toml").read_bytes()
    if not (folder / name).is_file():
        raise TarifaError(
            f"{name!r} is neither a scale file nor a built-in scale. {suggestion(name, built_in_scales())}"
        )
    return read_bytes(folder / name)


def parse_scale(content: bytes, name: str) -> Scale:
    file = parse(_ScaleFile, content, name)
    return Scale(
        name=Path(name).stem,
        levels=tuple(file.levels),
        entry=file.levels.index(file.entry),
        moves=tuple(tuple(row) for row in file.moves()),
        premiums=None if file.premiums is None else tuple(file.premiums),
    )


def load_scale(scale: str | os.PathLike[str]) -> Scale:
    """A built-in scale by its name, or a scale file by its path."""
    name = os.fspath(scale)
    return parse_scale(scale_bytes(name, Path()), name)
