"""The whole spec, once its tables agree with each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import model_validator

from ..toml_files import parse, read_bytes
from .consistency import faults_in
from .stated import Stated


class Spec(Stated):
    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for fault in faults_in(self):
            raise ValueError(fault)
        return self


@dataclass(frozen=True)
class SpecFile:
    """A spec with its exact bytes, and the folder that its paths start from."""

    spec: Spec
    content: bytes
    folder: Path

    @classmethod
    def load(cls, path: Path) -> Self:
        content = read_bytes(path)
        return cls(parse(Spec, content, str(path)), content, path.absolute().parent)
