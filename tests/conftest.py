import sys
from types import SimpleNamespace

import pytest

from wavebreak.cli import main
from wavebreak.selection import kernel_cache


@pytest.fixture(scope="session", autouse=True)
def figure_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Figures start from an empty cache. Kernels stay where they are.
        if kernels := kernel_cache.folder():
            patch.setenv("NUMBA_CACHE_DIR", str(kernels.parent))
        patch.setenv("WAVEBREAK_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def cli(monkeypatch, capsys):
    """Gives a command in this process. An error that would show a traceback fails the test."""

    def give(*arguments):
        monkeypatch.setattr(sys, "argv", ["wavebreak", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return give
