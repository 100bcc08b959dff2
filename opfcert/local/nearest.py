"""The feasible point nearest to a given one."""

import numpy as np
from pyomo.core import ConstraintList, Objective, Var

from opfcert.grid.network import Network, OperatingPoint
from opfcert.local.ipopt import Options, Solver, Status
from opfcert.local.limits import loading
from opfcert.local.model import PowerFlowModel

# The start is all but the answer, so Ipopt must not push it away from the limits that it meets.
_IN_PLACE: Options = {
    "bound_push": 1e-7,
    "slack_bound_push": 1e-7,
    "bound_mult_init_method": "mu-based",
    "mu_init": 1e-2,
    "tol": 1e9,  # only feasibility has to be precise
    "dual_inf_tol": 1e9,
    "compl_inf_tol": 1e-4,
    "max_iter": 100,
}


def nearest_point(
    network: Network, centre: OperatingPoint, unit: np.ndarray, deadline: float
) -> tuple[OperatingPoint, np.ndarray, bool]:
    """Ipopt's last iterate, unchecked; its moves from the centre; and whether it ended by the deadline.

    A move is measured in its `unit`, given for the magnitudes, then the angles in radians, then the outputs.
    """
    model = PowerFlowModel(network)
    _minimize_moves(model, centre, unit)
    model.start_at(centre)
    solver = Solver(model.pyomo)
    model.impose(loading(network.branches, centre.voltage) > 0.99)
    while True:
        status = solver.solve(_IN_PLACE, deadline)
        point = model.point()
        overloaded = loading(network.branches, point.voltage) > 1
        if status is not Status.CONVERGED or not (overloaded & ~model.imposed).any():
            break
        model.impose(overloaded)
    shift = (point.voltage - centre.voltage) * np.exp(-1j * np.angle(centre.voltage))
    moves = np.concatenate([shift.real, shift.imag, point.output - centre.output]) / unit
    return point, moves, status is not Status.STOPPED


def _minimize_moves(model: PowerFlowModel, centre: OperatingPoint, unit: np.ndarray) -> None:
    """The moves are variables of their own: expanding (x - centre)² would cancel every digit that counts."""
    pyomo = model.pyomo
    turns = np.exp(-1j * np.angle(centre.voltage)).tolist()
    along, across = zip(*(model.combination([pair]) for pair in enumerate(turns)), strict=True)
    entries = [*along, *across, *pyomo.output.values()]
    values = np.concatenate([abs(centre.voltage), np.zeros(len(turns)), centre.output])
    pyomo.move = Var(range(len(entries)), initialize=0.0)
    pyomo.moved = ConstraintList()
    for k, (entry, value, size) in enumerate(zip(entries, values.tolist(), unit.tolist(), strict=True)):
        pyomo.moved.add((entry - size * pyomo.move[k], value))
    pyomo.objective = Objective(expr=sum(move * move for move in pyomo.move.values()))
