"""Packs a task for another process, with the user's functions as they are in this one."""

import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from wavebreak.errors import InputError
from wavebreak.study.worker import Task


def pack(task: Task, say: Callable[[str], None]) -> bytes:
    """A worker that imported the user's modules would not see a value that was set since."""
    if not any(_has_function(leg.definition.raw) for leg in task.legs):
        return bytes(cloudpickle.dumps(task))
    try:
        return _with_modules(task, list(_users_modules()))
    except Exception as error:  # Pickling raises whatever an object chooses to.
        obstacle = str(error)
    try:
        packed = bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(
            f"a function of the model reads something that cannot be sent to a worker: {error}",
            "Open files and connections inside the function, "
            "or use --workers 1 (workers=1 in Python) and no scheduler.",
        ) from None
    say(
        f"The model's functions cannot be sent with the values that they read ({obstacle}). "
        "Workers import them from their files, and do not see a value that was set since."
    )
    return packed


def _with_modules(task: Task, modules: list[ModuleType]) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in modules if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(task))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _has_function(raw: Any) -> bool:
    if isinstance(raw, Mapping):
        return any(map(_has_function, raw.values()))
    if isinstance(raw, list | tuple):
        return any(map(_has_function, raw))
    return callable(raw)


def _users_modules() -> Iterator[ModuleType]:
    libraries = (sysconfig.get_path("stdlib"), *site.getsitepackages())
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType or name != vars(module).get("__name__"):
            continue
        file = vars(module).get("__file__") or ""
        is_installed = file.startswith(libraries) or "site-packages" in file
        if file.endswith(".py") and not is_installed and name.split(".")[0] != "wavebreak":
            yield module
