"""The bytes of a text file, which may be compressed."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..errors import TarifaError
from ..limits import LINE_BYTES


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def read_chunks(path: Path, name: str) -> Iterator[bytes]:
    try:
        with gzip.open(path) if is_packed(path) else path.open("rb") as file:
            while chunk := file.read(LINE_BYTES):
                yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise TarifaError(f"{name} is a damaged gzip file ({error}). Copy or compress it again.") from None
