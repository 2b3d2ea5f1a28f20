"""Reading a user's TOML file into a typed model, with errors that name the file, the line and the key."""

import codecs
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import TarifaError, suggestion
from .limits import TOML_BYTES

_TABLE_LINE = re.compile(r"\s*\[([^\[\]]+)\]\s*(#|$)")
_KEY_LINE = re.compile(r"\s*([^=#]+)=")

STORED = "stored"  # the context in which a version's own spec is read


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
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise TarifaError(f"{name}, line {line}: the text is not UTF-8. Save the file with that encoding.") from None


def _paths_by_line(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number of each line that opens a table or sets a key, with its whole path of keys."""
    table: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        match = _TABLE_LINE.match(line) or _KEY_LINE.match(line)
        if not match:
            continue
        keys = [key.strip(" \t\"'") for key in match[1].split(".")]
        if line.lstrip().startswith("["):
            table = keys
            yield number, table
        else:
            yield number, table + keys


def _line_of(text: str, keys: list[str]) -> int | None:
    """The line that sets the longest start of this path of keys."""
    best_line = None
    longest = 0
    for number, path in _paths_by_line(text):
        if path == keys[: len(path)] and len(path) > longest:
            best_line = number
            longest = len(path)
    return best_line


def _tables_in(annotation: Any) -> list[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [table for part in typing.get_args(annotation) for table in _tables_in(part)]


def _locate(problem: Mapping[str, Any], model: type[Table], data: Any) -> tuple[list[str], type[Table]]:
    """The keys that lead to a problem, and the innermost table on the way.

    Pydantic's location also holds places in lists and the names of types, which are no keys of the file.
    """
    keys = []
    for part in problem["loc"]:
        if isinstance(data, dict) and (part in data or problem["type"] == "missing"):
            keys.append(str(part))
            data = data.get(part)
            field = model.model_fields.get(part)
            inner_tables = _tables_in(field.annotation) if field else []
            if inner_tables:
                model = inner_tables[0]
    return keys, model


def _explain(problem: Mapping[str, Any], keys: list[str], model: type[Table]) -> str:
    key = ".".join(keys)
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key!r}. {suggestion(keys[-1], model.model_fields)}"
    if problem["type"] == "missing":
        return f"the key {key!r} is missing. Add it."
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
        return f"{key}: {reason}" if key else reason
    wanted = problem["msg"].replace("Input should", "it should").replace("a valid ", "a ")
    wanted = re.sub(r"a dictionary( or instance of \w+)?", "a table", wanted)
    return f"{key} is {problem['input']!r}, but {wanted[0].lower()}{wanted[1:]}."


def _describe(error: ValidationError, model: type[Table], data: Any, text: str, name: str) -> str:
    """A line for each key at fault. Unknown keys come first, since a misspelt key is also a missing one."""
    messages: dict[str, str] = {}
    for problem in sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden"):
        keys, table = _locate(problem, model, data)
        line = _line_of(text, keys)
        place = f"{name}, line {line}" if line else name
        messages.setdefault(".".join(keys), f"{place}: {_explain(problem, keys, table)}")
    return "\n".join(messages.values())


def parse(model: type[Model], content: bytes, name: str, context: str | None = None) -> Model:
    text = _decode(content, name)
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write a Windows path with / or inside 'single quotes'." if "\\" in text else ""
        raise TarifaError(f"{name} is not valid TOML: {error}.{hint}") from None
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        raise TarifaError(_describe(error, model, data, text, name)) from None
