"""What solving a polynomial problem returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Status = Literal["bounded", "infeasible", "unbounded", "unknown"]


class Block(NamedTuple):
    """One semidefinite block of a relaxation."""

    constraint: int | None  # the index of the inequality that it localizes; None for a moment or normal block
    basis: tuple[str, ...]  # what its rows stand for, such as ("1", "z1", "z1^2")


@dataclass(frozen=True)
class Result:
    """Unknown values are None. `status` is that of the relaxation, and only "bounded" has a lower bound."""

    status: Status
    lower_bound: float | None
    guaranteed: bool  # the bound, or the infeasibility, is proved with every rounding error enclosed
    upper_bound: float | None  # the objective at `minimizer`
    gap_percent: float | None  # 100 (upper - lower)/|upper|, and 0 where both are zero to within tolerance
    minimizer: dict[str, complex] | None  # the best feasible point found
    max_violation: float | None  # of a constraint, by `minimizer`
    order: int  # the highest of any clique
    sparse_order: int  # the steps of term sparsity that changed the graphs
    cliques: tuple[tuple[str, ...], ...]
    sign_symmetries: tuple[tuple[str, ...], ...]  # a basis of the sets that can be negated together
    max_block: int
    blocks: tuple[Block, ...] = field(repr=False)
    seconds: float
    bound_seconds: float  # of which to build, solve and check the relaxation
    message: str  # why something is missing or not guaranteed
