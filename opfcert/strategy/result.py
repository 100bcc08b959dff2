"""What a run reports."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["certified", "open", "infeasible", "no_solution", "error"]


@dataclass(frozen=True)
class Round:
    """One step of the search for a lower bound."""

    step: str  # "order 1", "bus-current cuts at 16 buses"
    lower_bound: float | None  # the best once the step had ended
    seconds: float  # since the case started


@dataclass(frozen=True)
class WeakBus:
    """A bus where the relaxation is far from any voltages, by `mismatch` per unit of power."""

    bus: int
    mismatch: float


@dataclass(frozen=True)
class WeakBranch:
    """A branch where the relaxation is far from any voltages, by `mismatch` per unit of power."""

    branch: str
    from_bus: int
    to_bus: int
    mismatch: float


@dataclass(frozen=True)
class Result:
    """One row of output. None is unknown; no number is NaN or infinite."""

    case: str
    source: str
    buses: int | None = None
    status: Verdict = "error"
    upper_bound: float | None = None
    max_violation: float | None = None
    lower_bound: float | None = None
    gap_percent: float | None = None
    order: str | None = None
    max_block: int | None = None
    seconds: float | None = None
    local_seconds: float | None = None
    bound_seconds: float | None = None
    message: str | None = None
    rounds: tuple[Round, ...] = ()
    weak_buses: tuple[WeakBus, ...] = ()  # worst first; filled where the gap stays open
    weak_branches: tuple[WeakBranch, ...] = ()


@dataclass(frozen=True)
class Progress:
    """Where a run stands."""

    stage: str
    iteration: int | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
