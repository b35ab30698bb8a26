"""Wavebreak: which mix of tests, vaccinations and contact restrictions holds a wave?

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from wavebreak._version import __version__
from wavebreak.errors import InputError, WavebreakError
from wavebreak.garbage import uncollected

if TYPE_CHECKING:
    from wavebreak.api.commands import backtest, derive_contacts, fit, forecast, run, run_study
    from wavebreak.api.model import Model, load_model
    from wavebreak.api.new_model import new_model
    from wavebreak.api.results import Results, read_results
    from wavebreak.api.simulation import Simulation

__all__ = [
    "InputError",
    "Model",
    "Results",
    "Simulation",
    "WavebreakError",
    "__version__",
    "backtest",
    "derive_contacts",
    "fit",
    "forecast",
    "load_model",
    "new_model",
    "read_results",
    "run",
    "run_study",
]


def __getattr__(name: str) -> Any:
    """Heavy libraries load at first use, so that importing and `--help` are quick."""
    for module in (
        ("model", "results", "simulation", "commands", "new_model") if name in __all__ else ()
    ):
        if found := vars(_load(f"wavebreak.api.{module}")).get(name):
            return found
    raise AttributeError(f"module 'wavebreak' has no attribute '{name}'")


def _load(module: str) -> Any:
    # Importing makes many objects and little garbage, so looking for it only costs time.
    with uncollected():
        return importlib.import_module(module)


def __dir__() -> list[str]:
    return __all__
