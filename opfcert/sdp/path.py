"""An iterate of the infeasible primal-dual path-following method, and the step to the next."""

from dataclasses import dataclass

import numpy as np

from opfcert.sdp.analysis import Analysis
from opfcert.sdp.cones import Cones
from opfcert.sdp.multifrontal import Factorization
from opfcert.sdp.newton import Direction, NewtonSystem, Residuals
from opfcert.sdp.packed import PackedProgram
from opfcert.sdp.timer import Timer
from opfcert.sdp.workers import Workers

_LEAST_SHIFT = 1e-15
_SHIFT_GROWTH = 30.0
_MOST_FACTORIZATIONS = 4


@dataclass(frozen=True)
class Measures:
    """How good an iterate is, in the scaled program's units."""

    objective: float
    bound: float  # less what the boxed variables' residuals can cost
    ray_bound: float  # the same with the objective taken as 0
    ray_residual: float  # the largest that `ray_bound` leaves out
    dual_size: float  # the largest entry of Z and of the multipliers
    free_residual: float  # the largest that `bound` leaves out
    infeasibility: float  # of y
    gap: float  # relative, between the objective and the bound of the program with its slack
    complementarity: float

    @property
    def error(self) -> float:
        return max(self.gap, self.infeasibility, self.free_residual)


class Path:
    """The variables y, the multipliers, and S and Z in `cones`."""

    def __init__(self, program: PackedProgram, analysis: Analysis, workers: Workers, timer: Timer) -> None:
        self._program, self._timer = program, timer
        self._diagonal = diagonal = analysis.layout.diagonal
        self.y = np.zeros(len(program.cost))
        self.multipliers = np.zeros(len(program.rhs))
        ones = np.ones(len(diagonal))
        self.cones = Cones(analysis.layout, workers, ones, ones)
        self._factorization = Factorization(
            analysis.tree, analysis.elements, workers, program.blocks.data, program.equalities.data
        )
        self._system = NewtonSystem(program, self.cones, self._factorization)
        self._shift = _LEAST_SHIFT
        mismatch = program.relaxed.copy()
        mismatch[diagonal] -= 1.0
        self._mismatch = _largest(
            mismatch
        )  # between S and its value at y; every step shrinks it in proportion
        self._measure()

    def advance(self) -> bool:
        """Take one step of Mehrotra's predictor and corrector. False, and unusable, after a breakdown."""
        for _ in range(_MOST_FACTORIZATIONS):
            with self._timer("factorization"):
                self._factorization.factorize(self.cones.metric, self._shift)
            with self._timer("directions"):
                direction, primal_step, dual_step = self._search()
            if direction.error < 0.1 * self.measures.complementarity + self._dual_error:
                break
            self._shift *= _SHIFT_GROWTH
        if not np.isfinite(direction.error):
            return False
        self._shift = max(_LEAST_SHIFT, self._shift / 3)
        with self._timer("cones"):
            if not self.cones.move(direction.primal, primal_step, direction.dual, dual_step):
                return False
            self.y = self.y + primal_step * direction.y
            self.multipliers = self.multipliers + dual_step * direction.multipliers
            self._mismatch *= 1 - self._share * primal_step
            self._measure()
        return bool(np.isfinite(self.measures.bound + self.measures.objective))

    def _search(self) -> tuple[Direction, float, float]:
        cones, point, total = self.cones, self.cones.point, self.measures.complementarity
        affine = self._system.direction(self._residuals, -point, np.inf)
        primal_step, dual_step = cones.longest_step(affine.primal, 1.0), cones.longest_step(affine.dual, 1.0)
        predicted = (point + primal_step * affine.primal) @ (point + dual_step * affine.dual)
        power = max(1.0, 3 * min(primal_step, dual_step) ** 2)
        centre = min(1.0, max(predicted / total, 0.0) ** power) * total / len(self._diagonal)
        target = cones.target(centre, affine.primal, affine.dual)
        # Without a strictly feasible point, Z would diverge if the residuals fell faster than the gap.
        self._share = share = 1 - centre * len(self._diagonal) / total
        old = self._residuals
        residuals = Residuals(share * old.blocks, share * old.equalities, share * old.dual, old.weight)
        direction = self._system.direction(residuals, target, 0.01 * total)
        primal_step, dual_step = (
            cones.longest_step(direction.primal, 1.2),
            cones.longest_step(direction.dual, 1.2),
        )
        fraction = 0.9 + 0.09 * min(primal_step, dual_step, 1.0)
        return direction, min(1.0, fraction * primal_step), min(1.0, fraction * dual_step)

    def _measure(self) -> None:
        program, cones, y, multipliers = self._program, self.cones, self.y, self.multipliers
        z = cones.unscale(cones.point)
        pull = program.blocks_adjoint @ z + program.equalities_adjoint @ multipliers
        dual, equalities = program.cost - pull, program.rhs - program.equalities @ y
        blocks = cones.scale(program.relaxed + program.blocks @ y) - cones.point
        reach = np.maximum(program.box, np.abs(y))
        reach[reach == 0] = 1.0
        weight = np.concatenate(
            [reach, np.abs(multipliers) + np.abs(multipliers).sum() / max(len(multipliers), 1) + 1e-8]
        )
        self._residuals = Residuals(blocks, equalities, dual, weight)
        self._dual_error = float(np.abs(dual) @ reach)

        objective = program.offset + program.cost @ y
        value = program.rhs @ multipliers - program.constant @ z
        eased = program.offset + program.rhs @ multipliers - program.relaxed @ z
        loss = np.abs(dual) @ program.box
        complementarity = float(cones.point @ cones.point)
        size = max(abs(objective), np.clip(1 / program.scales.cost, 1e-3, 1.0))
        self.measures = Measures(
            objective,
            bound=program.offset + value - loss,
            ray_bound=value - np.abs(pull) @ program.box,
            ray_residual=_largest(pull[program.free]),
            dual_size=max(_largest(z), _largest(multipliers)),
            free_residual=_largest(dual[program.free]),
            infeasibility=max(self._mismatch, _largest(equalities)),
            gap=(max(abs(objective - eased), complementarity) + loss) / size,
            complementarity=complementarity,
        )


def _largest(values: np.ndarray) -> float:
    return float(np.abs(values).max(initial=0.0))
