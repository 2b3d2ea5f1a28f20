"""The fast path: a CSV with one full row on every line, proved so piece by piece and then parsed in bulk.

Polars does the parsing, because it writes the snapshot in under half the time that DuckDB takes. Like every bulk
parser it forgives rows that are too short or too long, which is why the proof does not rest on it.
"""

import codecs
import os
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ..limits import LINE_BYTES
from .opened import place_names
from .records import Part
from .snapshot import LINE

PIECE_BYTES = 48 << 20
_BLOCK_BYTES = 1 << 20  # small enough to stay in the processor's cache
_QUOTE = ord('"')
_LINE_FEED = ord("\n")
_RETURN = ord("\r")
_UNCLEAN_PIECE = b"\r\r\n"


@dataclass(frozen=True)
class Body:
    """The rows of a UTF-8 file: after `skip` lines, and before a footer that starts after `last_line`."""

    path: Path
    separator: str
    width: int
    skip: int
    footer_bytes: int = 0
    last_line: int | None = None


def _blocks(data: bytes) -> Iterator[np.ndarray]:
    """The bytes of a few whole lines at a time."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield np.frombuffer(data, np.uint8, end - start, start)
        start = end


def _has_bare_return(block: np.ndarray) -> bool:
    after_returns = block[np.flatnonzero(block == _RETURN) + 1]
    return bool((after_returns != _LINE_FEED).any())


def _quoted_bytes(block: np.ndarray, line_ends: np.ndarray, separator: str) -> np.ndarray | None:
    """Which bytes stand between quotes. None if quotes run over a line's end, or are around part of a value."""
    is_quote = block == _QUOTE
    quoted = np.logical_xor.accumulate(is_quote)
    if quoted[line_ends].any():
        return None
    quotes = np.flatnonzero(is_quote)
    just_outside = np.concatenate([block[quotes[::2] - 1], block[quotes[1::2] + 1]])
    if not np.isin(just_outside, (ord(separator), _QUOTE, _LINE_FEED, _RETURN)).all():
        return None
    return quoted


def _all_lines_are_full(is_separator: np.ndarray, line_ends: np.ndarray, width: int) -> bool:
    # Counts are kept in one byte for speed, and the total rules out their wrapping round.
    line_starts = np.append(0, line_ends[:-1] + 1)
    separators_a_line = np.add.reduceat(is_separator.view(np.uint8), line_starts, dtype=np.uint8)
    if (separators_a_line != (width - 1) % 256).any():
        return False
    return bool(np.count_nonzero(is_separator) == len(line_ends) * (width - 1))


def clean_rows(data: bytes, separator: str, width: int) -> int | None:
    """The number of lines, if each has `width` values, with quotes only around whole values. `data` ends a line."""
    has_quotes = b'"' in data
    has_returns = b"\r" in data
    rows = 0
    for block in _blocks(data):
        if has_returns and _has_bare_return(block):
            return None
        line_ends = np.flatnonzero(block == _LINE_FEED)
        is_separator = block == ord(separator)
        if has_quotes:
            quoted = _quoted_bytes(block, line_ends, separator)
            if quoted is None:
                return None
            is_separator &= ~quoted
        if not _all_lines_are_full(is_separator, line_ends, width):
            return None
        rows += len(line_ends)
    return rows


def _parse(data: bytes, separator: str, width: int, columns: dict[str, int]) -> pl.DataFrame:
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    wanted = [pl.col(str(place)).alias(name) for name, place in columns.items()]
    return pl.scan_csv(data, has_header=False, separator=separator, schema=schema).select(wanted).collect()


def _has_blank_row(frame: pl.DataFrame) -> bool:
    first = pl.first()
    starts_with_a_letter = (first >= "!") & (first < "\x7f")
    blank = frame.filter(~starts_with_a_letter.fill_null(False))
    for name in frame.columns:
        blank = blank.filter(blank[name].str.strip_chars().fill_null("") == "")
    return len(blank) > 0


def _write_piece(data: bytes, separator: str, width: int, columns: dict[str, int], target: Path) -> int | None:
    """The number of rows written, or None where the piece is not clean."""
    rows = clean_rows(data, separator, width)
    if rows is None or data.startswith(codecs.BOM_UTF8):
        return None
    try:
        frame = _parse(data, separator, width, columns)
    except pl.exceptions.PolarsError:
        return None
    if len(frame) != rows or _has_blank_row(frame):
        return None
    with target.open("wb") as file:
        frame.write_parquet(file, compression_level=1, statistics=False, row_group_size=245_760)
    return rows


def _pieces(body: Body) -> Generator[bytes]:
    """The whole lines after the header, a piece at a time."""
    size = body.path.stat().st_size - body.footer_bytes
    with body.path.open("rb") as file:
        for _ in range(body.skip):
            if b"\r" in file.readline(LINE_BYTES).rstrip(b"\r\n"):
                yield _UNCLEAN_PIECE  # lines end in a bare return
        start = file.tell()
        while start < size:
            file.seek(start + PIECE_BYTES)
            file.readline()
            end = min(file.tell(), size)
            file.seek(start)
            data = file.read(end - start)
            if end == size:
                data = data.rstrip(b"\r\n") + b"\n"
            if data != b"\n":
                yield data
            start = end


def _write_pieces(body: Body, columns: dict[str, int], stem: Path) -> dict[Path, int | None]:
    """The rows of each file written. It stops soon after a piece that is not clean."""
    workers = min(os.cpu_count() or 1, 4)
    started: dict[Path, Future[int | None]] = {}
    running: deque[Future[int | None]] = deque()
    with ThreadPoolExecutor(workers) as pool, closing(_pieces(body)) as pieces:
        for number, data in enumerate(pieces):
            target = stem.with_name(f"{stem.name}-{number}.parquet")
            started[target] = pool.submit(_write_piece, data, body.separator, body.width, columns, target)
            running.append(started[target])
            if len(running) > workers and running.popleft().result() is None:
                break
    return {target: writing.result() for target, writing in started.items()}


def whole_clean_rows(body: Body) -> Generator[pl.DataFrame]:
    """Every column of a file that is known to be clean, and each row's line."""
    columns = {name: place for place, name in enumerate(place_names(body.width))}
    line = body.skip + 1
    with closing(_pieces(body)) as pieces:
        for data in pieces:
            frame = _parse(data, body.separator, body.width, columns)
            yield frame.with_columns((pl.int_range(pl.len()) + line).alias(LINE))
            line += len(frame)


def stage_clean(body: Body, columns: dict[str, int], stem: Path) -> tuple[list[Part], int]:
    """The parts written and their rows; no parts where the file is not clean. `columns` gives each key's place."""
    written = _write_pieces(body, columns, stem)
    if None in written.values():
        for target in written:
            target.unlink(missing_ok=True)
        return [], 0
    parts = []
    rows_so_far = 0
    for target, rows in written.items():
        parts.append(Part(target.name, first_line=body.skip + 1 + rows_so_far))
        rows_so_far += rows or 0
    return parts, rows_so_far
