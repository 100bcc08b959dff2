"""Forward and backward substitution through a run of factorised fronts.

Each front works on its own stretch of `per_row`, so separate subtrees never write to the same place.
"""

import numpy as np

from opfcert.sdp.jit import kernel
from opfcert.sdp.lanes import LANES, at, lane, real, reals


@kernel
def forward(
    run: np.ndarray,
    in_parent: np.ndarray,
    fronts: np.ndarray,
    storage: np.ndarray,
    per_row: np.ndarray,
    vector: np.ndarray,
) -> None:
    """Leave the solution of L x = vector in the pivots' rows."""
    for index in run:
        front = fronts[index]
        x, given, rows = at(per_row, front.index), at(vector, front.position), front.rows
        for i in range(rows):
            x[i] = given[i] if i < front.pivots else 0.0
        below = front.child
        while below >= 0:
            child = fronts[below]
            place, update = at(in_parent, child.index), at(per_row, child.index)
            for i in range(child.pivots, child.rows):
                x[place[i]] += update[i]
            below = child.sibling
        for j in range(front.pivots):
            factor, i = at(storage, front.factor + j * rows), rows
            known = x[j] = x[j] * factor[j]
            while i - LANES > j:
                i -= LANES
                reals(x, i)[0] -= reals(factor, i)[0] * known
            while i - 1 > j:
                i -= 1
                x[i] -= factor[i] * known


@kernel
def backward(
    run: np.ndarray,
    positions: np.ndarray,
    fronts: np.ndarray,
    storage: np.ndarray,
    per_row: np.ndarray,
    vector: np.ndarray,
) -> None:
    """Solve D L^T vector = x, for the x that `forward` left."""
    for step in range(len(run) - 1, -1, -1):
        front = fronts[run[step]]
        x, position, rows = at(per_row, front.index), at(positions, front.index), front.rows
        for i in range(front.pivots, rows):
            x[i] = at(vector, position[i])[0]
        for j in range(front.pivots - 1, -1, -1):
            factor, i = at(storage, front.factor + j * rows), rows
            even = odd = real(0.0)
            while i - LANES > j:
                i -= LANES
                even, odd = odd, even + reals(factor, i)[0] * reals(x, i)[0]
            even += odd
            total = (lane(even, 0) + lane(even, 1)) + (lane(even, 2) + lane(even, 3))
            while i - 1 > j:
                i -= 1
                total += factor[i] * x[i]
            x[j] = ((x[j] if j < front.positive else -x[j]) - total) * factor[j]
            at(vector, front.position)[j] = x[j]
