"""How the solver's kernels are compiled.

Kernels allocate nothing and release the interpreter lock: callers pass in every array, which keeps
compilation short and lets plain threads run them side by side.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Not "nnan" or "ninf": breakdowns are detected by comparisons that a NaN fails.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it beside its source or in the user's cache."""
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no writable folder at all: compile in every process
        compiled.enable_caching()
    return compiled


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**_OPTIONS | {"no_cpython_wrapper": True})(function)
