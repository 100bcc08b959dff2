"""The cost of generator outputs."""

import numpy as np

from opfcert.grid.network import Costs


def piecewise_costs(costs: Costs, output: np.ndarray) -> np.ndarray:
    """Per output, the largest of its pieces, or 0 if it has none."""
    highest = np.zeros(len(output))
    highest[costs.piece_output] = -np.inf
    lines = costs.piece_slope * output[costs.piece_output] + costs.piece_intercept
    np.maximum.at(highest, costs.piece_output, lines)
    return highest


def output_costs(costs: Costs, output: np.ndarray) -> np.ndarray:
    """The cost of each output."""
    polynomial = np.zeros(len(output))
    for coefficient in costs.polynomial.T[::-1]:
        polynomial = polynomial * output + coefficient
    return polynomial + piecewise_costs(costs, output)
