"""Calls into pandapower, which checks little of its input and reports through logs."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from opfcert.errors import InputError


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def calling_pandapower(failure: str) -> Iterator[None]:
    """Keeps its warnings off the terminal, and turns whatever it raises into an `InputError`."""
    if find_spec("pandapower") is None:
        raise InputError("reading a pandapower network needs pandapower: pip install 'opfcert[pandapower]'")
    logger, errors = logging.getLogger("pandapower"), _Errors()
    propagate, level = logger.propagate, logger.level
    logger.propagate = False
    logger.setLevel(logging.ERROR)
    logger.addHandler(errors)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = "; ".join(errors.messages) or f"{type(error).__name__}: {error}"
        raise InputError(f"{failure} ({cause[:300]})") from None
    finally:
        logger.removeHandler(errors)
        logger.propagate = propagate
        logger.setLevel(level)
