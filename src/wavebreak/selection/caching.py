"""Saves work, and never changes a result. WAVEBREAK_NO_CACHES=1 lets tests prove that."""

import os
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


def caches_are_on() -> bool:
    return os.environ.get("WAVEBREAK_NO_CACHES", "") in ("", "0")


class Memo:
    """Keeps the values that were asked for last. A key must hold all that its value depends on."""

    def __init__(self, most: int = 4096) -> None:
        self._most = most if caches_are_on() else 0
        self._values: dict[Hashable, Any] = {}
        self._lock = threading.Lock()

    def __call__(self, key: Hashable, make: Callable[[], Value]) -> Value:
        value = self._values.get(key)
        value = make() if value is None else value
        with self._lock:
            self._values.pop(key, None)
            self._values[key] = value
            if len(self._values) > self._most:
                del self._values[next(iter(self._values))]
        return value
