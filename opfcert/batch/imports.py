"""Shorten the imports of a worker process, which are most of the time that a small case takes."""

import contextlib
import gc
import importlib
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

# Pyomo imports these wherever SciPy is in use. They take a quarter of start-up, and no solve calls them.
_UNUSED = ("scipy.stats", "scipy.integrate")


class _Deferred(ModuleType):
    """Stands for a module until it is used. `importlib`'s lazy modules load at the next `import` of them."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


@contextlib.contextmanager
def lean_imports() -> Iterator[None]:
    """Put off unused modules, and keep the garbage collector from ever walking what is imported within."""
    for name in _UNUSED:
        sys.modules.setdefault(name, _Deferred(name))
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
