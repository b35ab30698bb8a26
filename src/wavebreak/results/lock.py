"""Lets one command at a time write to an output folder.

The operating system holds the lock, and lets go of it when a process ends in any way.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import filelock

from wavebreak.errors import InputError
from wavebreak.results.inventory import WORK

ATTEMPTS = 5


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder if need be. What was made for the lock alone is taken away again."""
    work = folder / WORK
    path, made = work / "lock", [work]
    try:
        try:
            if os.path.lexists(folder) and not folder.is_dir():
                raise InputError("this is not a folder", "Choose another name.", str(folder))
            if work.is_symlink() or work.is_file() or path.is_symlink():
                cause = "Wavebreak needs this name for its lock"
                raise InputError(cause, "Move it out of the folder.", str(work))
            made += [one for one in work.parents if not one.exists()]
            lock = _acquired(path)
        except OSError as error:
            mend = "Use a folder that you may write to. Stored results can be copied there."
            raise InputError(f"cannot be written: {error.strerror}", mend, str(folder)) from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
            lock.release()
    finally:
        for one in made:
            with contextlib.suppress(OSError):
                one.rmdir()


def _acquired(path: Path) -> filelock.BaseFileLock:
    for _ in range(ATTEMPTS):
        lock = filelock.FileLock(path, blocking=False)
        # A command that ends deletes the file, and a lock on a deleted file keeps nobody out.
        with contextlib.suppress(FileNotFoundError, filelock.Timeout):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as before:
                lock.acquire()
                if os.path.samestat(os.fstat(before.fileno()), path.stat()):
                    return lock
        lock.release()
    raise InputError(
        "another command is writing to this folder",
        "Wait until it ends, or choose another folder.",
        str(path.parent.parent),
    )
