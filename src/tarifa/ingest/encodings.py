"""Bringing a text file to UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from ..errors import TarifaError
from ..limits import LINE_BYTES
from .packed import packing, read_chunks
from .records import Reading, Request

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"]
_GLANCE_BYTES = LINE_BYTES // 2  # with a line end in each, no line is too long


class _UndecodableError(Exception):
    def __init__(self, line: int, chunk: bytes, mostly_utf8: bool) -> None:
        self.line = line
        self.chunk = chunk
        self.mostly_utf8 = mostly_utf8


def _count_lines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))


def _is_mostly_utf8(chunk: bytes) -> bool:
    """Text in a code page seldom passes for UTF-8, so much that does means UTF-8 with a stray byte."""
    decoded = chunk.decode(errors="replace")
    return sum(not char.isascii() for char in decoded) > 2 * decoded.count("\ufffd")


def _as_utf8(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    seen_utf8_accents = False
    try:
        for chunk in chunks:
            if encoding != "utf-8":
                chunk = decoder.decode(chunk).encode()
            elif not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
                seen_utf8_accents = True
            line += _count_lines(chunk)
            yield chunk
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line += error.object.count(b"\n", 0, error.start)
        raise _UndecodableError(line, error.object, seen_utf8_accents or _is_mostly_utf8(error.object)) from None
    except UnicodeError:
        raise _UndecodableError(line, b"", True) from None


def _refuse_binary(chunk: bytes, name: str, first_line: int) -> None:
    if b"\0" in chunk:
        line = first_line + chunk.count(b"\n", 0, chunk.index(b"\0"))
        raise TarifaError(f"{name}, line {line}: this is not text. Give a CSV, a workbook, or Parquet, SAS or DuckDB.")


def _checked(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """The same chunks, unless they are not text or have too long a line."""
    line = 1
    line_bytes = 0
    for chunk in chunks:
        _refuse_binary(chunk, name, line)
        line_end = b"\n" if b"\n" in chunk else b"\r"
        ends_a_line = line_end in chunk
        line_bytes += chunk.index(line_end) if ends_a_line else len(chunk)
        if line_bytes > LINE_BYTES:
            raise TarifaError(
                f"{name}, line {line}: the line is over the limit of {LINE_BYTES:,} bytes. Is it a table?"
            )
        if ends_a_line:
            line_bytes = len(chunk) - chunk.rindex(line_end) - 1
        line += _count_lines(chunk)
        yield chunk


def _unmarked_utf16(head: bytes) -> str | None:
    """Latin text in UTF-16 has a zero in every other byte."""
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    most = max(even_zeros, odd_zeros)
    if most > len(head) / 4 and min(even_zeros, odd_zeros) < most / 10:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    return _unmarked_utf16(head[:200])


def _guess_code_page(chunk: bytes) -> str:
    from charset_normalizer import from_bytes

    accented_lines = list(dict.fromkeys(line for line in chunk.splitlines() if not line.isascii()))
    best = from_bytes(b"\n".join(accented_lines[:2000]), cp_isolation=_CODE_PAGES).best()
    return next((page for page in _CODE_PAGES if best and page in best.could_be_from_charset), _CODE_PAGES[0])


def _as_each_reads_it(chunk: bytes, guess: str) -> str:
    """The word on which the code pages differ most, as each would read it."""
    pages = [guess, *(page for page in _CODE_PAGES if page != guess)]
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}", chunk)))[:500]
    word = max(words, key=lambda word: len({word.decode(page, "replace") for page in pages}), default=b"")
    pages_by_text: dict[str, list[str]] = {}
    for page in pages:
        pages_by_text.setdefault(word.decode(page, "replace"), []).append(page)
    return ", ".join(
        f"{text!r} in {' or '.join(alike)}" for text, alike in pages_by_text.items() if "\ufffd" not in text
    )


def _is_plain_ascii(path: Path) -> bool:
    """Whether the bytes are seen at a glance to be text in short lines. Most large files are."""
    with path.open("rb") as file:
        while chunk := file.read(_GLANCE_BYTES):
            is_last = len(chunk) < _GLANCE_BYTES
            if not chunk.isascii() or b"\0" in chunk or not (is_last or b"\n" in chunk):
                return False
    return True


def _convert(path: Path, encoding: str, reading: Reading, request: Request, copy: Path) -> Path:
    reading.encoding = encoding
    if encoding == "utf-8" and not packing(path) and _is_plain_ascii(path):
        return path
    with closing(read_chunks(path, reading, request)) as raw_chunks:
        chunks = _checked(_as_utf8(raw_chunks, encoding), reading.file)
        if encoding == "utf-8" and not packing(path):
            for _ in chunks:  # only to check them
                pass
            return path
        with copy.open("wb") as file:
            file.writelines(chunks)
    return copy


def _convert_unstated(path: Path, reading: Reading, request: Request, copy: Path) -> Path:
    """As UTF-8 if it is that, and else in a guessed code page."""
    try:
        return _convert(path, "utf-8", reading, request, copy)
    except _UndecodableError as fault:
        if fault.mostly_utf8:
            raise
        guess = _guess_code_page(fault.chunk)
        reading.warnings.append(
            f"{reading.file} is not UTF-8, and was read in the code page {guess}, which is a guess. One word "
            f"is {_as_each_reads_it(fault.chunk, guess)}. Set {request.setting('encoding', guess)} or the right one."
        )
        return _convert(path, guess, reading, request, copy)


def plain_text(path: Path, reading: Reading, request: Request, copy: Path) -> Path:
    """The file itself if it is UTF-8, else `copy`. A byte-order mark outranks the encoding declared."""
    with closing(read_chunks(path, reading, request)) as chunks:
        head = next(chunks, b"")
    stated = _marked_encoding(head) or request.options.encoding
    try:
        if stated:
            return _convert(path, codecs.lookup(stated).name.removesuffix("-sig"), reading, request, copy)
        return _convert_unstated(path, reading, request, copy)
    except _UndecodableError as fault:
        raise TarifaError(
            f"{reading.file}, line {fault.line}: the text is not {reading.encoding}. Save the whole file as UTF-8, or "
            f"name its encoding, as in {request.setting('encoding', 'cp1250')}."
        ) from None
