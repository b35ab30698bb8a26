"""Identifies a Python function by its code and by everything that it can reach."""

import copyreg
import dis
import functools
import hashlib
import site
import sys
import sysconfig
import types
import uuid
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

LIBRARY_FOLDERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
# With these, a function reads what it does not hold: files, the clock, chance or any name at all.
OPEN_ENDED_BUILTINS = {"open", "input", "eval", "exec", "globals", "__import__"}
OPEN_ENDED_MODULES = {"os", "sys", "io", "time", "random", "secrets", "importlib", "sqlite3"}
OPEN_ENDED_ATTRIBUTES = {"open", "load", "loadtxt", "genfromtxt", "fromfile", "now", "today"}
SIMPLE = (type(None), type(...), bool, int, float, complex, str, bytes)

_latest: dict[int, tuple[object, str]] = {}  # By id, for as long as the function lives.


class UnidentifiableError(Exception):
    """Names what cannot be compared."""


def identity(function: object) -> str:
    """Equal only for functions that compute the same. Raises `UnidentifiableError`."""
    try:
        return _Walk().digest(function)
    except RecursionError:
        raise UnidentifiableError("objects that are nested very deeply") from None


def identity_now(function: object) -> str:
    """New on each call if the function cannot be identified: what it reads may have changed."""
    try:
        found = identity(function)
    except UnidentifiableError:
        found = uuid.uuid4().hex
    key = id(function)
    try:
        holder: object = weakref.ref(function, lambda _: _latest.pop(key, None))
    except TypeError:
        holder = function
    _latest[key] = holder, found
    return found


def latest_identity(function: object) -> str:
    """As it was last found, so that a function that draws or counts stays itself during a run."""
    return _latest[id(function)][1] if id(function) in _latest else identity_now(function)


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, str]] = {}

    def digest(self, value: Any) -> str:
        if type(value) in SIMPLE:
            return f"{type(value).__name__} {value!r}"
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"circle {len(self._seen)}"
            whole = hashlib.sha256()
            for part in self._parts(value):
                text = self.digest(part).encode(errors="backslashreplace")
                whole.update(b"%d %b" % (len(text), text))
            self._seen[id(value)] = value, whole.hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *value.keys(), *value.values()]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if kind is np.ndarray:
            plain = value.dtype.kind in "OT" or value.dtype.hasobject
            content = value.tolist() if plain else hashlib.sha256(value.tobytes()).digest()
            return ["array", str(value.dtype), value.shape, content]
        if name := _library_name(value):
            if _is_open_ended(name):
                raise UnidentifiableError(f"'{name}'")
            return ["library", name, getattr(sys.modules[name.split(".")[0]], "__version__", "")]
        return _contents(value)


def _contents(value: Any) -> list[Any]:
    match value:
        case types.FunctionType():
            return [
                *(value.__code__, value.__defaults__, value.__kwdefaults__, vars(value)),
                *(value.__closure__, dict(_read_by(value.__code__, value.__globals__))),
            ]
        case types.CodeType():
            counts = (value.co_argcount, value.co_kwonlyargcount, value.co_flags)
            names = (value.co_names, value.co_varnames, value.co_freevars)
            return [value.co_code, value.co_exceptiontable, value.co_consts, counts, names]
        case types.CellType():
            try:
                return ["cell", value.cell_contents]
            except ValueError:
                return ["empty cell"]
        case types.MethodType():
            return ["method", value.__func__, value.__self__]
        case types.ModuleType():
            return ["module", _members(value)]
        case type():
            return ["class", value.__qualname__, value.__bases__, _members(value)]
        case property():
            return ["property", value.fget]
        case functools.cached_property():
            return ["property", value.func]
    is_wrapper = _is_library(type(value).__module__) and hasattr(type(value), "__get__")
    if is_wrapper and hasattr(value, "__wrapped__"):  # Static, cached or compiled.
        return [type(value).__name__, value.__wrapped__]
    return _as_pickled(value)


def _as_pickled(value: Any) -> list[Any]:
    """What a copy of the object would be built from. Nothing is stored."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # An object may refuse in any way.
        recipe = ""
    if isinstance(recipe, str):
        raise UnidentifiableError(f"an object of the type {type(value).__name__}")
    own = None if _is_library(type(value).__module__) else getattr(value, "__dict__", None)
    return [type(value), own, *(list(one) if isinstance(one, Iterator) else one for one in recipe)]


def _members(owner: type | types.ModuleType) -> dict[str, Any]:
    return {
        name: member
        for name, member in vars(owner).items()
        if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _read_by(code: types.CodeType, namespace: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The globals and imports that the code names, and the code within it."""
    owner = None
    for step in dis.get_instructions(code):
        name, found = step.argval, None
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            if name in OPEN_ENDED_BUILTINS and name not in namespace:
                raise UnidentifiableError(f"'{name}'")
            yield name, (found := namespace.get(name))
        elif step.opname == "IMPORT_NAME":
            if name not in sys.modules:
                raise UnidentifiableError(f"the module '{name}'")
            yield f"import {name}", sys.modules[name]
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
            if name in OPEN_ENDED_ATTRIBUTES or name.startswith("read_"):
                raise UnidentifiableError(f"'{name}'")
            if isinstance(owner, types.ModuleType):
                yield f"{owner.__name__}.{name}", (found := getattr(owner, name, None))
        elif isinstance(name, types.CodeType):
            yield from _read_by(name, namespace)
        owner = found


def _is_open_ended(name: str) -> bool:
    first, last = name.split(".")[0], name.split(".")[-1]
    return (
        first.lstrip("_") in OPEN_ENDED_MODULES
        or last in OPEN_ENDED_ATTRIBUTES
        or last.startswith("read_")
        or (first == "builtins" and last in OPEN_ENDED_BUILTINS)
    )


def _library_name(value: Any) -> str | None:
    """The name under which an installed library, or Python, offers this very object."""
    if isinstance(value, types.ModuleType):
        return value.__name__ if _is_library(value.__name__) else None
    if not callable(value):
        return None
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or not _is_library(module):
        return None
    found: Any = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}.{name}" if found is value or isinstance(value, type) else None


def _is_library(name: str) -> bool:
    if name == "__main__" or name not in sys.modules:
        return False
    file = getattr(sys.modules[name], "__file__", None) or ""
    return name.split(".")[0] in (*sys.builtin_module_names, "wavebreak") or file.startswith(
        LIBRARY_FOLDERS
    )
