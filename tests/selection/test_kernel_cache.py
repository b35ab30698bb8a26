"""A kernel from the cache is the kernel that its sources give."""

import importlib
import os
import subprocess
import sys

import pytest

from wavebreak.selection import disk_cache, kernel_cache

SOURCES = {
    "toy_constants": "DAYS = 7\nUNREAD = 1\n",
    "toy_helpers": """
from wavebreak.selection.compiled import inlined
@inlined
def inner(x): return x + 1
@inlined
def outer(x, factor=2): return factor * inner(x)
""",
    "toy_kernels": """
import toy_helpers
from toy_constants import DAYS
from wavebreak.selection.compiled import kernel
@kernel
def total(x): return toy_helpers.outer(x) + DAYS
""",
}


@pytest.fixture
def install(tmp_path_factory, tmp_path, monkeypatch):
    """Loads the sources from a new folder, and gives total(10) and whether it was compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def give(old="", new=""):
        folder = tmp_path_factory.mktemp("install")
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source.replace(old, new))
        monkeypatch.syspath_prepend(folder)
        total = importlib.import_module("toy_kernels").total
        result = total(10)
        for name in SOURCES:
            del sys.modules[name]
        return result, bool(total.stats.cache_misses)

    return give


def test_a_change_in_another_file_is_seen_and_equal_sources_share(install):
    assert install() == (29, True)
    assert install("x + 1", "x + 2") == (31, True)
    assert install("factor=2", "factor=3") == (40, True)
    assert install("DAYS = 7", "DAYS = 8") == (30, True)
    assert install("UNREAD = 1", "UNREAD = 2") == (29, False)


def test_another_release_compiles_again(install, monkeypatch):
    install()
    monkeypatch.setattr(kernel_cache, "__version__", "9.0.0")
    assert install() == (29, True)


@pytest.mark.parametrize("kept", [0, 2000])
def test_a_damaged_file_is_replaced(install, kept):
    install()
    (path,) = kernel_cache.folder().iterdir()
    os.truncate(path, kept)
    assert install() == (29, True)
    assert install() == (29, False)


def test_no_folder_to_write_to_is_no_error(install, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert not disk_cache.can_write(kernel_cache.folder())
    assert install() == (29, True)
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(disk_cache, "root", lambda: None)
    assert install() == (29, True)


def test_old_kernels_go_and_other_files_stay(install, monkeypatch):
    install()
    (old,) = kernel_cache.folder().iterdir()
    others = [old.with_name("mine.bin"), old.with_name("0" * 64 + ".bin")]
    for path in others:
        path.write_text("mine")
    for path in (old, *others):
        os.utime(path, (0, 0))
    monkeypatch.setattr(kernel_cache, "MOST_BYTES", 1.5 * old.stat().st_size)
    install("DAYS = 7", "DAYS = 8")
    assert [path.exists() for path in (old, *others)] == [False, True, True]
    assert install("DAYS = 7", "DAYS = 8") == (30, False)


KEYS = """
import sys, wavebreak.engine.advance, wavebreak.population.build
from wavebreak.selection.kernel_cache import KernelCache, _meaning
for name, module in sorted(sys.modules.items()):
    for value in vars(module).values() if name.startswith("wavebreak.") else ():
        if isinstance(getattr(value, "_cache", None), KernelCache):
            print(_meaning(value, []))
"""


@pytest.mark.slow
def test_every_kernel_has_the_same_key_in_every_process():
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", KEYS], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "12"
    )
    assert "shuffle_within" in first
    assert first == second


@pytest.mark.slow
def test_a_kernel_that_needs_more_of_numba_loads_in_a_new_process(tmp_path):
    (tmp_path / "script.py").write_text(
        "from wavebreak.selection.compiled import kernel\n"
        "@kernel\n"
        "def distinct(n): return hash('a' * n) != hash('b' * n)\n"
        "print(distinct(3), len(distinct.stats.cache_hits))\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [subprocess.check_output(command, env=environment, text=True) for _ in range(2)]
    assert printed == ["True 0\n", "True 1\n"]
