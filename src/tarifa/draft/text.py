"""TOML with comments, written line by line."""

import json
import re
import textwrap

from ..spec.values import number_text

_COMMENT_WIDTH = 116


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(inner)}' for key, inner in value.items())} }}"
    if isinstance(value, float):
        return number_text(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    """In quotes, unless TOML allows it bare."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _plain(comment: str) -> str:
    return "".join(char if char.isprintable() else " " for char in comment)


def _comment_lines(text: str) -> list[str]:
    lines = [line for paragraph in text.splitlines() for line in textwrap.wrap(paragraph, _COMMENT_WIDTH)]
    return [f"# {_plain(line)}" for line in lines]


class SpecText:
    """`changes` are what the user must do before the draft can run. A table or a key that is `off` is commented out.

    `conclusions` say in words what the keys do, each under a heading.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []
        self.changes: list[str] = []
        self.conclusions: list[tuple[str, str]] = []

    def conclude(self, heading: str, text: str) -> None:
        self.conclusions.append((heading, _plain(text)))

    def line_of(self, change: str) -> int:
        return self._lines.index(_comment_lines(f"CHANGE: {change}")[0]) + 1

    def comment(self, text: str) -> None:
        self._lines += _comment_lines(text)

    def change(self, text: str, at_head: bool = False) -> None:
        self.changes.append(text)
        place = 1 if at_head else len(self._lines)
        self._lines[place:place] = _comment_lines(f"CHANGE: {text}")

    def table(self, *path: str, off: bool = False) -> None:
        header = f"[{'.'.join(map(_key, path))}]"
        self._lines += ["", f"# {header}" if off else header]

    def set(self, key: str, value: object, comment: str = "", off: bool = False) -> None:
        line = f"{_key(key)} = {_value(value)}"
        if comment:
            line += f"  # {_plain(comment)}"
        self._lines.append(f"# {line}" if off else line)

    def guess(self, key: str, value: object, why: str = "") -> None:
        self.set(key, value, f"guess: {why}" if why else "guess")

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"
