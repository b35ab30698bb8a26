"""Named arrays as bytes, or as a folder that several processes map into memory."""

import io
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from wavebreak.results.files import write_failed
from wavebreak.selection.trait import Array

Packed = dict[str, tuple[str, tuple[int, ...], bytes]]


def pack(arrays: Mapping[str, Array]) -> Packed:
    """Compressed, for a short stay in memory or a trip to a worker."""
    return {
        name: (
            array.dtype.str,
            array.shape,
            pa.compress(np.asarray(array).tobytes(), "lz4", asbytes=True),
        )
        for name, array in arrays.items()
    }


def unpack(packed: Packed) -> dict[str, Array]:
    arrays = {}
    for name, (kind, shape, content) in packed.items():
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        raw = pa.decompress(content, size, "lz4") if size else b""
        arrays[name] = np.frombuffer(raw, kind).reshape(shape).copy()
    return arrays


def as_npy(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def share(arrays: Mapping[str, Array], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for number, array in enumerate(arrays.values()):
            np.save(folder / f"{number}.npy", array, allow_pickle=False)
        (folder / "names.json").write_text(json.dumps(list(arrays)))
    except OSError as error:
        raise write_failed(folder, error) from None


def shared(folder: Path) -> dict[str, Array]:
    names = json.loads((folder / "names.json").read_text())
    # Mapped copy-on-write: Numba would compile every kernel again for read-only arrays.
    return {
        name: np.asarray(np.load(folder / f"{n}.npy", mmap_mode="c"))
        for n, name in enumerate(names)
    }
