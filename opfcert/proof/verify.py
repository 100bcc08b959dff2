"""Check a certificate against a network."""

import math
from dataclasses import dataclass

import numpy as np

from opfcert.errors import InputError
from opfcert.grid.check import assess
from opfcert.grid.digest import digest
from opfcert.grid.network import Network
from opfcert.polynomial.identity import InvalidProof
from opfcert.proof.certificate import Certificate
from opfcert.proof.derivation import derive
from opfcert.proof.gap import contradicts, gap_percent

# Another machine rounds differently. The bounds reported are always those found here, never the claims.
_AGREEMENT = 1e-8


@dataclass(frozen=True)
class Verification:
    """A certificate that does not hold has no bounds. Nor has a valid proof of infeasibility."""

    valid: bool
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap_percent: float | None = None
    message: str | None = None


def verify(certificate: Certificate, network: Network) -> Verification:
    try:
        if certificate.digest != digest(network):
            raise InvalidProof("the certificate is for another network: the digests differ")
        with np.errstate(all="ignore"):  # an overflow ends in a bound of -inf
            lower = derive(network, certificate.proof)
        upper = _cost_of_point(certificate, network, lower)
        if lower == math.inf:
            return Verification(True, message="the case is infeasible: no operating point meets its limits")
        _require_claim(certificate, lower)
    except InvalidProof as error:
        return Verification(False, message=str(error))
    except MemoryError:
        raise InputError("there is not enough memory to check the certificate") from None
    if upper is None:
        return Verification(True, lower, message="the certificate has no operating point")
    lower = min(lower, upper)
    return Verification(True, lower, upper, gap_percent(network, lower, upper))


def _require_claim(certificate: Certificate, lower: float) -> None:
    claimed = certificate.lower_bound
    if lower == -math.inf:
        raise InvalidProof(f"the identity proves no {'infeasibility' if claimed is None else 'lower bound'}")
    if claimed is None or not math.isfinite(claimed) or claimed > lower + _AGREEMENT * (abs(lower) + 1):
        raise InvalidProof(f"the certificate claims a lower bound of {claimed}, but proves {lower}")


def _cost_of_point(certificate: Certificate, network: Network, lower: float) -> float | None:
    point, claimed = certificate.point, certificate.upper_bound
    if point is None:
        if claimed is not None:
            raise InvalidProof("the certificate claims an upper bound, but has no operating point")
        return None
    assessment = assess(network, point)
    if not assessment.feasible:
        worst = assessment.worst(1)[0]
        raise InvalidProof(f"the point is infeasible: {worst.element}, {worst.limit}, by {worst.amount:.3g}")
    if claimed is None or not abs(claimed - assessment.cost) <= _AGREEMENT * (abs(assessment.cost) + 1):
        raise InvalidProof(
            f"the certificate claims a cost of {claimed}, but its point costs {assessment.cost}"
        )
    if contradicts(network, lower, point, assessment):
        raise InvalidProof(f"the lower bound {lower} is above the point's cost {assessment.cost}")
    return assessment.cost
