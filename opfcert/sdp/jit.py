"""How the solver's kernels are compiled and cached.

Kernels allocate nothing and release the interpreter lock: callers pass in every array, which keeps
compilation short and lets plain threads run them side by side.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba.extending

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # no more: breakdowns are detected by comparisons that a NaN fails
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_KERNELS: list[Any] = []


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it beside its source or in the user's cache."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    _KERNELS.append(compiled)
    try:
        compiled.enable_caching()
    except RuntimeError:  # no writable folder at all: compile in every process
        return compiled
    # Numba watches only the function's own file, and would keep stale copies of what it calls.
    compiled._cache._cache_file._source_stamp = _source_digest(Path(function.__code__.co_filename))
    return compiled


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    compiled: Any = numba.njit(**_INTERNAL)(function)
    template = compiled.get_call_template
    # Numba would compile it again for each constant that it is called with.
    compiled.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return compiled


def intrinsic(function: Callable[..., Any]) -> Any:
    """Define a primitive of kernels, by a function from its arguments' types to its signature and code."""
    return numba.extending.intrinsic(function)


def all_cached() -> bool:
    """Whether every kernel imported so far is in memory or on disk."""
    return all(compiled.signatures or _on_disk(compiled) for compiled in _KERNELS)


def _on_disk(compiled: Any) -> bool:
    index = getattr(compiled._cache, "_cache_file", None)
    machine = compiled.targetctx.codegen().magic_tuple()
    return index is not None and any(key[1] == machine for key in index._load_index())


@functools.cache
def _source_digest(path: Path) -> bytes:
    """A hash of a module of this package and of those it imports."""
    source = path.read_bytes()
    imported = re.findall(rb"^from opfcert\.sdp\.(\w+) import", source, re.MULTILINE)
    digests = [_source_digest(path.with_stem(name.decode())) for name in imported]
    return hashlib.sha256(b"".join([source, *digests])).digest()
