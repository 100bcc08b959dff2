"""Shorten the imports of a worker process, which are most of the time that a small case takes."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def lean_imports() -> Iterator[None]:
    """Keep the garbage collector from ever walking what is imported within."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
