"""Solve a relaxation, and judge what its solution shows."""

from dataclasses import dataclass, replace

import numpy as np

from opfcert import sdp
from opfcert.hierarchy.relaxation import Relaxation
from opfcert.polynomial.identity import proved_bound
from opfcert.polynomial.polynomials import Polynomials
from opfcert.polynomial.problem import Problem
from opfcert.pop.result import Status
from opfcert.sdp import program

_CONVERGED = 1e-5  # the relative error up to which a solver's value is worth reporting without a proof
_SLACKS = (0.0, 1e-8)  # the second gives an interior to a relaxation that has none


@dataclass(frozen=True)
class Bound:
    status: Status
    moments: np.ndarray
    value: float | None = None
    guaranteed: bool = False
    message: str = ""


def lower_bound(problem: Problem, relaxation: Relaxation, settings: program.Settings) -> Bound:
    """The best of the attempts, which end with the first that does not stall."""
    bounds = []
    for slack in _SLACKS:
        solution = sdp.solve(relaxation.program, replace(settings, slack=slack))
        bounds.append(_judged(problem, relaxation, solution))
        if solution.status is not program.Status.STALLED or solution.relative_gap <= _CONVERGED:
            break
    if solution.status is program.Status.UNBOUNDED:  # a ray leaves open whether any point is feasible
        check = sdp.solve(replace(relaxation.program, cost=0 * relaxation.program.cost), settings)
        if check.status is program.Status.INFEASIBLE:
            return _judged(problem, relaxation, check)
    return max(bounds, key=_merit)


def _merit(bound: Bound) -> tuple[bool, bool, float]:
    settled = bound.status == "infeasible" and bound.guaranteed
    return settled, bound.status != "unknown", -np.inf if bound.value is None else bound.value


def _judged(problem: Problem, relaxation: Relaxation, solution: program.Solution) -> Bound:
    identity, y = relaxation.identity(solution.dual), solution.y
    if solution.status is program.Status.INFEASIBLE:
        if proved_bound(replace(problem, objective=Polynomials.constants(0.0, 1)), identity) > 0:
            return Bound("infeasible", y, None, True, "the relaxation is infeasible, so the problem is too")
        return Bound("infeasible", y, message="the solver finds the relaxation infeasible, without a proof")
    if solution.status is program.Status.UNBOUNDED:
        advice = "a ball that holds the variables, a higher order or the real hierarchy may bound it"
        return Bound("unbounded", y, message=f"the relaxation is unbounded; {advice}")
    converged = solution.relative_gap <= _CONVERGED
    cause = "reached the time limit" if solution.status is program.Status.TIME_LIMIT else "stalled"
    if np.isfinite(problem.bound).all() and (proved := proved_bound(problem, identity)) > -np.inf:
        return Bound(
            "bounded", y, proved, True, "" if converged else f"the solver {cause}, so the bound is loose"
        )
    if converged and np.isfinite(solution.bound):
        return Bound("bounded", y, solution.bound)
    return Bound("unknown", y, message=f"the solver {cause} without a bound")
