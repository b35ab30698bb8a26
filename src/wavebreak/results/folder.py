"""Opens an output folder without ever losing or mixing what is in it."""

import shutil
from pathlib import Path

from wavebreak.errors import InputError
from wavebreak.results.manifest import MANIFEST, Manifest

STORED = ("daily", "line_list", "search", "evaluations.jsonl")
# Worked out from the stored runs each time.
DERIVED = (
    *("summary.csv", "effects.csv", "effects_by_group.csv", "shapley.csv", "shapley_daily.csv"),
    *("sweep.csv", "costs.csv", "cost_effectiveness.csv", "frontier.csv", "frontier_prices.csv"),
    *("estimates.csv", "correlations.csv", "fit.csv", "inputs", "report.html"),
)
SHARED_POPULATION = ".population"
MEND = "Choose another folder, or add --overwrite to replace the results in it."


def earlier_results(folder: Path, fingerprint: str, *, overwrite: bool) -> Manifest | None:
    """The manifest of results that can be added to, if the folder has any. Changes nothing."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file, not a folder", "Choose another name.", str(folder))
        is_empty = not folder.exists() or all(_is_litter(path) for path in folder.iterdir())
    except OSError as error:
        raise InputError(
            f"cannot be opened: {error.strerror}", "Choose another folder.", str(folder)
        ) from None
    if is_empty or overwrite:
        return None
    if not (folder / MANIFEST).is_file():
        raise InputError("the folder holds other files", MEND, str(folder))
    earlier = Manifest.read(folder)
    if earlier.fingerprint != fingerprint:
        raise changed(folder, "another model, size, seed, command or release")
    return earlier


def changed(folder: Path, what: str) -> InputError:
    return InputError(f"the folder holds results of {what}", MEND, str(folder))


def _is_litter(path: Path) -> bool:
    return path.name in (".DS_Store", "Thumbs.db", f".{MANIFEST}.partial")


def begin(folder: Path, manifest: Manifest, *, overwrite: bool) -> None:
    """Files with names that Wavebreak does not use are never touched."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot be made: {error.strerror}", "Choose another folder.", str(folder)
        ) from None
    for name in (*(STORED if overwrite else ()), *DERIVED, SHARED_POPULATION):
        path = folder / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    manifest.write(folder)
