"""Output folders of release 0.1.0, which have no list of their files.

Nothing in one can be proved to be unchanged, so nothing is deleted. What is in the way moves to a
folder of its own, and what shows signs of a user's hand is refused.
"""

import contextlib
import itertools
import os
import tomllib
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import tomli_w

from wavebreak.model.loading.files import MODEL_FILE
from wavebreak.model.sections.experiments import BASELINE
from wavebreak.results import layout
from wavebreak.results.files import read_csv, write_bytes, write_failed
from wavebreak.results.inventory import Inventory, checksum_of, in_the_way
from wavebreak.results.manifest import MANIFEST, Manifest
from wavebreak.results.store import LABELS, RunStore

ASIDE = "from-0.1.0"
SCENARIOS_BY_GROUP = 4  # With more, the summary broke down the first alone.
COPYING_SECONDS = 2  # The manifest was written last, but a copy's files come in any order.


def report_files(files: Inventory) -> list[str]:
    """What 0.1.0 drew, as far as no later report has taken its place."""
    names = [layout.PAGE]
    with contextlib.suppress(OSError, KeyError, AttributeError, pa.ArrowException):
        index = read_csv(files.folder / layout.FIGURE_INDEX)
        names += [one for chart in index["name"] for one in layout.figure_files(str(chart))]
        names.append(layout.FIGURE_INDEX)
    return _unlisted(files, names)


def all_files(files: Inventory, manifest: Manifest) -> list[str]:
    found = [name for one in layout.RUN_FOLDERS for name in files.found_in(one)]
    names = [
        *filter(layout.RUN_FILE.fullmatch, found),
        *layout.table_files(manifest.command, layout.TABLES_OF_FORMAT_1),
        *(f"{layout.MODEL}/{Path(name).name}" for name in (MODEL_FILE, *manifest.tables)),
        *([layout.LOG] if manifest.command == "fit" else []),
    ]
    return [*_unlisted(files, names), *report_files(files)]


def _unlisted(files: Inventory, names: Sequence[str]) -> list[str]:
    listed = set(files.listed)
    return [name for name in names if name not in listed and (files.folder / name).is_file()]


def require_untouched(folder: Path, manifest: Manifest, names: Sequence[str]) -> None:
    paths = {name: folder / name for name in names}
    if links := [
        name
        for name, path in paths.items()
        if path.is_symlink() or ("/" in name and path.parent.is_symlink())
    ]:
        raise in_the_way(folder, links, "foreign")
    if changed := [name for name in names if _looks_changed(folder, name, manifest)]:
        raise in_the_way(folder, changed, "changed")


def _looks_changed(folder: Path, name: str, manifest: Manifest) -> bool:
    path = folder / name
    if name == layout.PAGE:
        page = path.read_bytes()
        return b"Made with Wavebreak" not in page or not page.rstrip().endswith(b"</html>")
    if layout.is_of_model(name) and path.name != MODEL_FILE:
        return checksum_of(path.read_bytes()) != manifest.tables[path.name]
    if layout.is_of_model(name) and not _is_as_exported(path):
        return True
    if layout.is_simulated(name) or layout.is_of_report(name) or not manifest.complete:
        return False
    return path.stat().st_mtime > (folder / MANIFEST).stat().st_mtime + COPYING_SECONDS


def _is_as_exported(path: Path) -> bool:
    try:
        text = path.read_text(encoding="utf-8")
        return tomli_w.dumps(tomllib.loads(text), multiline_strings=True) == text
    except ValueError:
        return False


def set_aside(folder: Path, names: Sequence[str], copied: Collection[str] = ()) -> Path:
    """Moves the files, but leaves those to be `copied` in their places too."""
    places = (
        folder / (ASIDE if count == 1 else f"{ASIDE}-{count}") for count in itertools.count(1)
    )
    aside = next(
        place
        for place in places
        if not (place.is_symlink() or place.is_file())
        and not any(os.path.lexists(place / name) for name in names)
    )
    for name in sorted(names, key=lambda name: name in copied):
        if name in copied:
            write_bytes(aside / name, (folder / name).read_bytes())
            continue
        try:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(aside / name)
        except OSError as error:
            raise write_failed(aside / name, error) from None
    # Files that 0.1.0 left half written stop Polars from reading their folder.
    for subfolder in layout.RUN_FOLDERS if MANIFEST in names else ():
        for partial in (folder / subfolder).glob(".*.parquet.partial"):
            partial.rename(aside / partial.name)
    for subfolder in {name.rpartition("/")[0] for name in names} - {""}:
        with contextlib.suppress(OSError):
            (folder / subfolder).rmdir()
    return aside


def require_whole(
    files: Inventory, manifest: Manifest, table: Callable[[str], pd.DataFrame]
) -> None:
    """Without checksums, the manifest and the runs tell what must be there."""
    daily, cases = (RunStore(files.folder / one, files) for one in (layout.DAILY, layout.LINE_LIST))
    baseline_has_cases = manifest.model.get("output", {}).get("line_list")
    for scenario in manifest.scenarios:
        has_cases = cases.runs_of(scenario) or (baseline_has_cases and scenario == BASELINE)
        for store in (daily, cases) if has_cases else (daily,):
            if lacking := set(range(manifest.runs)) - set(store.runs_of(scenario)):
                name = f"run {min(lacking)} of '{scenario}' in {store.folder.name}/"
                raise files.damaged(name, "is missing")
    always = ("summary", "effects", "shapley", *layout.FIT_TABLES)
    for name in layout.table_files(manifest.command, layout.TABLES_OF_FORMAT_1):
        if not files.has(name):
            if name.removesuffix(".csv") in always:
                raise files.damaged(name, "is missing")
        elif files.read(name)[-1:] not in (b"", b"\n"):
            raise files.damaged(name, "is cut off")
    if not _is_whole(table("summary"), manifest, daily):
        raise files.damaged("summary.csv", "lacks rows or columns")


def _is_whole(summary: pd.DataFrame, manifest: Manifest, daily: RunStore) -> bool:
    keys = ["scenario", *LABELS]
    if not {*keys, "date", "mean", "low", "high"} <= set(summary.columns):
        return False
    days, wanted = summary.groupby(keys).size().to_dict(), len(manifest.dates)
    return all(
        days.get((scenario, *key)) == wanted
        for position, scenario in enumerate(manifest.scenarios)
        for key in next(daily.batches(scenario)).series
        if key[1] == "all" or position == 0 or len(manifest.scenarios) <= SCENARIOS_BY_GROUP
    )
