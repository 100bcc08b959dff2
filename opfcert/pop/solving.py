"""The one call: relax, bound, recover a minimizer, and report."""

import math
import time
from typing import Literal

import numpy as np

from opfcert import machine, sdp
from opfcert.hierarchy.settings import Settings
from opfcert.pop.arrays import Arrays
from opfcert.pop.attempt import Method, attempt, sharpened
from opfcert.pop.box import derive_box
from opfcert.pop.describe import named_blocks, named_cliques, named_symmetries
from opfcert.pop.options import checked_order, require_choice, require_count, require_positive
from opfcert.pop.polish import Point
from opfcert.pop.problem import Problem
from opfcert.pop.recovery import best_point, closes, gap_percent, reconciled
from opfcert.pop.result import Result
from opfcert.sdp import program

_UNTIL_STABLE = 10**9
_TOLERANCE = 1e-8
_NAMES_SHOWN = 3


def solve(
    problem: Problem,
    *,
    order: int | Literal["min"] | None = None,
    sparse_order: int | Literal["stable"] = 1,
    chordal: Literal["max", "min"] = "max",
    correlative: bool = True,
    dense: bool = False,
    hierarchy: Literal["complex", "real"] = "complex",
    plain: bool = False,
    solver: str = "native",
    recover: bool = True,
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> Result:
    """Bound the problem from below with one moment relaxation, and look for a minimizer.

    order: the relaxation's order; by default the least that the problem allows. "min" is the minimum initial
        step, in which each clique takes the least order that it needs.
    sparse_order: steps of term sparsity; 0 for none, and "stable" for as many as change the graphs.
    chordal: the chordal extension of the term graphs.
    correlative: whether to split the variables into cliques.
    dense: no cliques, no term sparsity and no splitting by symmetry.
    hierarchy: "real" is Lasserre's, on real and imaginary parts.
    plain: add neither normal blocks nor the derived bounds on moduli.
    solver: "native", or a CVXPY solver.
    recover: whether to look for a minimizer.
    time_limit: seconds after which the solvers stop, and the best so far is returned.
    memory_limit: GB; by default most of the free memory.

    Raises `InputError` for a bad option, an order too low, or a relaxation too large.
    """
    began = time.monotonic()
    require_choice("hierarchy", hierarchy, ("complex", "real"))
    require_choice("chordal", chordal, ("max", "min"))
    require_count("sparse_order", sparse_order, "stable", 0, math.inf)
    require_positive(time_limit=time_limit, memory_limit=memory_limit)
    sdp.check_solver(solver)
    real, deadline = hierarchy == "real", began + (time_limit or math.inf)
    steps = _UNTIL_STABLE if sparse_order == "stable" else int(sparse_order)
    structure = Settings(
        order=checked_order(problem, order, real),
        correlative=correlative and not dense,
        sparse_order=0 if dense else steps,
        chordal=chordal,
        symmetry=not dense,
        normal=not plain,
    )
    solving = program.Settings(solver, tolerance=_TOLERANCE, deadline=deadline, threads=machine.cores())
    method = Method(structure, solving, real, plain, 1e9 * (memory_limit or machine.default_memory_gb()))
    return _solved(problem, method, recover, began)


def _solved(problem: Problem, method: Method, recover: bool, began: float) -> Result:
    first = attempt(problem, derive_box(problem), method)
    arrays, relaxation, bound = first.arrays, first.relaxation, first.bound
    bound_seconds, point, notes = time.monotonic() - began, None, []
    if recover and bound.status != "unbounded" and not (bound.status == "infeasible" and bound.guaranteed):
        point = best_point(arrays, relaxation, bound, method.real, method.solving.deadline)
        if point is None and bound.status == "bounded":
            notes.append("no feasible point was found")
    if point and bound.guaranteed and not method.plain and not closes(arrays, bound, point):
        bound = sharpened(problem, first, point, method)
    bound = reconciled(arrays, bound, point)
    if bound.status == "unbounded":
        point = None
    if not bound.guaranteed:
        notes.append(_unboxed(arrays))
    return Result(
        status=bound.status,
        lower_bound=bound.value,
        guaranteed=bound.guaranteed,
        upper_bound=point.objective if point else None,
        gap_percent=gap_percent(arrays, bound, point),
        minimizer=_minimizer(problem, arrays, point) if point else None,
        max_violation=point.violation if point else None,
        order=int(relaxation.structure.cover.order.max()),
        sparse_order=relaxation.structure.sparse_order,
        cliques=named_cliques(arrays, relaxation),
        sign_symmetries=named_symmetries(arrays),
        max_block=relaxation.max_block,
        blocks=named_blocks(arrays, relaxation),
        seconds=time.monotonic() - began,
        bound_seconds=bound_seconds,
        message="; ".join(filter(None, [bound.message, *notes])),
    )


def _minimizer(problem: Problem, arrays: Arrays, point: Point) -> dict[str, complex]:
    """A variable that occurs nowhere is 0."""
    values = dict(zip(arrays.names, (point.values * arrays.scale).tolist(), strict=True))
    return {name: values.get(name, 0j) for name in problem.variables}


def _unboxed(arrays: Arrays) -> str:
    names = [arrays.names[index] for index in np.flatnonzero(np.isinf(arrays.problem.bound))]
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return f"the constraints give no box for {', '.join(names[:_NAMES_SHOWN])}{more}" if names else ""
