"""Scale files: the built-in ones and users' own."""

import os
from importlib import resources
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
        size = len(self.levels)
        if not 2 <= size <= SCALE_LEVELS:
            raise ValueError(f"levels lists {size:,}. A scale has from 2 to a limit of {SCALE_LEVELS} levels.")
        if repeated := sorted({level for level in self.levels if self.levels.count(level) > 1}):
            raise ValueError(f"levels lists {listing(repeated)} twice. Name each level once.")
        for key, values in (("premiums", self.premiums), ("next", self.next)):
            if values is not None and len(values) != size:
                raise ValueError(f"{key} has {len(values)} entries for {size} levels. Give one for each level.")
        if (self.next is None) == (self.down is None) or (self.down is None) != (self.up is None):
            raise ValueError("give either both down and up, or next.")
        if not all(1 <= len(row) <= SCALE_LEVELS for row in self.next or []):
            raise ValueError(f"each row of next lists where 0, 1, ... claims lead, in 1 to {SCALE_LEVELS} entries.")
        for key, named in (("entry", [self.entry]), *(("next", row) for row in self.next or [])):
            for level in named:
                if level not in self.levels:
                    raise ValueError(f"{key} names {level!r}, which is not a level. {suggestion(level, self.levels)}")
        return self

    def moves(self) -> list[list[int]]:
        if self.next is not None:
            width = max(2, *(len(row) for row in self.next))
            return [[self.levels.index(level) for level in row + row[-1:] * (width - len(row))] for row in self.next]
        top = len(self.levels) - 1
        up = self.up if isinstance(self.up, int) else top
        claims = range(1, -(-top // up) + 1 if up else 2)
        return [[max(at - (self.down or 0), 0), *(min(at + up * k, top) for k in claims)] for at in range(top + 1)]


def built_in_scales() -> list[str]:
    """The names of the scales that ship with tarifa."""
    folder = resources.files(__package__) / "scales"
    return sorted(file.name.removesuffix(".toml") for file in folder.iterdir() if file.name.endswith(".toml"))


def scale_bytes(name: str, folder: Path) -> bytes:
    """The file of a built-in scale, or of one at a path from `folder`."""
    if name in built_in_scales():
        return (resources.files(__package__) / "scales" / f"{name}.toml").read_bytes()
    if not (folder / name).is_file():
        raise TarifaError(
            f"{name!r} is neither a scale file nor a built-in scale. {suggestion(name, built_in_scales())}"
        )
    return read_bytes(folder / name)


def parse_scale(content: bytes, name: str) -> Scale:
    file = parse(_ScaleFile, content, name)
    premiums = None if file.premiums is None else tuple(file.premiums)
    moves = tuple(tuple(row) for row in file.moves())
    return Scale(Path(name).stem, tuple(file.levels), file.levels.index(file.entry), moves, premiums)


def load_scale(scale: str | os.PathLike[str]) -> Scale:
    """A built-in scale by its name, or a scale file by its path."""
    return parse_scale(scale_bytes(os.fspath(scale), Path()), os.fspath(scale))
