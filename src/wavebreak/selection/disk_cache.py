"""Bytes that are slow to make, kept in the user's cache folder. It may be deleted at any time.

A cache that is damaged, or that cannot be read or written, only costs time.
"""

import contextlib
import hashlib
import os
import secrets
from pathlib import Path

import platformdirs

CHECKSUM_BYTES = 32
ENTRY_NAMES = "[0-9a-f]" * 64 + ".bin"


def root() -> Path | None:
    """None for a user without a home folder."""
    with contextlib.suppress(OSError, RuntimeError, KeyError):
        if chosen := os.environ.get("WAVEBREAK_CACHE"):
            return Path(chosen).expanduser()
        usual = platformdirs.user_cache_path("wavebreak", appauthor=False)
        return usual if usual.is_absolute() else None
    return None


def _entry(folder: Path, key: str) -> Path:
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()}.bin"


def _content(path: Path) -> bytes | None:
    """None unless the file is an entry, and whole."""
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        content = stored[CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == stored[:CHECKSUM_BYTES]:
            return content
    return None


def read(folder: Path | None, key: str) -> bytes | None:
    if folder is None:
        return None
    content = _content(path := _entry(folder, key))
    if content is not None:
        with contextlib.suppress(OSError):
            os.utime(path)
    return content


def write(folder: Path | None, key: str, content: bytes, *, private: bool = False) -> None:
    if folder is None:
        return
    # Named like an entry, so that `trim` finds what a killed process leaves.
    draft = _entry(folder, secrets.token_hex())
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700 if private else 0o777)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(_entry(folder, key))
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def can_write(folder: Path | None) -> bool:
    if folder is None:
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def trim(folder: Path | None, most_bytes: int) -> None:
    """Drops the entries that were used longest ago, and no other file."""
    with contextlib.suppress(OSError):
        entries = [(path.stat(), path) for path in folder.glob(ENTRY_NAMES)] if folder else []
        kept = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            kept += status.st_size
            if kept > most_bytes and _content(path) is not None:
                path.unlink()
