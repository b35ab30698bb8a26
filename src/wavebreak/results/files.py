"""Writes files whole or not at all, and keeps users' text from becoming a path or a formula."""

import hashlib
import io
import os
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from wavebreak.errors import WavebreakError

FORMULA_START = r"^(?=['=+\-@\t\r])"
TEXT_COLUMNS = (
    *("scenario", "versus", "experiment", "factor", "outcome", "by", "group", "target"),
    *("parameter", "name", "item", "lever", "network", "own", "partner", "mix", "entangled_with"),
)


def write_bytes(path: Path, content: bytes) -> None:
    # Readers of a Parquet folder skip names that start with a dot.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise write_failed(path, error) from None


def write_failed(path: Path, error: OSError) -> WavebreakError:
    return WavebreakError(
        f"{path} cannot be written: {error.strerror or error}.\n"
        "What was finished is kept. Mend the cause, and the same command goes on."
    )


def safe_name(text: str) -> str:
    """A file name for any text. Two texts never share one, even where case is ignored."""
    slug = re.sub(r"[^a-z0-9_]+", "-", text.lower()).strip("-_")[:48]
    if slug == text:
        return slug
    return f"{slug}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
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
    write_bytes(path, buffer.getvalue())


def _as_text(text: str) -> str:
    return re.sub(FORMULA_START, "'", text)


def read_csv(path: Path) -> pd.DataFrame:
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(TEXT_COLUMNS, pa.string()))
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=True)
    table = pyarrow.csv.read_csv(path, parse_options=parsing, convert_options=options)
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    for name, kind in zip(table.column_names, table.schema.types, strict=True):
        if kind == pa.string():
            frame[name] = frame[name].str.removeprefix("'")
        elif kind == pa.null():
            frame[name] = frame[name].astype(float)
    return frame.rename(columns=lambda name: name.removeprefix("'"))
