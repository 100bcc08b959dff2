"""Seconds by phase."""

import contextlib
import time
from collections.abc import Iterator


class Timer:
    """`with timer("phase"):` adds the time of its body to `seconds["phase"]`."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextlib.contextmanager
    def __call__(self, phase: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] = self.seconds.get(phase, 0.0) + time.perf_counter() - start
