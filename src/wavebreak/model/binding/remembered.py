"""Keeps what was read for one model, for the next that differs from it in other keys."""

import os
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from wavebreak import notices

MOST_RESULTS = 64

Result = TypeVar("Result")
_results: dict[Hashable, tuple[Any, list[notices.Notice]]] = {}


def remembered(key: Hashable, read: Callable[[], Result]) -> Result:
    """The key must cover all that `read` depends on."""
    if (known := _results.get(key)) is None or os.environ.get("WAVEBREAK_NO_CACHES") == "1":
        with notices.collected() as heard:
            known = read(), heard
        if len(_results) >= MOST_RESULTS:
            _results.clear()
        _results[key] = known
    notices.say(*known[1])
    result: Result = known[0]
    return result
