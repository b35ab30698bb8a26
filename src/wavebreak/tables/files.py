"""The bytes of a file, within the limits."""

import gzip
import hashlib
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wavebreak.errors import InputError, suggest
from wavebreak.tables import limits

_GZIP_MARK = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 22


@contextmanager
def faults_in(name: str) -> Iterator[None]:
    """Name the file in the input errors that do not name one yet."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, error.mend, name, error.place) from None
    except UnicodeError:
        raise InputError(
            "A cell is not valid Unicode text.", "Correct the cell, or `encoding`.", name
        ) from None


def inspect_file(path: Path) -> os.stat_result:
    """The status of a file that is safe to read: not a pipe or a device, and not too large."""
    with _opening(path):
        status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is not a regular file.", "Name a CSV, xlsx or Parquet file.")
    limits.check(status.st_size, limits.FILE_BYTES, "bytes")
    return status


def file_checksum(path: Path) -> str:
    inspect_file(path)
    with _opening(path), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_unpacked(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzip."""
    size = inspect_file(path).st_size
    with _opening(path), path.open("rb") as stream:
        content = stream.read(size)
    return _gunzip(content) if content.startswith(_GZIP_MARK) else content


def _gunzip(packed: bytes) -> bytes:
    allowed = limits.unpacked_bytes_allowed(len(packed))
    try:
        # Measure first and keep nothing, so that a refusal costs no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while stream.read(_CHUNK_BYTES):
                limits.check(stream.tell(), allowed, "bytes when unpacked")
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "The gzip file is damaged or cut short.", "Download or pack it again."
        ) from None


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.", _suggest_file(path)) from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"The file cannot be opened: {getattr(error, 'strerror', error)}.",
            "Check its path, and that you may read it.",
        ) from None


def _suggest_file(path: Path) -> str:
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        return f"Check the path: the folder {path.parent} cannot be found either."
    return suggest(path.name, neighbours) if neighbours else "Its folder is empty."
