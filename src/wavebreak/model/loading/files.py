"""Reads model files, and follows what they extend."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from wavebreak.errors import InputError, suggest
from wavebreak.model import limits
from wavebreak.model.loading.origin import KeySource, lines_of_keys, parse_toml, too_deep

BUNDLED_FOLDER = Path(__file__).parents[2] / "models"
MODEL_FILE = "model.toml"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED_FOLDER.glob(f"*/{MODEL_FILE}"))


def find_model(name: str | Path, folder: Path, *, not_this: Path | None = None) -> Path:
    """A file, a folder with a model file, an output folder, or else a bundled model."""
    try:
        # Results in a folder called "town" must not hide the bundled town.
        stored = () if _is_bundled(name) else (folder / name / "model" / MODEL_FILE,)
        for candidate in (folder / name, folder / name / MODEL_FILE, *stored):
            if candidate.is_file() and not (candidate.resolve() == not_this and _is_bundled(name)):
                return candidate
    except (OSError, ValueError):
        pass
    if _is_bundled(name):
        return BUNDLED_FOLDER / name / MODEL_FILE
    raise InputError(
        f"there is no model '{name}'",
        f"Give a TOML file, a folder with a {MODEL_FILE}, or a bundled model. "
        + suggest(str(name), bundled_names()),
    )


def _is_bundled(name: str | Path) -> bool:
    return str(name) in bundled_names()


def read_model_file(path: Path) -> tuple[dict[str, Any], KeySource]:
    name = str(path)
    try:
        with path.open("rb") as file:
            content = file.read(limits.MODEL_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Check its rights.", name) from None
    if len(content) > limits.MODEL_FILE_BYTES:
        raise InputError(
            f"a model file may have {limits.MODEL_FILE_BYTES:,} bytes",
            "Move long tables into files of their own.",
            name,
        )
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        raw = with_files(parse_toml(text), lambda file: str(path.parent.absolute() / file))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            "the text is not UTF-8", "Save it as UTF-8.", name, f"line {line}"
        ) from None
    except InputError as error:
        raise InputError(error.cause, error.mend, name) from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid TOML: {error}",
            "Look there for a missing quote or bracket, or a key that is given twice.",
            name,
        ) from None
    return raw, KeySource(name, lines_of_keys(text))


def with_files(raw: Any, relocate: Callable[[str], str], depth: int = 0) -> Any:
    """A copy in which the path of every table has gone through `relocate`."""
    if depth > limits.NESTING:
        raise too_deep()
    if isinstance(raw, pd.DataFrame):
        return raw.copy(deep=False)  # Later edits of the user's frame must not reach the model.
    if isinstance(raw, list):
        return [with_files(item, relocate, depth + 1) for item in raw]
    if not isinstance(raw, dict):
        return raw
    return {
        str(key): relocate(str(value))
        if str(key).rpartition(".")[2] == "file" and isinstance(value, str | Path)
        else with_files(value, relocate, depth + 1)
        for key, value in raw.items()
    }


def files_named(raw: Any) -> list[str]:
    """The path of every table."""
    if isinstance(raw, list):
        return [path for item in raw for path in files_named(item)]
    paths = []
    for key, value in raw.items() if isinstance(raw, dict) else ():
        if isinstance(value, dict | list):
            paths += files_named(value)
        elif isinstance(value, str) and str(key).rpartition(".")[2] == "file":
            paths.append(value)
    return paths


def bundled_files(name: str) -> dict[str, bytes]:
    if not _is_bundled(name):
        raise InputError(f"there is no bundled model '{name}'", suggest(name, bundled_names()))
    folder = BUNDLED_FOLDER / name
    files = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    # Tables that one bundled model borrows from another are copied too.
    for borrowed, table in set(re.findall(r'"(\.\./[\w-]+/([\w.]+))"', files[MODEL_FILE].decode())):
        files[table] = (folder / borrowed).read_bytes()
        files[MODEL_FILE] = files[MODEL_FILE].replace(borrowed.encode(), table.encode())
    return files
