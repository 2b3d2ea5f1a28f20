"""The bytes of a text file, which may be gzipped or zipped."""

import gzip
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import TarifaError, listing, suggestion
from ..limits import EXPANSION, LINE_BYTES, UNPACKED_FREELY_BYTES
from .records import Reading, Request

_PACKINGS = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def packing(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(4)
    return next((name for mark, name in _PACKINGS.items() if head.startswith(mark)), None)


def _is_clutter(member: str) -> bool:
    """A folder, or what an operating system adds to an archive."""
    return member.endswith("/") or member.startswith("__MACOSX/") or PurePosixPath(member).name.startswith(".")


def _choose_member(archive: zipfile.ZipFile, reading: Reading, request: Request) -> str:
    members = [member for member in archive.namelist() if not _is_clutter(member)]
    asked = request.options.table
    if asked:
        for member in members:
            if asked.casefold() in (member.casefold(), PurePosixPath(member).name.casefold()):
                return member
        raise TarifaError(f"{reading.file} holds no file {asked!r}. {suggestion(asked, members)}")
    tables = [member for member in members if member.lower().endswith(_TABLE_SUFFIXES)] or members
    if not tables:
        raise TarifaError(f"{reading.file} is empty. It needs a header and rows.")
    if len(tables) > 1:
        raise TarifaError(f"{reading.file} holds {listing(tables)}. Set {request.setting('table', tables[0])}.")
    return tables[0]


@contextmanager
def _open_member(path: Path, reading: Reading, request: Request) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive:
        member = _choose_member(archive, reading, request)
        if len(archive.namelist()) > 1 and request.options.table:
            reading.sheet = member
        try:
            file = archive.open(member)
        except RuntimeError:
            raise TarifaError(
                f"{reading.file} has a password, or is packed by a method that cannot be read. Unpack it first."
            ) from None
        with file:
            yield file


def _within_limit(file: IO[bytes] | BufferedIOBase, packed_bytes: int, name: str) -> Iterator[bytes]:
    limit = max(UNPACKED_FREELY_BYTES, EXPANSION * packed_bytes)
    unpacked_bytes = 0
    while chunk := file.read(LINE_BYTES):
        unpacked_bytes += len(chunk)
        if unpacked_bytes > limit:
            raise TarifaError(
                f"{name} unpacks to more than {limit >> 20:,} MB, over the limit of {EXPANSION} times its size. "
                "If it is a table, unpack it first."
            )
        yield chunk


def read_chunks(path: Path, reading: Reading, request: Request) -> Generator[bytes]:
    packed = packing(path)
    try:
        if packed == "zip":
            with _open_member(path, reading, request) as member:
                yield from _within_limit(member, path.stat().st_size, reading.file)
        else:
            with gzip.open(path) if packed else path.open("rb") as file:
                yield from _within_limit(file, path.stat().st_size, reading.file)
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error) as error:
        raise TarifaError(f"{reading.file} is a damaged {packed} file ({error}). Copy or compress it again.") from None
