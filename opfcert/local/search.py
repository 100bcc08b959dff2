"""The upper bound: a locally optimal operating point, checked against the network."""

import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from opfcert.grid.check import TOLERANCE, assess
from opfcert.grid.network import Network, OperatingPoint
from opfcert.grid.topology import islands
from opfcert.local.libraries import import_pyomo
from opfcert.local.starts import flat_start, random_start

if TYPE_CHECKING:
    from opfcert.local.ipopt import Options


def solve(
    network: Network, start: OperatingPoint | None = None, deadline: float = math.inf
) -> OperatingPoint | None:
    """A feasible point, locally optimal if Ipopt converged, or None if none was found by the deadline.

    Without a start it tries a flat one, then others until one succeeds. The deadline is on `time.monotonic`.
    """
    if time.monotonic() >= deadline or lacks_generation(network):
        return None
    import_pyomo()
    from opfcert.local.ipopt import Solver, Status
    from opfcert.local.model import PowerFlowModel
    from opfcert.local.rounds import descend

    model = PowerFlowModel(network)
    model.minimize_cost()
    solver = Solver(model.pyomo)
    best, lowest, infeasible = None, math.inf, 0
    for origin, options in _attempts(network) if start is None else [(start, {})]:
        model.start_at(origin)
        status = descend(solver, model, options, deadline)
        point = model.point()
        assessment = assess(network, point)
        if assessment.feasible and assessment.cost < lowest:
            best, lowest = point, assessment.cost
        infeasible += status is Status.INFEASIBLE
        if (status is Status.CONVERGED and assessment.feasible) or status is Status.STOPPED or infeasible > 2:
            break
    return best


def _attempts(network: Network) -> Iterator[tuple[OperatingPoint, "Options"]]:
    yield flat_start(network), {}
    yield random_start(network, 0), {"mu_strategy": "adaptive"}
    yield flat_start(network), {"bound_relax_factor": 1e-9}
    yield random_start(network, 1), {}


def lacks_generation(network: Network) -> bool:
    """Whether some island, where nothing has negative losses, has more load than its generators can meet."""
    buses, branches, generators = network.buses, network.branches, network.generators
    label = islands(network)
    shortfall = np.bincount(label, buses.load.real - TOLERANCE)
    np.subtract.at(shortfall, label[generators.bus], generators.upper[: len(generators)] + TOLERANCE)
    losses = np.stack([branches.impedance, branches.shunt_from, branches.shunt_to]).real
    shortfall[label[branches.from_bus[(losses < 0).any(axis=0)]]] = 0
    shortfall[label[buses.shunt.real < 0]] = 0
    return bool((shortfall > 0).any())
