"""The gap between two bounds."""

import numpy as np

from opfcert.grid.check import TOLERANCE, Assessment
from opfcert.grid.cost import output_costs
from opfcert.grid.network import Network, OperatingPoint

_LARGEST_ZERO = 0.01  # in the case's unit of cost


def negligible_cost(network: Network) -> float:
    """What the feasibility tolerance costs at a typical price. A bound this small counts as zero."""
    prices = _prices(network, np.zeros(2 * len(network.generators)))
    typical = float(np.median(prices[prices > 0])) if prices.any() else 1.0
    return min(TOLERANCE * typical, _LARGEST_ZERO)


def gap_percent(network: Network, lower: float | None, upper: float | None) -> float | None:
    """100 (upper - lower)/|upper|; 0 where both are negligible, and None where it has no value."""
    if lower is None or upper is None:
        return None
    if max(abs(lower), abs(upper)) <= negligible_cost(network):
        return 0.0
    gap = 100 * max(upper - lower, 0.0) / abs(upper) if upper else np.inf
    return gap if np.isfinite(gap) else None


def contradicts(network: Network, lower: float, point: OperatingPoint, assessment: Assessment) -> bool:
    """Whether a lower bound exceeds a point's cost by more than the point's violations can explain."""
    bought = 2 * len(network.buses) * assessment.max_violation * _prices(network, point.output).max(initial=0)
    return lower - assessment.cost > TOLERANCE * abs(assessment.cost) + negligible_cost(network) + bought


def _prices(network: Network, output: np.ndarray) -> np.ndarray:
    """The change in each output's cost for one more per unit."""
    return np.abs(output_costs(network.costs, output + 1) - output_costs(network.costs, output))
