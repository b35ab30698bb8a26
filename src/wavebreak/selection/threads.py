"""Splits the people between threads, inside a kernel.

A pass over ten million people takes 50 to 500 microseconds. Python's threads need as long to hand
work over, so these are Numba's. Each takes the same part of every array, which stays in its cache.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from wavebreak.selection.compiled import kernel
from wavebreak.selection.kernel_cache import KernelCache

FEWEST_ITEMS = 500


class _Setting(threading.local):
    threads = 1


_setting = _Setting()


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    before = _setting.threads
    _setting.threads = min(count, numba.config.NUMBA_NUM_THREADS)
    if _setting.threads > 1:
        numba.set_num_threads(_setting.threads)
    try:
        yield
    finally:
        _setting.threads = before


def in_parts(function: Callable[..., None]) -> Callable[..., None]:
    """From `function(first, end, *arguments)`, which works on the items from `first` to before
    `end`, makes `function(items, *arguments)`. The result must not depend on where they are cut."""
    serial = kernel(function)

    @functools.cache
    def parallel() -> Any:
        def each_part(parts: int, items: int, arguments: tuple[Any, ...]) -> None:
            for part in numba.prange(parts):
                number = numba.int64(part)
                serial(items * number // parts, items * (number + 1) // parts, *arguments)

        return _for_threads(each_part)

    def run(items: int, *arguments: Any) -> None:
        if _setting.threads > 1:
            parallel()(_setting.threads, items, arguments)
        else:
            serial(0, items, *arguments)

    return run


def joined_parts(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for a function that returns an array, or several. Those of its parts are joined."""
    serial = kernel(function)

    @functools.cache
    def parallel() -> Any:
        def each_part(parts: int, items: int, arguments: tuple[Any, ...]) -> list[Any]:
            results = [serial(0, 0, *arguments)] * parts
            for part in numba.prange(parts):
                number = numba.int64(part)
                first, end = items * number // parts, items * (number + 1) // parts
                results[number] = serial(first, end, *arguments)
            return results

        return _for_threads(each_part)

    def run(items: int, *arguments: Any) -> Any:
        if _setting.threads == 1 or items < FEWEST_ITEMS:
            return serial(0, items, *arguments)
        parts = parallel()(_setting.threads, items, arguments)
        if isinstance(parts[0], tuple):
            return tuple(map(np.concatenate, zip(*parts, strict=True)))
        return np.concatenate(parts)

    return run


def _for_threads(function: Callable[..., Any]) -> Any:
    """Compiled only when threads are first used, as that takes several times as long."""
    compiled: Any = numba.njit(nogil=True, parallel=True, error_model="numpy")(function)
    compiled._cache = KernelCache(compiled)
    return compiled


@intrinsic
def add_shared(_: Any, counts: Any, at: Any, amount: Any) -> Any:
    """`counts[at] += amount`, where another thread may do the same."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        place = cgutils.get_item_pointer(context, builder, signature.args[0], array, [args[1]])
        builder.atomic_rmw("add", place, args[2], "monotonic")

    return numba.void(counts, numba.int64, numba.int64), generate
