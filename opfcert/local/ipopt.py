"""Ipopt, through cyipopt, on any Pyomo model whose objective and constraints are polynomials."""

import math
import time
from collections.abc import Mapping
from enum import Enum
from typing import Any

import cyipopt
import numpy as np
from pyomo.core import Constraint, Objective

from opfcert.local.expansion import Expander
from opfcert.local.terms import Derivatives, Terms

Options = Mapping[str, str | int | float]

DEFAULTS: Options = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # a stray ipopt.opt in the working folder must not change results
    "bound_relax_factor": 0.0,  # a point outside its limits can cost less than the optimum
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 5,
    "max_iter": 500,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}


class Status(Enum):
    CONVERGED = "a local optimum"
    INFEASIBLE = "a local minimum of the violation, which proves nothing"
    STOPPED = "the deadline passed"
    FAILED = "a breakdown, or too many iterations"


_STATUSES = {
    0: Status.CONVERGED,
    1: Status.CONVERGED,
    6: Status.CONVERGED,
    2: Status.INFEASIBLE,
    5: Status.STOPPED,
}


class Solver:
    """Solves one model repeatedly, from its variables' values, and leaves the last iterate in them.

    Between solves the model may gain variables and constraints, and values and bounds of variables may
    change. Each expression is read once, so nothing else may.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        self._expander = Expander()
        (objective,) = model.component_data_objects(Objective, active=True)
        self._objective = Terms.of([self._expander.expand(int(objective.sense) * objective.expr)])
        self._constraints = Terms.of([])
        self._limits: list[tuple[float, float]] = []
        self._known: set[int] = set()
        self._contradictory = False
        self._duals = [np.zeros(0)] * 3

    def derivatives(self) -> Derivatives:
        """The model as it now stands, as functions of `variables`."""
        added = []
        for constraint in self.model.component_data_objects(Constraint, active=True):
            if id(constraint) in self._known:
                continue
            self._known.add(id(constraint))
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            polynomial = self._expander.expand(body)
            lower, upper = _interval(low, high)
            if any(polynomial):
                added.append(polynomial)
                self._limits.append((lower, upper))
            else:  # a row with no variable would make the Jacobian singular
                constant = polynomial.get((), 0.0)
                self._contradictory |= max(lower - constant, constant - upper) > 1e-9
        self._constraints = self._constraints.then(Terms.of(added))
        return Derivatives(self._objective, self._constraints)

    @property
    def variables(self) -> list[Any]:
        return self._expander.variables

    def solve(self, options: Options | None = None, deadline: float = math.inf, warm: bool = False) -> Status:
        """`warm` also starts from the last solve's multipliers. The deadline is on `time.monotonic`."""
        if time.monotonic() >= deadline:
            return Status.STOPPED
        callbacks: Any = self.derivatives()
        if self._contradictory:
            return Status.INFEASIBLE
        if not self.variables:
            return Status.CONVERGED
        callbacks.intermediate = lambda *_: time.monotonic() < deadline
        bounds = np.array([_interval(*variable.bounds) for variable in self.variables])
        limits = _with_freedom(np.reshape(self._limits, (-1, 2)), bounds)
        problem = cyipopt.Problem(len(bounds), len(limits), callbacks, *bounds.T, *limits.T)
        for name, setting in {**DEFAULTS, **(options or {})}.items():
            problem.add_option(name, setting)
        problem.add_option("warm_start_init_point", "yes" if warm else "no")
        start = np.array([variable.value or 0.0 for variable in self.variables], dtype=float)
        sizes = (len(limits), len(bounds), len(bounds))
        duals = [np.pad(dual, (0, size - len(dual))) for dual, size in zip(self._duals, sizes, strict=True)]
        with np.errstate(all="ignore"):  # Ipopt backs away from a trial point that overflows
            solution, info = problem.solve(start, *duals)
        self._duals = [info["mult_g"], info["mult_x_L"], info["mult_x_U"]]
        for variable, number in zip(self.variables, solution.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        return _STATUSES.get(info["status"], Status.FAILED)


def _with_freedom(limits: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Ipopt refuses more equations than unknowns, even if they agree, but takes them as narrow ranges."""
    equation = limits[:, 0] == limits[:, 1]
    if equation.sum() <= (bounds[:, 0] < bounds[:, 1]).sum():
        return limits
    return limits + np.outer(equation, [-1e-8, 1e-8])


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
