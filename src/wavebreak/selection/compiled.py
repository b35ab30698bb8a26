"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from wavebreak.garbage import uncollected
from wavebreak.selection.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
# Each wrapper that nobody calls would cost time to compile.
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile once, keep the result on disk, and let other threads run meanwhile."""
    compiled: Any = numba.njit(nogil=True, **OPTIONS)(function)
    compiled._cache = KernelCache(compiled)
    compiled.compile = uncollected()(compiled.compile)  # A sixth of the time, otherwise.
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a small helper that only kernels call."""
    return cast(
        Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)
    )
