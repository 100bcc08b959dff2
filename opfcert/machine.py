"""The cores and memory that there are to share out."""

import contextlib
import os
from pathlib import Path

import psutil

_USABLE = 0.8  # of free memory


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_memory_gb() -> float:
    """Most of the free memory, within a container's limit."""
    free = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return _USABLE * free / 1e9
