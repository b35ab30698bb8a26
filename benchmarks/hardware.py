"""What the figures were measured on."""

import datetime
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from wavebreak.study import resources


def describe() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("wavebreak", "numpy", "numba"))
    return (
        f"{_processor()}, {resources.cores()} cores, {resources.memory() / 1e9:.0f} GB; "
        f"{platform.system()} {platform.machine()}; Python {platform.python_version()}, "
        f"{libraries}; {datetime.date.today()}, load at the start {os.getloadavg()[0]:.1f}"
    )


def _processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else platform.machine()
