"""Writes files whole or not at all, and keeps users' text from becoming a path or a formula."""

import contextlib
import hashlib
import io
import os
import re
import secrets
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from wavebreak.errors import WavebreakError

FORMULA_START = r"^(?=['=+\-@\t\r])"
DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")  # Windows refuses these for files.
TEXT_COLUMNS = (
    *("scenario", "versus", "experiment", "factor", "outcome", "by", "group", "target"),
    *("parameter", "name", "item", "lever", "network", "own", "partner", "mix", "entangled_with"),
    *("location", "stage"),
)


def write_bytes(path: Path, content: bytes, partial: Path | None = None) -> None:
    """The content goes to `partial` first, which is on the same disk and Wavebreak's own."""
    partial = partial or path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        _put(partial, content, "xb")
        partial.replace(path)
    except OSError as error:
        raise write_failed(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def append_bytes(path: Path, content: bytes) -> None:
    try:
        _put(path, content, "ab")
    except OSError as error:
        raise write_failed(path, error) from None


def _put(path: Path, content: bytes, mode: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_failed(path: Path, error: OSError) -> WavebreakError:
    return WavebreakError(
        f"{path} cannot be written: {error.strerror or error}.\n"
        "Mend the cause, and give the same command again. Finished runs are kept."
    )


def safe_name(text: str) -> str:
    """A file name for any text. Two texts never share one, even where case is ignored."""
    slug = re.sub(r"[^a-z0-9_]+", "-", text.lower()).strip("-_")[:48]
    if slug == text and not DEVICE_NAME.fullmatch(slug):
        return slug
    return f"{slug}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A text that a spreadsheet would compute gets a leading apostrophe."""
    columns = {}
    for name, column in frame.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            values = pa.array(column).cast(pa.date32())
        elif pd.api.types.is_numeric_dtype(column):
            values = pa.array(column)
        else:
            labels = pd.Categorical(column)
            shown = [_as_text(str(label)) for label in labels.categories]
            values = pa.array(shown, pa.string()).take(
                pa.array(labels.codes, mask=labels.codes < 0)
            )
        columns[_as_text(str(name))] = values
    buffer = io.BytesIO()
    pyarrow.csv.write_csv(pa.table(columns), buffer)
    return buffer.getvalue()


def _as_text(text: str) -> str:
    return re.sub(FORMULA_START, "'", text)


def read_csv(source: Path | bytes) -> pd.DataFrame:
    content = source if isinstance(source, bytes) else source.read_bytes()
    if not content.strip():  # A table without columns.
        return pd.DataFrame()
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(TEXT_COLUMNS, pa.string()))
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=True)
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content), parse_options=parsing, convert_options=options
    )
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    for name, kind in zip(table.column_names, table.schema.types, strict=True):
        if kind == pa.string():
            frame[name] = frame[name].str.removeprefix("'")
        elif kind == pa.null():
            frame[name] = frame[name].astype(float)
    return frame.rename(columns=lambda name: name.removeprefix("'"))
