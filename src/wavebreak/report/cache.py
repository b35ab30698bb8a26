"""Keeps what is slow to render in the user's cache folder. It may be deleted at any time."""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

MOST_BYTES = 100_000_000
CHECKSUM_BYTES = 32


def folder() -> Path:
    if chosen := os.environ.get("WAVEBREAK_CACHE"):
        return Path(chosen) / "report"
    variable, default = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    return Path(os.environ.get(variable) or default).expanduser() / "wavebreak" / "report"


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """`key` holds all that the content depends on. A cache that fails only costs time."""
    name = hashlib.sha256(key.encode()).hexdigest() + ".bin"
    with contextlib.suppress(OSError, RuntimeError):  # The latter if there is no home folder.
        path = folder() / name
        stored = path.read_bytes()
        content = stored[CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == stored[:CHECKSUM_BYTES]:
            with contextlib.suppress(OSError):
                path.touch()
            return content
    content = make()
    with contextlib.suppress(OSError, RuntimeError):
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.NamedTemporaryFile(dir=folder(), suffix=".bin", delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        Path(file.name).replace(folder() / name)
    return content


def trim() -> None:
    """Drops what was used longest ago."""
    with contextlib.suppress(OSError, RuntimeError):
        entries = [(path.stat(), path) for path in folder().glob("*.bin")]
        kept = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            kept += status.st_size
            if kept > MOST_BYTES:
                path.unlink()
