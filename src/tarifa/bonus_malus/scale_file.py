"""Scale files: the built-in ones and users' own."""

import os
from collections.abc import Sized
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import calls
from ..errors import TarifaError, listing, suggestion
from ..limits import SCALE_LEVELS
from ..spec.values import Level
from ..toml_files import Table, parse, read_bytes
from . import scale_parts
from .scale import Scale

ScaleLike = Scale | str | os.PathLike[str]


class _ScaleFile(Table):
    levels: list[Level]
    entry: Level
    premiums: list[Annotated[float, Field(gt=0)]] | None = None
    down: Annotated[int, Field(ge=0)] | None = None
    up: Annotated[int, Field(ge=0)] | Literal["top"] | None = None
    next: list[list[Level]] | None = None
    min_cover: Annotated[float, Field(ge=0, le=1)] = 0.0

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

    def moves(self) -> scale_parts.Moves:
        """For each level, the places that 0, 1, … claims lead to."""
        if self.next is not None:
            return scale_parts.moves(self.next, tuple(self.levels))
        size = len(self.levels)
        return scale_parts.moves_by_steps(size, self.down or 0, self.up if isinstance(self.up, int) else size - 1)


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
        moves=file.moves(),
        premiums=None if file.premiums is None else tuple(file.premiums),
        min_cover=file.min_cover,
    )


def load_scale(scale: str | os.PathLike[str]) -> Scale:
    """A built-in scale by its name, or a scale file by its path."""
    if not isinstance(scale, str | os.PathLike):
        raise calls.wrong("The scale", scale, "a Scale, a built-in name or the path of a scale file")
    name = os.fspath(scale)
    return parse_scale(scale_bytes(name, Path()), name)


def as_scale(scale: ScaleLike) -> Scale:
    return scale if isinstance(scale, Scale) else load_scale(scale)
