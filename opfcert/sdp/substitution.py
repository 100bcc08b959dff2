"""Forward and backward substitution through a run of factorised fronts.

Each front works on its own stretch of `per_row`, so separate subtrees never write to the same place.
"""

import numpy as np

from opfcert.sdp.blas import PLAIN, TRANSPOSED, dgemv
from opfcert.sdp.jit import kernel
from opfcert.sdp.lanes import LANES, at, lane, real, reals

_WIDTH = 32  # columns whose rows below the diagonal block go to BLAS at once
_WORTH_BLAS = 96  # rows of a front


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
        for begin in range(0, front.pivots, _WIDTH):
            end = begin + _WIDTH if begin + _WIDTH < front.pivots else front.pivots
            last = rows if rows < _WORTH_BLAS else end
            for j in range(begin, end):
                factor, i = at(storage, front.factor + j * rows), last
                known = x[j] = x[j] * factor[j]
                while i - LANES > j:
                    i -= LANES
                    reals(x, i)[0] -= reals(factor, i)[0] * known
                while i - 1 > j:
                    i -= 1
                    x[i] -= factor[i] * known
            if last < rows:
                panel = at(storage, front.factor + begin * rows + end)
                dgemv(
                    (PLAIN, rows - end, end - begin, -1.0, panel, rows, at(x, begin), 1, 1.0, at(x, end), 1)
                )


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
        for i in range(front.positive, front.pivots):
            x[i] = -x[i]
        for begin in range((front.pivots - 1) // _WIDTH * _WIDTH, -1, -_WIDTH):
            end = begin + _WIDTH if begin + _WIDTH < front.pivots else front.pivots
            last = rows if rows < _WORTH_BLAS else end
            if last < rows:
                panel = at(storage, front.factor + begin * rows + end)
                dgemv(
                    (
                        TRANSPOSED,
                        rows - end,
                        end - begin,
                        -1.0,
                        panel,
                        rows,
                        at(x, end),
                        1,
                        1.0,
                        at(x, begin),
                        1,
                    )
                )
            for j in range(end - 1, begin - 1, -1):
                factor, i = at(storage, front.factor + j * rows), last
                sums = real(0.0)
                while i - LANES > j:
                    i -= LANES
                    sums += reals(factor, i)[0] * reals(x, i)[0]
                total = (lane(sums, 0) + lane(sums, 1)) + (lane(sums, 2) + lane(sums, 3))
                while i - 1 > j:
                    i -= 1
                    total += factor[i] * x[i]
                x[j] = at(vector, front.position)[j] = (x[j] - total) * factor[j]
