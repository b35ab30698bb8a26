"""An output folder while a command writes to it. Nothing in it is ever lost or mixed."""

import contextlib
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wavebreak.errors import InputError
from wavebreak.model.loading.files import MODEL_FILE
from wavebreak.results import format_1, layout
from wavebreak.results.files import csv_bytes
from wavebreak.results.inventory import WORK, Inventory, in_the_way
from wavebreak.results.lock import locked
from wavebreak.results.manifest import MANIFEST, Manifest
from wavebreak.results.store import RunStore

LITTER = (".DS_Store", "Thumbs.db", "desktop.ini", f".{MANIFEST}.partial", WORK)
MEND = "Choose another folder, or add --overwrite to replace the results in it."


@dataclass(frozen=True)
class Intent:
    """What a command is about to do."""

    manifest: Manifest
    model_files: Mapping[str, bytes]  # To be stored in model/.
    reads: frozenset[Path]  # The model's tables, and model files that extend or are extended.
    source: Path | None  # The model file, if it stands alone. Its own copy may take its place.
    has_functions: bool
    overwrite: bool
    report: bool


class OutputFolder:
    """`inspect` refuses or agrees, and changes nothing. Then come `begin`, and at last `finish`."""

    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        self.path, self._say = path, say
        self.scratch = path / WORK / "population"
        self.files = Inventory(path)
        self._earlier: Manifest | None = None
        self._of_format_1: list[str] = []

    @classmethod
    @contextlib.contextmanager
    def held(cls, path: Path, say: Callable[[str], None]) -> Iterator["OutputFolder"]:
        with locked(path):
            yield cls(path, say)

    def runs(self, subfolder: str) -> RunStore:
        return RunStore(self.path / subfolder, self.files)

    def inspect(self, intent: Intent) -> Manifest | None:
        """The manifest of results that are to be added to, if the folder has any."""
        earlier = self._earlier = self._read_manifest()
        self.files = Inventory(self.path, earlier)
        if earlier and not self.files.has_list:
            self._of_format_1 = format_1.all_files(self.files, earlier)
            format_1.require_untouched(self.path, earlier, self._of_format_1)
        # These come first, as --overwrite is no help against them.
        needed = dict.fromkeys([*self.files.listed, *self._names_needed(intent)])
        old = set(self._of_format_1)
        self.files.require_own(name for name in needed if name not in old)
        self._require_inputs_to_stay(intent)
        if intent.overwrite:
            return None
        if earlier is None and any(one.name not in LITTER for one in self.path.iterdir()):
            mend = "Choose another folder, or add --overwrite to write beside them."
            raise InputError("the folder holds other files", mend, str(self.path))
        # A command that failed before its first run has left nothing to mix with.
        if (
            earlier
            and self.files.has_list
            and not earlier.complete
            and not any(map(layout.is_simulated, self.files.listed))
        ):
            return None
        if earlier and not (
            self.files.has_list and earlier.fingerprint == intent.manifest.fingerprint
        ):
            raise changed(self.path, "another model, size, seed, command or release")
        return earlier

    def begin(self, intent: Intent) -> None:
        """Clears away what is about to be out of date, but nothing that the model reads."""
        earlier, inputs = self._earlier, self._inputs(intent)
        shutil.rmtree(self.scratch, ignore_errors=True)
        if earlier and not self.files.has_list:
            self._set_aside(inputs)
        elif earlier:
            self.files.write_manifest(earlier.model_copy(update={"complete": False}))
        keeps_runs = not intent.overwrite or self._was_stopped_in(intent)
        self.files.remove(
            name
            for name in self.files.listed
            if name not in inputs and not (keeps_runs and layout.is_simulated(name))
        )
        self.files.write_manifest(intent.manifest)
        for subfolder in (layout.DAILY, layout.LINE_LIST):
            for name in self.files.found_in(subfolder):
                if not self.files.has(name) and Path(name).name not in LITTER:
                    self._say(
                        f"{self.path / name} is no part of the results. "
                        f"Other programs that read {subfolder}/ may take it for one."
                    )

    def write_model(self, files: Mapping[str, bytes]) -> None:
        self.files.write_all({f"{layout.MODEL}/{name}": one for name, one in files.items()})

    def write_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.files.write_all({f"{name}.csv": csv_bytes(one) for name, one in tables.items()})

    def finish(self, manifest: Manifest) -> None:
        manifest.complete = True
        self.files.write_manifest(manifest)

    def replace_report(self, report: Mapping[str, bytes]) -> None:
        manifest = Manifest.read(self.path)
        files = Inventory(self.path, manifest)
        old = [] if files.has_list else format_1.report_files(files)
        format_1.require_untouched(self.path, manifest, old)
        own = list(filter(layout.is_of_report, files.listed))
        files.require_own(name for name in dict.fromkeys([*own, *report]) if name not in old)
        if old:
            self._say(f"The earlier report is kept in {format_1.set_aside(self.path, old)}.")
        files.remove(name for name in own if name not in report)
        files.write_all(report)
        # A manifest of format 1 stays as it is, and the journal remains the report's list.
        if files.has_list:
            files.write_manifest(manifest)

    def _read_manifest(self) -> Manifest | None:
        path = self.path / MANIFEST
        if path.is_symlink() or path.is_dir():
            raise in_the_way(self.path, [MANIFEST], "foreign")
        return Manifest.read(self.path) if path.exists() else None

    def _names_needed(self, intent: Intent) -> Iterator[str]:
        manifest = intent.manifest
        yield from layout.table_files(manifest.command)
        yield from (f"{layout.MODEL}/{name}" for name in intent.model_files)
        for subfolder in layout.RUN_FOLDERS:
            yield f"{subfolder}/baseline.00000.parquet"  # In case the subfolder is a link.
            yield from filter(layout.RUN_FILE.fullmatch, self.files.found_in(subfolder))
        if manifest.command == "fit":
            yield layout.LOG
        if "members" in manifest.fit:
            yield from (layout.ROUNDS, *(f"{name}.csv" for name in layout.ENSEMBLE_TABLES))
        if intent.report:
            yield from (layout.PAGE, layout.FIGURE_INDEX)
            # The other charts depend on the results, and are checked before the report is written.
            yield from (name for one in manifest.outcomes for name in layout.figure_files(one))

    def _inputs(self, intent: Intent) -> dict[str, Path]:
        """Wavebreak's own files in this folder that the model was read from."""
        root, own = self.path.resolve(), {*self.files.listed, *self._of_format_1}
        paths = [path for path in (*intent.reads, intent.source) if path and root in path.parents]
        names = {path.relative_to(root).as_posix(): path for path in paths}
        return {name: path for name, path in names.items() if name in own}

    def _require_inputs_to_stay(self, intent: Intent) -> None:
        stored = {f"{layout.MODEL}/{name}": one for name, one in intent.model_files.items()}
        for name, path in self._inputs(intent).items():
            is_own_copy = path == intent.source and name == f"{layout.MODEL}/{MODEL_FILE}"
            if not is_own_copy and stored.get(name) != path.read_bytes():
                cause = f"the model reads {name}, which this command would replace"
                raise InputError(cause, "Choose another folder.", str(self.path))

    def _was_stopped_in(self, intent: Intent) -> bool:
        """Whether the folder holds the unfinished work of the very same command."""
        earlier, now = self._earlier, intent.manifest
        # What a Python function calls may have changed unseen, and --overwrite is the way out.
        if earlier is None or earlier.complete or intent.has_functions:
            return False
        same = ("format_version", "fingerprint", "command", "runs", "scenarios", "experiments")
        return all(getattr(earlier, name) == getattr(now, name) for name in same)

    def _set_aside(self, inputs: Mapping[str, Path]) -> None:
        aside = format_1.set_aside(self.path, [*self._of_format_1, MANIFEST], {*inputs, MANIFEST})
        for name in inputs:
            self.files.adopt(name)
        self._say(f"Release 0.1.0 kept no list of its files, so its results are kept in {aside}.")


def changed(folder: Path, what: str) -> InputError:
    return InputError(f"the folder holds results of {what}", MEND, str(folder))
