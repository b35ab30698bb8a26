"""A saved simulation: a zip file with the model, its tables, the population and the state."""

import contextlib
import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wavebreak._version import __version__
from wavebreak.errors import InputError
from wavebreak.results.arrays import as_npy
from wavebreak.results.files import write_bytes
from wavebreak.selection.trait import Array

FORMAT_VERSION = 2
INDEX = "checkpoint.json"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    model_files: dict[str, bytes]
    scenario: str
    run: int
    population: dict[str, Array]
    state: dict[str, Array]
    format_version: int = FORMAT_VERSION

    def write(self, path: Path) -> None:
        _require_checkpoint_or_nothing(path)
        parts = {"population": self.population, "state": self.state}
        index = {
            "format_version": FORMAT_VERSION,
            "wavebreak": __version__,
            "scenario": self.scenario,
            "run": self.run,
        }
        index |= {
            "model": list(self.model_files),
            **{part: list(one) for part, one in parts.items()},
        }
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(INDEX, json.dumps(index, indent=1))
            for name, content in self.model_files.items():
                archive.writestr(f"model/{name}", content)
            for part, arrays in parts.items():
                for number, array in enumerate(arrays.values()):
                    archive.writestr(f"{part}/{number}.npy", as_npy(array))
        write_bytes(path, buffer.getvalue())

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        try:
            with zipfile.ZipFile(path) as archive:
                index = json.loads(archive.read(INDEX))
                if (version := index["format_version"]) > FORMAT_VERSION:
                    cause = (
                        f"this release reads format {FORMAT_VERSION}, and the file has {version}"
                    )
                    raise InputError(cause, "Install a newer Wavebreak.", str(path))
                files = {Path(name).name: archive.read(f"model/{name}") for name in index["model"]}
                people, state = (
                    {
                        name: np.load(
                            io.BytesIO(archive.read(f"{part}/{number}.npy")), allow_pickle=False
                        )
                        for number, name in enumerate(index[part])
                    }
                    for part in ("population", "state")
                )
            return cls(files, index["scenario"], index["run"], people, state, version)
        except OSError as error:
            raise InputError(
                f"cannot be read: {error.strerror}", "Check the path.", str(path)
            ) from None
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
            raise damaged(path) from None


def damaged(path: Path) -> InputError:
    mend = "Give a file that Simulation.save() wrote."
    return InputError("this is no checkpoint, or it is damaged", mend, str(path))


def _require_checkpoint_or_nothing(path: Path) -> None:
    """A newer checkpoint may take the place of an older one, and of nothing else."""
    if not os.path.lexists(path):
        return
    with contextlib.suppress(OSError, zipfile.BadZipFile, zlib.error), zipfile.ZipFile(path) as old:
        names = set(old.namelist())
        others = {one for one in names if not one.startswith(("model/", "population/", "state/"))}
        if others == {INDEX} and not path.is_symlink() and old.testzip() is None:
            return
    raise InputError("another file is there already", "Choose another name.", str(path))
