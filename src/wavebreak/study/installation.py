"""What must be equal on two machines for a run to have the same bits on both."""

import hashlib
import importlib.metadata
import sys
from functools import cache
from pathlib import Path

from wavebreak._version import __version__

LIBRARIES = ("numpy", "numba", "scipy", "pandas", "holidays", "epiweeks")
CODE = "code"


def _checksum_of_code() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        # Editors and notebooks leave copies under names that cannot be imported.
        if name.removesuffix(".py").replace("/", "_").isidentifier():
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


# At import: a process that outlives an upgrade still runs the code that it loaded.
_LOADED_CODE = _checksum_of_code()
_installed_version = cache(importlib.metadata.version)


def installation() -> dict[str, str]:
    libraries = {
        name: str(getattr(sys.modules.get(name), "__version__", "") or _installed_version(name))
        for name in LIBRARIES
    }
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"wavebreak": __version__, CODE: _LOADED_CODE, "python": python, **libraries}


def differences(here: dict[str, str], there: dict[str, str]) -> list[str]:
    """What is there, in words, wherever it is not what is here."""
    found = {
        name: f"{name} {there.get(name, 'missing')} instead of {version}"
        for name, version in here.items()
        if there.get(name) != version
    }
    if found.pop(CODE, None) and "wavebreak" not in found:
        found[CODE] = f"other code under the same version number, wavebreak {here['wavebreak']}"
    return list(found.values())
