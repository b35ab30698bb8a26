"""An environment for each peer, since their requirements conflict."""

import os
import subprocess
import sys
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
DEFAULT_FOLDER = CACHE / "wavebreak-benchmarks"
REQUIREMENTS = {
    "epiworldpy": ["epiworldpy==0.17.0.post2"],
    "Starsim": ["starsim==3.7.4"],
    "sid": [
        "sid-dev==0.0.10",
        "pandas==1.5.3",
        "numpy==1.23.5",
        "numba==0.57.1",
        "dask[dataframe]==2023.3.2",
        "fastparquet==2023.2.0",
        "bokeh<3",
        "holoviews<1.16",
        "setuptools<70",
    ],
    "Covasim": ["covasim==4.0.1"],
}
SID_PYTHON = (3, 11)


def version_of(peer: str) -> str:
    return REQUIREMENTS[peer][0].partition("==")[2]


def python_for(peer: str, folder: Path) -> Path:
    """The peer's interpreter. The peer is installed at first use, and when its pins change."""
    home = folder / peer.lower()
    python, stamp = home / "bin" / "python", home / "requirements.txt"
    wanted = "\n".join(REQUIREMENTS[peer])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {peer} into {home}", file=sys.stderr)
        if not python.exists():
            subprocess.run([_base_python(peer), "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *REQUIREMENTS[peer]], check=True)
        stamp.write_text(wanted)
    return python


def _base_python(peer: str) -> str:
    if peer == "sid" and sys.version_info[:2] != SID_PYTHON:
        return "python{}.{}".format(*SID_PYTHON)
    return sys.executable
