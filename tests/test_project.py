"""Rules for the project as a whole."""

import ast
import subprocess
import sys

from support import REPOSITORY

import wavebreak

LAYERS = [
    "_version",
    "errors",
    "garbage",
    "notices",
    "tables",
    "model",
    "selection",
    "population",
    "engine",
    "results",
    "study",
    "forecasting",
    "report",
    "templates",
    "api",
    "cli",
]
PACKAGE = REPOSITORY / "src" / "wavebreak"


def test_imports_point_one_way_and_take_no_private_name():
    for path in PACKAGE.glob("*/**/*.py"):
        layer = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("wavebreak."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(layer), path
                assert not any(
                    one.name.startswith("_") and not one.name.endswith("_") for one in node.names
                ), path


def test_help_loads_no_heavy_library():
    code = "import sys, wavebreak.cli; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_exists_and_is_documented():
    reference = (REPOSITORY / "docs" / "python.md").read_text()
    for name in wavebreak.__all__:
        assert getattr(wavebreak, name)
        assert name in reference
