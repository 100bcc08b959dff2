"""The upper bound: the best checked point that the moments lead to, and how it bears on the lower bound."""

import time
from dataclasses import replace
from itertools import islice

import numpy as np

from opfcert.hierarchy.relaxation import Relaxation
from opfcert.polynomial import monomials
from opfcert.pop.arrays import Arrays
from opfcert.pop.bound import Bound
from opfcert.pop.polish import DIVERGED, Point, Polisher
from opfcert.pop.starts import starts

_CLOSED = 1e-6  # a relative gap that another start is not worth
_REFUTED = 1e-4  # a point this far under a bound, relatively, is not explained by the solver's tolerance
_MOST_STARTS, _FEWEST_STARTS = 12, 2
_VARIABLES_TIMES_STARTS = 600  # a large problem gets fewer starts


def best_point(
    arrays: Arrays, relaxation: Relaxation, bound: Bound, real: bool, deadline: float
) -> Point | None:
    polisher, best = Polisher(arrays), None
    count = np.clip(_VARIABLES_TIMES_STARTS // len(arrays.names), _FEWEST_STARTS, _MOST_STARTS)
    for start in islice(starts(relaxation, bound.moments, real), count):
        if time.monotonic() >= deadline:
            break
        point = polisher.checked(polisher.polished(start, deadline)) or polisher.checked(start)
        if point and (best is None or point.objective < best.objective):
            best = point
        if best and (closes(arrays, bound, best) or _runs_away(arrays, best)):
            break
    return best


def closes(arrays: Arrays, bound: Bound, point: Point) -> bool:
    return bound.value is not None and point.objective - bound.value <= _CLOSED * _size(arrays, point)


def reconciled(arrays: Arrays, bound: Bound, point: Point | None) -> Bound:
    """A feasible point overrules what a solver merely claims. One that is feasible only to within tolerance
    can also lie a little under a proved bound, which is then lowered to it."""
    if point is None:
        return bound
    excess = -np.inf if bound.value is None else bound.value - point.objective
    refuted = not bound.guaranteed and (
        bound.status == "infeasible" or excess > _REFUTED * _size(arrays, point)
    )
    if (refuted or bound.status == "unknown") and _runs_away(arrays, point):
        return Bound(
            "unbounded", bound.moments, message="the problem appears unbounded, and so its relaxation"
        )
    if refuted:
        return Bound("unknown", bound.moments, message="a feasible point refutes the solver's answer")
    return replace(bound, value=point.objective) if excess > 0 else bound


def gap_percent(arrays: Arrays, bound: Bound, point: Point | None) -> float | None:
    if bound.value is None or point is None:
        return None
    if max(abs(bound.value), abs(point.objective)) <= _CLOSED * _unit(arrays):
        return 0.0
    gap = 100 * (point.objective - bound.value) / abs(point.objective) if point.objective else np.inf
    return gap if np.isfinite(gap) else None


def _runs_away(arrays: Arrays, point: Point) -> bool:
    """An unbounded relaxation need have no ray for its solver to find, but Ipopt then diverges."""
    return np.abs(point.values).max() >= DIVERGED and point.objective < -np.sqrt(DIVERGED) * _unit(arrays)


def _unit(arrays: Arrays) -> float:
    """1, or less for an objective whose values are small."""
    objective = arrays.problem.objective
    sizes = np.abs(objective.coefficients.mid) * monomials.values(
        objective.letters, np.minimum(1, 1 / arrays.scale)
    )
    return min(float(sizes.sum()), 1.0) or 1.0


def _size(arrays: Arrays, point: Point) -> float:
    return max(abs(point.objective), _unit(arrays))
