"""Keeps what is slow to render in the user's cache folder."""

from collections.abc import Callable
from pathlib import Path

from wavebreak.selection import disk_cache

MOST_BYTES = 100_000_000


def folder() -> Path | None:
    root = disk_cache.root()
    return root / "report" if root else None


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """`key` holds all that the content depends on."""
    content = disk_cache.read(folder(), key)
    if content is None:
        content = make()
        disk_cache.write(folder(), key, content, private=True)
    return content


def trim() -> None:
    disk_cache.trim(folder(), MOST_BYTES)
