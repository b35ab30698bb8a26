"""`manifest.json`: what an output folder holds, and how it was made."""

import datetime
import hashlib
import importlib.metadata
import json
import platform
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ValidationError

from wavebreak._version import __version__
from wavebreak.errors import InputError
from wavebreak.model.outcomes import Kind
from wavebreak.notices import Notice

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
Command = Literal["run", "study", "fit", "forecast", "backtest"]


class ExperimentRecord(BaseModel):
    type: str
    start: datetime.date
    end: datetime.date
    outcome: str
    versus: str
    scenarios: list[str]
    factors: list[str] = []  # Shapley: scenario i has factor j off if bit j of i is set.
    settings: list[dict[str, Any]] = []  # Sweep: the levers' values in each scenario.


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    command: Command
    complete: bool = False
    title: str
    description: str
    people: int
    represents: float
    runs: int
    seed: int
    start: datetime.date
    end: datetime.date
    versions: dict[str, str]
    fingerprint: str  # Of all that must be equal for results to be put together.
    scenarios: dict[str, str] = {}  # Their fingerprints by name.
    experiments: dict[str, ExperimentRecord] = {}
    outcomes: dict[str, Kind] = {}
    groups: dict[str, dict[str, int]] = {}  # Simulated people by trait and level.
    scenario_groups: dict[str, dict[str, dict[str, int]]] = {}  # Where a scenario has others.
    own_populations: bool = False  # Whether each run drew its own people.
    members: int = 0  # How many members give the runs their values. Run n has member n % members.
    repeats: int = 0  # How many runs were made again with other seeds, to measure chance.
    members_from: Literal["", "priors", "table"] = ""
    notices: list[Notice] = []
    labels: dict[str, str] = {}
    prices: dict[str, float] = {}
    currency: str = ""
    fit: dict[str, Any] = {}
    forecast: dict[str, Any] = {}
    model: dict[str, Any]
    tables: dict[str, str]
    files: dict[str, str] = {}  # The SHA-256 of each file that Wavebreak wrote, by its path.

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, self.end)

    def people_in(self, by: str, group: str, scenario: str = "") -> int:
        """The people behind a series. A network or a strain counts against everyone."""
        if by.startswith("network+"):
            by, group = by.partition("+")[2], group.partition("+")[2]
        groups = self.scenario_groups.get(scenario, self.groups)
        return groups.get(by, {}).get(group, self.people)

    def as_bytes(self) -> bytes:
        content = json.loads(self.model_dump_json())
        content["checksum"] = _checksum(content)
        return json.dumps(content, indent=1, ensure_ascii=False).encode()

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        try:
            content = json.loads(path.read_bytes())
            if (version := content["format_version"]) > FORMAT_VERSION:
                cause = f"this release reads format {FORMAT_VERSION}, and the folder has {version}"
                raise InputError(cause, "Install a newer Wavebreak.", str(path))
            checksum = content.pop("checksum", None)
            if (version > 1 or checksum) and checksum != _checksum(content):
                raise ValueError("it was changed")
            return cls.model_validate(content)
        except (FileNotFoundError, NotADirectoryError):
            mend = "Give the folder that was named with --out."
            raise InputError(
                f"there are no results here: {MANIFEST} is missing", mend, str(folder)
            ) from None
        except OSError as error:
            cause = f"cannot be read: {error.strerror}"
            raise InputError(cause, "Check its rights.", str(path)) from None
        except (ValueError, KeyError, TypeError, RecursionError, ValidationError):
            mend = "Restore it, or run the model into another folder."
            raise InputError(
                "this is no manifest of Wavebreak, or it was changed or damaged", mend, str(path)
            ) from None


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def versions() -> dict[str, str]:
    libraries = {
        name: importlib.metadata.version(name) for name in ("numpy", "numba", "pandas", "holidays")
    }
    return {"wavebreak": __version__, "python": platform.python_version(), **libraries}
