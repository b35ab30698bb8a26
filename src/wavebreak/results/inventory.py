"""Knows which files of an output folder Wavebreak wrote. Every change to one goes through here.

A file is Wavebreak's own if its checksum is listed under its name. The manifest has the list as of
the last time that a command began or ended. In between, a file's checksum is added to a journal
*before* the file gets its name. So a kill can leave an entry without a file, which means nothing,
but never a file without an entry; and listing a file costs one line, however many there are.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Literal

from wavebreak.errors import InputError
from wavebreak.results.files import append_bytes, write_bytes, write_failed
from wavebreak.results.manifest import FORMAT_VERSION, MANIFEST, Manifest

WORK = ".wavebreak"  # The lock, the journal, and what is only needed while a command runs.
MOST_NAMED = 12

Standing = Literal["absent", "own", "changed", "foreign"]
OBSTACLES: dict[Standing, str] = {
    "changed": "what Wavebreak wrote was changed or damaged since",
    "foreign": "Wavebreak needs the place of something that it did not write",
}


class Inventory:
    """Files are named by their path within the folder, such as "inputs/ages.csv"."""

    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        self.folder = folder
        # Format 1 has no list. Its files are read as they are found, but none counts as own.
        self.has_list = manifest is not None and manifest.format_version > 1
        self._journal = folder / WORK / "journal.jsonl"
        self._partial = folder / WORK / "partial"
        self._checksums: dict[str, list[str]] = {}  # What each file may be, the latest last.
        self._growing: dict[str, hashlib._Hash] = {}
        for name, checksum in (*(manifest.files if manifest else {}).items(), *self._journaled()):
            if not PurePath(name).anchor and ".." not in PurePath(name).parts:
                self._checksums.setdefault(name, []).append(checksum)

    @classmethod
    def of(cls, folder: Path) -> "Inventory":
        return cls(folder, Manifest.read(folder) if (folder / MANIFEST).exists() else None)

    @property
    def listed(self) -> list[str]:
        return list(self._checksums)

    def found_in(self, subfolder: str) -> list[str]:
        """What is there, whoever wrote it."""
        path = self.folder / subfolder
        return [f"{subfolder}/{one.name}" for one in sorted(path.glob("*"))]

    def readable_in(self, subfolder: str) -> list[str]:
        if not self.has_list:
            return self.found_in(subfolder)
        return [name for name in self._checksums if name.startswith(f"{subfolder}/")]

    def has(self, name: str) -> bool:
        return name in self._checksums if self.has_list else (self.folder / name).is_file()

    def read(self, name: str) -> bytes:
        try:
            content = (self.folder / name).read_bytes()
        except FileNotFoundError:
            raise self.damaged(name, "is missing") from None
        except OSError as error:
            raise self._unreadable(name, error) from None
        if self.has_list and not self._is_listed_as(name, content):
            raise self.damaged(name, "is not as it was written")
        return content

    def standing(self, name: str) -> Standing:
        """Whose the file is. A link, or a file behind one, is never Wavebreak's own."""
        path = self.folder / name
        try:
            for parent in path.parents[: name.count("/")]:
                if parent.is_symlink() or parent.is_file():
                    return "foreign"
            if not os.path.lexists(path):
                self._checksums.pop(name, None)
                return "absent"
            if name not in self._checksums or path.is_symlink() or not path.is_file():
                return "foreign"
            return "own" if self._is_listed_as(name, path.read_bytes()) else "changed"
        except OSError as error:
            raise self._unreadable(name, error) from None

    def require_own(self, names: Iterable[str]) -> None:
        """Refuses unless each of these may be replaced or deleted."""
        standings = {name: self.standing(name) for name in names}
        for standing in OBSTACLES:
            if found := [name for name, one in standings.items() if one == standing]:
                raise in_the_way(self.folder, found, standing)

    def write(self, name: str, content: bytes) -> None:
        self.write_all({name: content})

    def write_all(self, contents: Mapping[str, bytes]) -> None:
        self.require_own(contents)
        checksums = {name: checksum_of(content) for name, content in contents.items()}
        self._announce(checksums)
        for name, content in contents.items():
            write_bytes(self.folder / name, content, self._partial)
            self._checksums[name] = [checksums[name]]
            self._growing.pop(name, None)

    def adopt(self, name: str) -> None:
        """Lists a file that is known in another way to be as Wavebreak wrote it."""
        self._announce({name: checksum_of((self.folder / name).read_bytes())})

    def append(self, name: str, line: bytes) -> None:
        if name not in self._growing:
            content = whole_lines(self.read(name)) if self.standing(name) == "own" else b""
            self.write(name, content)
            self._growing[name] = hashlib.sha256(content)
        (digest := self._growing.pop(name)).update(line)
        self._announce({name: digest.hexdigest()})
        append_bytes(self.folder / name, line)
        self._growing[name] = digest

    def remove(self, names: Iterable[str]) -> None:
        self.require_own(names := list(names))
        for name in names:
            try:
                (self.folder / name).unlink(missing_ok=True)
            except OSError as error:
                raise write_failed(self.folder / name, error) from None
            self._checksums.pop(name, None)
        for subfolder in {name.rpartition("/")[0] for name in names} - {""}:
            with contextlib.suppress(OSError):
                (self.folder / subfolder).rmdir()

    def write_manifest(self, manifest: Manifest) -> None:
        """With the list of files, which takes the journal's place."""
        if os.path.lexists(self.folder / MANIFEST):
            Manifest.read(self.folder)  # Refuses one that was changed.
        manifest.files = {name: self._checksums[name][-1] for name in sorted(self._checksums)}
        write_bytes(self.folder / MANIFEST, manifest.as_bytes(), self._partial)
        self._journal.unlink(missing_ok=True)
        self.has_list = True

    def damaged(self, name: str, fault: str) -> InputError:
        again = (
            "move it out of the folder, if it is there, and give the command that made it again"
            if self.has_list
            else "run the model into another folder"
        )
        cause = f"the folder is damaged: {name} {fault}"
        return InputError(cause, f"Restore it from a copy. Or {again}.", str(self.folder))

    def _is_listed_as(self, name: str, content: bytes) -> bool:
        checksum = checksum_of(whole_lines(content) if name.endswith(".jsonl") else content)
        if checksum not in self._checksums.get(name, ()):
            return False
        self._checksums[name] = [checksum]
        return True

    def _announce(self, checksums: Mapping[str, str]) -> None:
        # The line break comes first, to end a line that a kill has cut off.
        line = "\n" + json.dumps({"format_version": FORMAT_VERSION, "files": checksums})
        append_bytes(self._journal, line.encode())
        for name, checksum in checksums.items():
            self._checksums.setdefault(name, []).append(checksum)

    def _journaled(self) -> list[tuple[str, str]]:
        entries: list[tuple[str, str]] = []
        with contextlib.suppress(OSError):
            for line in self._journal.read_bytes().splitlines():
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    entries += dict(json.loads(line)["files"]).items()
        return entries

    def _unreadable(self, name: str, error: OSError) -> InputError:
        cause = f"cannot be read: {error.strerror}"
        return InputError(cause, "Check its rights.", str(self.folder / name))


def checksum_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def whole_lines(log: bytes) -> bytes:
    """A log of JSON lines, without a last one that a kill or a full disk has cut off."""
    whole, line_break, rest = log.rpartition(b"\n")
    return whole + line_break if rest.startswith(b"{") else log


def in_the_way(folder: Path, names: Iterable[str], standing: Standing) -> InputError:
    def culprit(name: str) -> str:
        top = folder / name.partition("/")[0]
        return top.name if top.is_symlink() or top.is_file() else name

    found = list(dict.fromkeys(map(culprit, names)))
    more = f" and {len(found) - MOST_NAMED:,} more" if len(found) > MOST_NAMED else ""
    return InputError(
        f"{OBSTACLES[standing]}: {', '.join(found[:MOST_NAMED])}{more}",
        f"Move {'it' if len(found) == 1 else 'them'} out of the folder, or use another folder. "
        "Wavebreak replaces only its own, unchanged files.",
        str(folder),
    )
