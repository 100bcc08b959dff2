"""The Nesterov-Todd scaling of every block, and the operations in its coordinates.

An iterate's S and Z are held only as R and a diagonal Λ, with R^H S R = Λ and Z = R Λ R^H. So Z is
semidefinite by construction, and each step factorises matrices near Λ, which stay well conditioned however
singular S and Z become.
"""

import numpy as np

from opfcert.sdp.jit import kernel, subroutine
from opfcert.sdp.lanes import LANES, Pointer, at, complexes, conj, like, positive, real, reals, root
from opfcert.sdp.layout import Layout
from opfcert.sdp.matrices import ROOT_TWO, cholesky, orthogonalize, product, unpack
from opfcert.sdp.ragged import ranges
from opfcert.sdp.workers import Workers, aligned_zeros

_STEP_PRECISION = 1e-3


class Cones:
    """The scaling point of all blocks. It starts from diagonal S and Z, given by their diagonals."""

    def __init__(self, layout: Layout, workers: Workers, primal: np.ndarray, dual: np.ndarray) -> None:
        batches = layout.batches
        rows, parts = batches["rows"], batches["parts"]
        self.point = np.zeros(layout.packed_length)  # Λ, packed
        self.scaling = aligned_zeros(layout.square_length)  # R
        self.metric = aligned_zeros(layout.square_length)  # W = R R^H
        self.point[layout.diagonal] = np.sqrt(primal * dual)
        row, lane = np.divmod(ranges(np.zeros_like(rows), LANES * rows), LANES)
        stride = np.repeat(LANES * parts * (rows + 1), LANES * rows)
        diagonal = np.repeat(batches["square"], LANES * rows) + stride * row + lane
        self.metric[diagonal] = np.sqrt(dual / primal)
        self.scaling[diagonal] = np.sqrt(self.metric[diagonal])

        self._workers = workers
        room = 3 * LANES * int(np.max(parts * rows * rows, initial=0))
        nanoseconds = 4 + parts * rows**2 * (4 + parts * rows / 4)
        self._shares = [(batches[share], aligned_zeros(room)) for share in workers.split(nanoseconds)]

    def scale(self, packed: np.ndarray) -> np.ndarray:
        """R^H X R: from the coordinates of S to those of Λ."""
        out = np.empty_like(packed)
        self._workers.run(_congruences, self._shares, self.scaling, packed, True, out)
        return out

    def unscale(self, packed: np.ndarray) -> np.ndarray:
        """R X R^H: from the coordinates of Λ to those of Z."""
        out = np.empty_like(packed)
        self._workers.run(_congruences, self._shares, self.scaling, packed, False, out)
        return out

    def longest_step(self, direction: np.ndarray, limit: float) -> float:
        """Nearly the largest t, up to `limit`, that keeps Λ + t·direction positive definite."""
        return min(self._workers.run(_longest_step, self._shares, self.point, direction, limit))

    def target(self, centre: float, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """The T with Λ∘T = centre·I - Λ² - primal∘dual, where X∘Y = (XY + YX)/2."""
        out = np.empty_like(primal)
        self._workers.run(_targets, self._shares, self.point, centre, primal, dual, out)
        return out

    def move(self, primal: np.ndarray, primal_step: float, dual: np.ndarray, dual_step: float) -> bool:
        """Step along two scaled directions and scale anew. False, and unusable, if that leaves the cones."""
        state = self.scaling, self.metric, self.point
        return all(self._workers.run(_moves, self._shares, *state, primal, primal_step, dual, dual_step))


@subroutine
def _congruence(
    work: Pointer, n: int, scaling: Pointer, packed: Pointer, adjoint: bool, out: Pointer
) -> None:
    left, matrix, half = like(scaling, 0, work), at(work, n * n), at(work, 2 * n * n)
    if adjoint:
        for i in range(n):
            for j in range(n):
                work[i * n + j] = conj(left[j * n + i])
        left = work
    unpack(matrix, packed, n)
    product(half, left, matrix, n, False)
    product(matrix, half, left, n, True)
    below = like(out, n, work)
    for i in range(n):
        out[i] = real(matrix[i * n + i])
        for j in range(i):
            below[j] = matrix[i * n + j] * ROOT_TWO
        below = at(below, i)


@kernel
def _congruences(
    batches: np.ndarray,
    work: np.ndarray,
    scaling: np.ndarray,
    packed: np.ndarray,
    adjoint: bool,
    out: np.ndarray,
) -> None:
    for batch in batches:
        r, x, y = reals(scaling, batch.square), reals(packed, batch.packed), reals(out, batch.packed)
        if batch.rows == 1:
            y[0] = r[0] * r[0] * x[0]
        elif batch.parts == 1:
            _congruence(reals(work, 0), batch.rows, r, x, adjoint, y)
        else:
            _congruence(complexes(work, 0), batch.rows, r, x, adjoint, y)


@kernel
def _longest_step(
    batches: np.ndarray, work: np.ndarray, point: np.ndarray, direction: np.ndarray, step: float
) -> float:
    """One Cholesky factorisation clears most batches; the few that shorten the step are bisected."""
    for index in range(len(batches) - 1, -1, -1):  # the cheapest first
        batch = batches[index]
        diagonal, packed = reals(point, batch.packed), reals(direction, batch.packed)
        trial, good = step, 0.0
        while step - good > _STEP_PRECISION * step + 1e-12:
            if batch.rows == 1:
                inside = positive(diagonal[0] + packed[0] * trial)
            elif batch.parts == 1:
                inside = cholesky(reals(work, 0), diagonal, packed, trial, batch.rows)
            else:
                inside = cholesky(complexes(work, 0), diagonal, packed, trial, batch.rows)
            if inside:
                good = trial
            else:
                step = trial
            trial = 0.5 * (good + step)
        step = good
    return step


@subroutine
def _target(
    work: Pointer, n: int, point: Pointer, centre: float, primal: Pointer, dual: Pointer, out: Pointer
) -> None:
    left, right, below = at(work, n * n), at(work, 2 * n * n), like(out, n, work)
    unpack(left, primal, n)
    unpack(right, dual, n)
    product(work, left, right, n, False)
    for i in range(n):
        out[i] = (centre - real(work[i * n + i])) / point[i] - point[i]
        for j in range(i):
            below[j] = (work[i * n + j] + conj(work[j * n + i])) * (-ROOT_TWO / (point[i] + point[j]))
        below = at(below, i)


@kernel
def _targets(
    batches: np.ndarray,
    work: np.ndarray,
    point: np.ndarray,
    centre: float,
    primal: np.ndarray,
    dual: np.ndarray,
    out: np.ndarray,
) -> None:
    for batch in batches:
        diagonal, t = reals(point, batch.packed), reals(out, batch.packed)
        s, z = reals(primal, batch.packed), reals(dual, batch.packed)
        if batch.rows == 1:
            t[0] = (centre - s[0] * z[0]) / diagonal[0] - diagonal[0]
        elif batch.parts == 1:
            _target(reals(work, 0), batch.rows, diagonal, centre, s, z, t)
        else:
            _target(complexes(work, 0), batch.rows, diagonal, centre, s, z, t)


@subroutine
def _move(
    work: Pointer,
    n: int,
    scaling: Pointer,
    metric: Pointer,
    point: Pointer,
    primal: Pointer,
    primal_step: float,
    dual: Pointer,
    dual_step: float,
) -> bool:
    """With Cholesky factors P, Q of the new scaled S, Z, and P Q^H = V Λ U^H, R becomes R Q^H U / √Λ."""
    p, q, rows, r = work, at(work, n * n), at(work, 2 * n * n), like(scaling, 0, work)
    if not (cholesky(p, point, primal, primal_step, n) and cholesky(q, point, dual, dual_step, n)):
        return False
    product(rows, p, q, n, False)
    orthogonalize(rows, point, n)
    for i in range(n):
        point[i] = root(point[i])
        factor = 1.0 / (point[i] * root(point[i]))
        for k in range(i * n, i * n + n):
            rows[k] *= factor
    product(p, r, q, n, False)
    product(r, p, rows, n, False)
    product(like(metric, 0, work), r, r, n, False)
    return True


@kernel
def _moves(
    batches: np.ndarray,
    work: np.ndarray,
    scaling: np.ndarray,
    metric: np.ndarray,
    point: np.ndarray,
    primal: np.ndarray,
    primal_step: float,
    dual: np.ndarray,
    dual_step: float,
) -> bool:
    inside = True
    for batch in batches:
        r, w, diagonal = reals(scaling, batch.square), reals(metric, batch.square), reals(point, batch.packed)
        s, z = reals(primal, batch.packed), reals(dual, batch.packed)
        if batch.rows == 1:
            p, q = root(diagonal[0] + s[0] * primal_step), root(diagonal[0] + z[0] * dual_step)
            w[0] *= q / p
            r[0], diagonal[0] = root(w[0]), p * q
            inside &= positive(diagonal[0])
        elif batch.parts == 1:
            inside &= _move(reals(work, 0), batch.rows, r, w, diagonal, s, primal_step, z, dual_step)
        else:
            inside &= _move(complexes(work, 0), batch.rows, r, w, diagonal, s, primal_step, z, dual_step)
    return inside
