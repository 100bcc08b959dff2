"""The choices that a user makes for a run."""

import math
from dataclasses import dataclass

from opfcert.errors import InputError

ORDERS = ("1", "1.5", "2", "auto")
HIERARCHIES = ("complex", "real")
EXTENSIONS = ("max", "min")
AUTO_TIME_LIMIT = 600.0


@dataclass(frozen=True)
class Options:
    """The options of `opfcert run` that bear on one case. None stands for the documented default."""

    order: str = "auto"
    plain: bool = False
    hierarchy: str = "complex"
    sparse_order: int = 1
    chordal: str = "max"
    gap: float = 1.0
    time_limit: float | None = None
    memory_limit: float | None = None
    threads: int | None = None
    solver: str = "native"

    def __post_init__(self) -> None:
        for name, choices in (("order", ORDERS), ("hierarchy", HIERARCHIES), ("chordal", EXTENSIONS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")
        for name in ("gap", "sparse_order"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a finite number, 0 or more, not {getattr(self, name)}")
        for name in ("time_limit", "memory_limit", "threads"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name} must be positive, not {getattr(self, name)}")

    @property
    def seconds_allowed(self) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return AUTO_TIME_LIMIT if self.order == "auto" else math.inf
