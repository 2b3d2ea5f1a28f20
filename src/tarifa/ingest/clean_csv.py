"""The fast path: a CSV with one full row on every line, proved so piece by piece and then parsed in bulk.

Polars does the parsing, because it writes the snapshot in under half the time that DuckDB takes. Like every bulk
parser it forgives rows that are too short or too long, which is why the proof does not rest on it.
"""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from ..limits import LINE_BYTES
from .records import Part

PIECE_BYTES = 48 << 20
_QUOTE, _LF, _CR = b'"\n\r'


def _blocks(data: bytes, size: int) -> Iterator[np.ndarray]:
    """Whole lines, few enough at a time to stay in the processor's cache."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        yield np.frombuffer(data, np.uint8, end - start, start)
        start = end


def clean_rows(data: bytes, separator: str, width: int) -> int | None:
    """The number of lines, if each has `width` values, with quotes only around whole values. `data` ends a line."""
    rows, has_quotes, has_returns = 0, b'"' in data, b"\r" in data
    for block in _blocks(data, 1 << 20):
        ends, cuts = np.flatnonzero(block == _LF), block == ord(separator)
        if has_returns and (block[np.flatnonzero(block == _CR) + 1] != _LF).any():
            return None
        if has_quotes:
            is_quote = block == _QUOTE
            quoted, places = np.logical_xor.accumulate(is_quote), np.flatnonzero(is_quote)
            if quoted[ends].any():
                return None
            outside = np.concatenate([block[places[::2] - 1], block[places[1::2] + 1]])
            if not np.isin(outside, (ord(separator), _QUOTE, _LF, _CR)).all():
                return None
            cuts &= ~quoted
        # Counts are kept in one byte for speed, and the total rules out their wrapping round.
        each = np.add.reduceat(cuts.view(np.uint8), np.append(0, ends[:-1] + 1), dtype=np.uint8)
        if (each != (width - 1) % 256).any() or np.count_nonzero(cuts) != len(ends) * (width - 1):
            return None
        rows += len(ends)
    return rows


def _write_piece(data: bytes, separator: str, width: int, columns: dict[str, int], target: Path) -> int | None:
    if (rows := clean_rows(data, separator, width)) is None or data.startswith(b"\xef\xbb\xbf"):
        return None
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    wanted = (pl.col(str(place)).alias(name) for name, place in columns.items())
    try:
        frame = pl.scan_csv(data, has_header=False, separator=separator, schema=schema).select(wanted).collect()
    except pl.exceptions.PolarsError:
        return None
    blank = frame
    for name in columns:
        blank = blank.filter(blank[name].str.strip_chars().fill_null("") == "")
    if len(frame) != rows or len(blank):
        return None
    with target.open("wb") as file:
        frame.write_parquet(file, compression_level=1, statistics=False, row_group_size=245_760)
    return rows


def _pieces(path: Path, skip: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        for _ in range(skip):
            if b"\r" in file.readline(LINE_BYTES).rstrip(b"\r\n"):
                yield b"\r\r\n"  # lines end in a bare return, which is not clean
        start, size = file.tell(), path.stat().st_size
        while start < size:
            end = min(file.seek(start + PIECE_BYTES) + len(file.readline()), size)
            file.seek(start)
            data, start = file.read(end - start), end
            if end == size:
                data = data.rstrip(b"\r\n") + b"\n"
            if data != b"\n":
                yield data


def stage_clean(
    path: Path, separator: str, skip: int, width: int, columns: dict[str, int], stem: Path
) -> tuple[list[Part], int]:
    """The parts written and their rows; no parts where the file is not clean. `columns` gives each key's place."""
    workers = min(os.cpu_count() or 1, 4)
    targets: list[Path] = []
    counts: list[int | None] = []
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[int | None]] = deque()
        for data in _pieces(path, skip):
            targets.append(stem.with_name(f"{stem.name}-{len(targets)}.parquet"))
            running.append(pool.submit(_write_piece, data, separator, width, columns, targets[-1]))
            if len(running) > workers:
                counts.append(running.popleft().result())
                if counts[-1] is None:
                    break
        counts += [future.result() for future in running]
    parts, line = [], skip + 1
    for target, rows in zip(targets, counts, strict=True):
        if rows is None:
            for each in targets:
                each.unlink(missing_ok=True)
            return [], 0
        parts.append(Part(target.name, first_line=line))
        line += rows
    return parts, line - skip - 1
