"""Reading a user's TOML file into a typed model, with errors that name the file, the line and the key."""

import codecs
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import TarifaError, suggestion
from .limits import TOML_BYTES


class Table(BaseModel):
    """A TOML table: no unknown keys, and no value turned into another type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=Table)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(TOML_BYTES + 1)
    except OSError as error:
        raise TarifaError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > TOML_BYTES:
        raise TarifaError(f"{path} is over the limit of {TOML_BYTES >> 20} MB for a TOML file. Is it the right file?")
    return content


def _decode(content: bytes, name: str) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise TarifaError(f"{name}, line {line}: the text is not UTF-8. Save the file with that encoding.") from None


def _line_of(text: str, keys: list[str]) -> int | None:
    """The line that sets the longest start of this path of keys."""
    table: list[str] = []
    best: tuple[int, int | None] = (0, None)
    for number, line in enumerate(text.splitlines(), 1):
        if found := re.match(r"\s*\[([^\[\]]+)\]\s*(#|$)", line) or re.match(r"\s*([^=#]+)=", line):
            path = [part.strip(" \t\"'") for part in found[1].split(".")]
            table, path = (path, path) if line.lstrip().startswith("[") else (table, table + path)
            if path == keys[: len(path)] and len(path) > best[0]:
                best = len(path), number
    return best[1]


def _tables_in(annotation: Any) -> list[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [table for part in typing.get_args(annotation) for table in _tables_in(part)]


def _explain(problem: Mapping[str, Any], model: type[Table], data: Any) -> tuple[list[str], str]:
    keys = []
    for part in problem["loc"]:
        if isinstance(data, dict) and (part in data or problem["type"] == "missing"):
            keys.append(str(part))
            data = data.get(part)
            if part in model.model_fields and (inner := _tables_in(model.model_fields[part].annotation)):
                model = inner[0]
    key = ".".join(keys)
    if problem["type"] == "extra_forbidden":
        return keys, f"unknown key {key!r}. {suggestion(keys[-1], model.model_fields)}"
    if problem["type"] == "missing":
        return keys, f"the key {key!r} is missing. Add it."
    if problem["type"] == "value_error":
        return keys, (f"{key}: " if key else "") + str(problem["ctx"]["error"])
    wanted = problem["msg"].replace("Input should", "it should").replace("a valid ", "a ")
    wanted = re.sub(r"a dictionary( or instance of \w+)?", "a table", wanted)
    return keys, f"{key} is {problem['input']!r}, but {wanted[0].lower()}{wanted[1:]}."


def parse(model: type[Model], content: bytes, name: str) -> Model:
    text = _decode(content, name)
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write a Windows path with / or inside 'single quotes'." if "\\" in text else ""
        raise TarifaError(f"{name} is not valid TOML: {error}.{hint}") from None
    try:
        return model.model_validate(data)
    except ValidationError as error:
        messages: dict[str, str] = {}
        for problem in sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden"):
            keys, message = _explain(problem, model, data)
            line = _line_of(text, keys)
            messages.setdefault(".".join(keys), f"{name}{f', line {line}' if line else ''}: {message}")
        raise TarifaError("\n".join(messages.values())) from None
