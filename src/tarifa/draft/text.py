"""TOML with comments, written line by line."""

import json
import re
import textwrap

from ..spec.values import number_text


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return number_text(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _plain(comment: str) -> str:
    return "".join(char if char.isprintable() else " " for char in comment)


def _comment_lines(text: str) -> list[str]:
    return [f"# {_plain(line)}" for paragraph in text.splitlines() for line in textwrap.wrap(paragraph, 116)]


class SpecText:
    """`changes` are what the user must do before the draft can run."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self.changes: list[str] = []

    def comment(self, text: str) -> None:
        self._lines += _comment_lines(text)

    def change(self, text: str, at_head: bool = False) -> None:
        self.changes.append(text)
        place = 1 if at_head else len(self._lines)
        self._lines[place:place] = _comment_lines(f"CHANGE: {text}")

    def table(self, *path: str, off: bool = False) -> None:
        name = ".".join(part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _value(part) for part in path)
        self._lines += ["", f"{'# ' if off else ''}[{name}]"]

    def set(self, key: str, value: object, comment: str = "", off: bool = False) -> None:
        line = f"{'# ' if off else ''}{key} = {_value(value)}"
        self._lines.append(f"{line}  # {_plain(comment)}" if comment else line)

    def guess(self, key: str, value: object, why: str = "") -> None:
        self.set(key, value, f"guess: {why}" if why else "guess")

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"
