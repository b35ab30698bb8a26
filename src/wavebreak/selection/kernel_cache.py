"""Keeps compiled kernels on disk, each under a key made of all that went into it.

Numba's own cache looks only at a kernel's file, so it misses a change in a helper or a constant
from another one. It also fails on a damaged file, and where it finds no folder to write to.
"""

import hashlib
import inspect
import os
import pickle
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.extending import is_jitted

from wavebreak._version import __version__
from wavebreak.selection import disk_cache

FORMAT = 1
MOST_BYTES = 200_000_000
# What comes from these is known by its name and by the versions in `_toolchain`.
LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}


def folder() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen) if chosen else disk_cache.root()
    return root / "kernels" if root else None


def not_writable() -> str:
    variable = "NUMBA_CACHE_DIR" if os.environ.get("NUMBA_CACHE_DIR") else "WAVEBREAK_CACHE"
    return (
        f"The compiled engine cannot be kept in {folder() or 'a home folder'}, so every command "
        f"may compile it again. Set the variable {variable} to a folder that you can write to."
    )


class KernelCache(caching.NullCache):
    """One file for each kernel and signature, so processes that compile at once share no index."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = disk_cache.read(folder(), self._key(signature, context.codegen()))
        if stored is None:
            return None
        symbols, parts = pickle.loads(stored)
        rtsys.initialize(context)
        # The rest of Numba takes half a second to load, and few kernels call into it.
        if not all(map(address_of_symbol, symbols)):
            context.refresh()
        return compiler.CompileResult._rebuild(context, *parts)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        key = self._key(signature, compiled.codegen)
        parts = _outside_symbols(compiled.library), compiled._reduce()
        disk_cache.write(folder(), key, serialize.dumps(parts))
        disk_cache.trim(folder(), MOST_BYTES)

    def _key(self, signature: Any, codegen: Any) -> str:
        return repr([_toolchain(), codegen.magic_tuple(), _meaning([self._kernel, signature], [])])


def _outside_symbols(library: Any) -> list[str]:
    module = library._final_module
    names = [
        one.name for one in (*module.functions, *module.global_variables) if one.is_declaration
    ]
    return [name for name in names if not name.startswith("llvm.")]


def _toolchain() -> list[Any]:
    versions = [__version__, sys.version, np.__version__, numba.__version__, llvmlite.__version__]
    return [FORMAT, *versions, numba.config.BOUNDSCHECK, repr(numba.config.OPT)]


def _meaning(value: Any, seen: list[Any]) -> Any:
    """Plain data that differs whenever code that reads `value` would compile differently."""
    if is_jitted(value):
        return [sorted(value.targetoptions.items()), _of_function(value.py_func, seen)]
    if inspect.isfunction(intrinsic := getattr(value, "_defn", None)):
        return _of_function(intrinsic, seen)
    match value:
        case types.FunctionType() | type() if value.__module__.split(".")[0] in LIBRARIES:
            return [value.__module__, value.__qualname__]
        case types.FunctionType():
            # What is compiled in its place, by `overload`, cannot be reached from it.
            return [_of_function(value, seen), _digest(Path(inspect.getfile(value)).read_bytes())]
        case type():
            members = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
            members.append(dict(getattr(value, "__members__", {})))
            return [value.__module__, value.__qualname__, repr(members)]
        case types.ModuleType():
            return value.__name__
        case types.CodeType():
            arguments = [value.co_argcount, value.co_varnames, value.co_flags]
            steps = _digest(value.co_code + value.co_exceptiontable)
            return [steps, arguments, value.co_names, _meaning(value.co_consts, seen)]
        case np.ndarray():
            return [str(value.dtype), value.shape, _digest(value.tobytes())]
        case numba.types.BaseNamedTuple():
            return _meaning([value.instance_class, *value], seen)
        case tuple() | list() | numba.types.BaseTuple():
            return [getattr(value, "_fields", None), *(_meaning(one, seen) for one in value)]
        case frozenset() | set():
            return sorted(map(repr, value))
    return [type(value).__name__, repr(value)]


def _of_function(function: Any, seen: list[Any]) -> Any:
    """From the code that was loaded: its file may have changed since."""
    name = [function.__module__, function.__qualname__]
    if function in seen:
        return seen.index(function)
    seen.append(function)
    names = sorted(set(_names_in(function.__code__)))
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    read = list(_read_from(function.__globals__, names, set()))
    return [name, _meaning([function.__code__, function.__defaults__, captured, read], seen)]


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _read_from(scope: dict[str, Any], names: list[str], entered: set[str]) -> Iterator[Any]:
    """The values that these names can stand for, also after a dot as in `draws.unit`."""
    for name in names:
        if name not in scope:
            continue
        yield name, (value := scope[name])
        is_ours = inspect.ismodule(value) and value.__name__.split(".")[0] not in LIBRARIES
        if is_ours and value.__name__ not in entered:
            entered.add(value.__name__)
            yield from _read_from(vars(value), names, entered)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
