"""Saves work, and never changes a result. WAVEBREAK_NO_CACHES=1 lets tests prove that."""

import contextlib
import os
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


def caches_are_on() -> bool:
    return os.environ.get("WAVEBREAK_NO_CACHES", "") in ("", "0")


class Memo:
    """Keeps the values that were asked for last. A key must hold all that its value depends on."""

    def __init__(self, most: int = 4096) -> None:
        self._most = most if caches_are_on() else 0
        self._values: OrderedDict[Hashable, Any] = OrderedDict()

    def __call__(self, key: Hashable, make: Callable[[], Value]) -> Value:
        values = self._values
        # Taken out and put back, which threads that share a population can do at once.
        value = values.pop(key, None)
        values[key] = value = make() if value is None else value
        if len(values) > self._most:
            with contextlib.suppress(KeyError):
                values.popitem(last=False)
        return value
