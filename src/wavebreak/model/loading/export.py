"""Writes a model as one file with its tables beside it, so that it stands alone."""

import datetime
import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from wavebreak.errors import InputError
from wavebreak.model.loading.definition import Definition
from wavebreak.model.loading.files import MODEL_FILE, with_files
from wavebreak.model.loading.keys import Raw
from wavebreak.model.sections.spec import FORMAT_VERSION
from wavebreak.tables.files import faults_in, inspect_file


@dataclass(frozen=True)
class Export:
    raw: Raw  # Plain values only, with tables named by their files.
    tables: dict[str, bytes]
    has_functions: bool

    @property
    def files(self) -> dict[str, bytes]:
        return {MODEL_FILE: tomli_w.dumps(self.raw, multiline_strings=True).encode(), **self.tables}

    @property
    def checksums(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest() for name, content in self.tables.items()}


def export(definition: Definition) -> Export:
    tables: dict[str, bytes] = {}
    functions: list[Callable[..., Any]] = []

    def keep(name: str, content: bytes) -> str:
        name = re.sub(r"[^\w.-]", "_", name).lstrip(".")[-100:]
        # Some disks take names that differ in case alone for one.
        taken = {MODEL_FILE, *map(str.casefold, tables)}
        while name.casefold() in taken and tables.get(name) != content:
            name = f"other-{name}"
        tables[name] = content
        return name

    def plain(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            if isinstance(value.get("rows"), pd.DataFrame):
                rest = {name: item for name, item in value.items() if name != "rows"}
                return plain(value["rows"], key) | plain(rest)
            return {name: plain(item, name) for name, item in value.items() if item is not None}
        if isinstance(value, list | tuple):
            return [plain(item, key) for item in value]
        if isinstance(value, pd.DataFrame):
            return {"file": keep(f"{key}.parquet", value.to_parquet(index=False))}
        if callable(value):
            functions.append(value)
            return f"<Python function {getattr(value, '__name__', '')}>"
        if isinstance(value, datetime.datetime):
            return value.date()
        return value.item() if isinstance(value, np.generic) else value

    raw = plain(with_files(definition.raw, lambda path: keep(Path(path).name, read_bytes(path))))
    return Export({"format_version": FORMAT_VERSION, **raw}, tables, bool(functions))


def read_bytes(path: str) -> bytes:
    if not Path(path).is_file():
        raise InputError("the table does not exist", "Mend its path in the model.", path)
    with faults_in(path):
        inspect_file(Path(path))
    return Path(path).read_bytes()
