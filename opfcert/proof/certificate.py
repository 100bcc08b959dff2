"""What a certificate holds. None of it is trusted."""

from dataclasses import dataclass

from opfcert.formulation.model import Recipe
from opfcert.formulation.tightening import Target
from opfcert.grid.network import OperatingPoint
from opfcert.polynomial.identity import Identity


@dataclass(frozen=True)
class Tightening:
    """Identities that each bound a target, over the feasible points that cost no more than `cutoff`."""

    recipe: Recipe
    cutoff: float
    targets: tuple[Target, ...]
    identities: tuple[Identity, ...]


@dataclass(frozen=True)
class Proof:
    """An identity for the cost, or for 0 if `infeasible`, under the limits that the tightenings prove."""

    recipe: Recipe
    identity: Identity
    tightenings: tuple[Tightening, ...] = ()
    infeasible: bool = False


@dataclass(frozen=True)
class Certificate:
    """The two bounds are claims, which the checker compares with what it finds for itself."""

    digest: str
    proof: Proof
    point: OperatingPoint | None
    lower_bound: float | None
    upper_bound: float | None
