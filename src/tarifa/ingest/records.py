"""What is asked of a table, and the record of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from ..spec.sources import FileOptions
from ..spec.values import column_key

Kind = Literal["text", "number", "date"]
LINE_BITS = 40  # a row's id is its file's number above these bits, and its line in them


def line_of(row_id: int) -> int:
    return row_id & ((1 << LINE_BITS) - 1)


@dataclass(frozen=True)
class Wanted:
    """A column, what it holds, and the spec key or flag that names it."""

    name: str
    kind: Kind
    asked_by: str
    optional: bool = False

    @property
    def key(self) -> str:
        return column_key(self.name)

    @property
    def role(self) -> str | None:
        """The key of `[policies]` or `[claims]` that names it, such as `exposure`."""
        table, _, role = self.asked_by.partition(".")
        if table == "perils" and role.endswith((".claim_count", ".claim_amount")):
            return role.rpartition(".")[2]
        return role if table in ("policies", "claims") else None


@dataclass(frozen=True)
class Request:
    """`everything` keeps the columns not asked for too. `table` is the spec's, or empty where options are flags.

    `placeholders` are the ISO dates already known to mean "unknown", by column key.
    """

    wanted: list[Wanted]
    options: FileOptions
    table: str = ""
    everything: bool = False
    placeholders: dict[str, list[str]] = field(default_factory=dict)

    def setting(self, key: str, value: str) -> str:
        """How the user would give this option."""
        if self.table:
            return f'{key} = "{value}" under [{self.table}]'
        return f'--{key.replace("_", "-")} "{value}"'

    def settled_by(self, keys: Sequence[str]) -> Self:
        """The request for the files after one that had these columns: they must have the same optional ones."""
        wanted = [replace(wanted, optional=False) for wanted in self.wanted if wanted.key in keys]
        return replace(self, wanted=wanted)

    def roles_of(self, key: str) -> set[str]:
        return {wanted.role for wanted in self.wanted if wanted.key == key and wanted.role}

    def typed_among(self, keys: Sequence[str]) -> list[Wanted]:
        """The wanted numbers and dates that have one of these keys, each column once."""
        by_key = {wanted.key: wanted for wanted in self.wanted if wanted.kind != "text" and wanted.key in keys}
        return list(by_key.values())


@dataclass
class Reading:
    """How one file was read. `columns` maps the key of each column kept to its name in the file.

    Below the header, each row is one of `rows`, `empty_rows`, `total_rows` or `note_lines`. `totals_line` is that of
    the last total. `day_numbers` is the count of days that the file's own format uses, if it has one, and `partition`
    the columns that its folders give it.
    """

    file: str
    format: str = ""
    sha256: str | None = None
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    typed_columns: list[str] = field(default_factory=list)
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    empty_rows: int = 0
    totals_line: int | None = None
    reader: str = ""
    warnings: list[str] = field(default_factory=list)
    day_numbers: str | None = None
    total_rows: int = 0
    note_lines: list[int] = field(default_factory=list)
    padded_rows: int = 0
    partition: dict[str, str | None] = field(default_factory=dict)

    def at_lines(self, lines: list[int]) -> str:
        """The file and the first few of these lines, for a message."""
        more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
        return f"{self.file}, line{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:5]))}{more}"


@dataclass
class Part:
    """One Parquet file of the snapshot: the kept columns as text, then `#line` or `#file` where they are not implied.

    With `first_line`, rows stand on consecutive lines from there. With no `file`, the part is a share of several
    files and has no lines. `skipped_lines` are totals, and so in older versions is `end_line`.
    """

    path: str
    file: int | None = None
    first_line: int | None = None
    end_line: int | None = None
    skipped_lines: list[int] = field(default_factory=list)


@dataclass
class Staged:
    """A table's snapshot. `formats` says how each column of numbers or dates is written.

    `placeholders` has, by column key, the ISO dates that count as empty.
    """

    columns: list[str]
    readings: list[Reading]
    parts: list[Part]
    formats: dict[str, str] = field(default_factory=dict)
    placeholders: dict[str, list[str]] = field(default_factory=dict)

    def reading_of(self, row_id: int) -> Reading:
        return self.readings[row_id >> LINE_BITS]

    def place(self, row_id: int) -> str:
        """The file and line of a row, for a message."""
        name = self.reading_of(row_id).file
        return name if self.parts[0].file is None else f"{name}, line {line_of(row_id)}"
