"""What a folder keeps from one forecast to the next: the runs' states, and past forecasts."""

import dataclasses
import datetime
import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from wavebreak.errors import InputError
from wavebreak.forecasting.response import Response
from wavebreak.forecasting.series import Source
from wavebreak.notices import Notice
from wavebreak.results.arrays import Packed
from wavebreak.results.inventory import Inventory
from wavebreak.results.layout import FORECASTS

FORMAT_VERSION = 1
STATES = f"{FORECASTS}/states.npz"
OUTLINE = "wavebreak"


@dataclass(frozen=True, eq=False)
class States:
    settled: datetime.date  # The last day that the runs have behind them.
    identity: str  # Of the model up to that day.
    response: Response
    batches: list[tuple[list[int], Packed]]  # The runs, and their state.
    observed: dict[str, pd.Series]  # By target: what the last forecast had, by day.


@dataclass(frozen=True, eq=False)
class PastForecast:
    as_of: datetime.date
    identity: str  # Of the model and the data as of that date, and the weeks ahead.
    rows: pd.DataFrame  # With a column `model`.
    notices: list[Notice]


def write_states(files: Inventory, states: States) -> None:
    """One NumPy archive: an outline in JSON, and each batch's arrays as compressed bytes."""
    blobs: dict[str, Any] = {}

    def kept(content: bytes) -> str:
        blobs[name := str(len(blobs))] = np.frombuffer(content, np.uint8)
        return name

    outline = {
        "format_version": FORMAT_VERSION,
        "settled": str(states.settled),
        "identity": states.identity,
        "generation": states.response.generation.tolist(),
        "delays": [[*key, one.tolist()] for key, one in states.response.delays.items()],
        "observed": {
            name: [str(one.index[0].date()), one.tolist()] for name, one in states.observed.items()
        },
        "batches": [
            [runs, {name: [*one[:2], kept(one[2])] for name, one in packed.items()}]
            for runs, packed in states.batches
        ],
    }
    buffer = io.BytesIO()
    blobs[OUTLINE] = np.frombuffer(json.dumps(outline).encode(), np.uint8)
    np.savez(buffer, **blobs)
    files.write(STATES, buffer.getvalue())


def read_states(files: Inventory) -> States | None:
    if files.standing(STATES) != "own":
        return None
    with np.load(io.BytesIO(files.read(STATES)), allow_pickle=False) as blobs:
        outline = _checked(json.loads(blobs[OUTLINE].tobytes()), files, STATES)
        batches = [
            (runs, {name: (a, tuple(b), blobs[at].tobytes()) for name, (a, b, at) in own.items()})
            for runs, own in outline["batches"]
        ]
    delays = {Source(a, b, tuple(c)): np.array(one) for a, b, c, one in outline["delays"]}
    return States(
        datetime.date.fromisoformat(outline["settled"]),
        outline["identity"],
        Response(np.array(outline["generation"]), delays),
        batches,
        {
            name: pd.Series(values, pd.date_range(first, periods=len(values)), float)
            for name, (first, values) in outline["observed"].items()
        },
    )


def write_forecast(files: Inventory, reference: datetime.date, forecast: PastForecast) -> None:
    outline = {
        "format_version": FORMAT_VERSION,
        "as_of": str(forecast.as_of),
        "identity": forecast.identity,
        "notices": list(map(dataclasses.asdict, forecast.notices)),
    }
    table = pa.Table.from_pandas(forecast.rows, preserve_index=False)
    buffer = io.BytesIO()
    pq.write_table(table.replace_schema_metadata({OUTLINE: json.dumps(outline)}), buffer)
    files.write(f"{FORECASTS}/{reference}.parquet", buffer.getvalue())


def read_forecasts(files: Inventory) -> dict[datetime.date, PastForecast]:
    """By reference date."""
    found = {}
    for name in sorted(files.readable_in(FORECASTS)):
        if name.endswith(".parquet") and files.standing(name) == "own":
            table = pq.read_table(pa.BufferReader(files.read(name)))
            outline = _checked(json.loads(table.schema.metadata[OUTLINE.encode()]), files, name)
            reference = name.removeprefix(f"{FORECASTS}/").removesuffix(".parquet")
            found[datetime.date.fromisoformat(reference)] = PastForecast(
                datetime.date.fromisoformat(outline["as_of"]),
                outline["identity"],
                table.to_pandas(),
                [Notice(**one) for one in outline["notices"]],
            )
    return found


def _checked(outline: dict[str, Any], files: Inventory, name: str) -> dict[str, Any]:
    if (version := outline["format_version"]) > FORMAT_VERSION:
        cause = f"this release reads format {FORMAT_VERSION}, and the file has {version}"
        raise InputError(cause, "Install a newer Wavebreak.", str(files.folder / name))
    return outline
