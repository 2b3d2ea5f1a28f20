"""Bringing a text file to UTF-8."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import TarifaError
from ..limits import LINE_BYTES
from .records import Reading, Request

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"]


class _UndecodableError(Exception):
    def __init__(self, line: int, chunk: bytes, mostly_utf8: bool) -> None:
        self.line, self.chunk, self.mostly_utf8 = line, chunk, mostly_utf8


def _chunks(path: Path, name: str, zipped: bool) -> Iterator[bytes]:
    try:
        with gzip.open(path) if zipped else path.open("rb") as file:
            while chunk := file.read(LINE_BYTES):
                yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise TarifaError(f"{name} is a damaged gzip file ({error}). Copy or compress it again.") from None


def _newlines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10))


def _as_utf8(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder, lines, accents = codecs.getincrementaldecoder(encoding)(), 1, False
    try:
        for chunk in chunks:
            if encoding != "utf-8":
                chunk = decoder.decode(chunk).encode()
            elif not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
                accents = True
            lines += _newlines(chunk)
            yield chunk
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line, decoded = lines + error.object.count(b"\n", 0, error.start), error.object.decode(errors="replace")
        # Text in a code page seldom passes for UTF-8, so much that does means UTF-8 with a stray byte.
        mostly = accents or sum(not char.isascii() for char in decoded) > 2 * decoded.count("\ufffd")
        raise _UndecodableError(line, error.object, mostly) from None
    except UnicodeError:
        raise _UndecodableError(lines, b"", True) from None


def _check_lines(chunks: Iterator[bytes], name: str) -> None:
    lines, run = 1, 0
    for chunk in chunks:
        if b"\0" in chunk:
            line = lines + chunk.count(b"\n", 0, chunk.index(b"\0"))
            raise TarifaError(f"{name}, line {line}: this is not text. Give a CSV, Parquet, .xlsx, SAS or DuckDB file.")
        mark = b"\n" if b"\n" in chunk else b"\r"
        if run + (chunk.index(mark) if mark in chunk else len(chunk)) > LINE_BYTES:
            raise TarifaError(
                f"{name}, line {lines}: the line is over the limit of {LINE_BYTES:,} bytes. Is it a table?"
            )
        run = len(chunk) - chunk.rindex(mark) - 1 if mark in chunk else run + len(chunk)
        lines += _newlines(chunk)


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess_code_page(chunk: bytes) -> str:
    from charset_normalizer import from_bytes

    accented = b"\n".join(list(dict.fromkeys(line for line in chunk.splitlines() if not line.isascii()))[:2000])
    best = from_bytes(accented, cp_isolation=_CODE_PAGES).best()
    return next((page for page in _CODE_PAGES if best and page in best.could_be_from_charset), _CODE_PAGES[0])


def plain_text(path: Path, reading: Reading, request: Request, copy: Path) -> Path:
    """The file itself if it is UTF-8, else `copy`. A byte-order mark outranks the encoding declared."""
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    head = next(_chunks(path, reading.file, zipped), b"")
    stated = _marked_encoding(head) or request.options.encoding

    def convert(encoding: str) -> Path:
        reading.encoding = encoding
        chunks = _as_utf8(_chunks(path, reading.file, zipped), encoding)
        if encoding == "utf-8" and not zipped:
            _check_lines(chunks, reading.file)
            return path
        with copy.open("wb") as file:
            _check_lines((chunk for chunk in chunks if file.write(chunk)), reading.file)
        return copy

    try:
        try:
            return convert(codecs.lookup(stated).name.removesuffix("-sig") if stated else "utf-8")
        except _UndecodableError as fault:
            if stated or fault.mostly_utf8:
                raise
            text = convert(guess := _guess_code_page(fault.chunk))
            reading.warnings.append(
                f"{reading.file} is not UTF-8, and was read in the code page {guess}, which is a guess. Check its "
                f"accents, and set {request.setting('encoding', guess)} or the right one."
            )
            return text
    except _UndecodableError as fault:
        raise TarifaError(
            f"{reading.file}, line {fault.line}: the text is not {reading.encoding}. Save the whole file as UTF-8, or "
            f"name its encoding, as in {request.setting('encoding', 'cp1250')}."
        ) from None
