import sys
from types import SimpleNamespace

import pytest

from wavebreak.cli import main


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
