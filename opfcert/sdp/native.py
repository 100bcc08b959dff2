"""The native solver: follow the central path, keep the best bound, and decide when to stop."""

import time

import numpy as np
import scipy.sparse

from opfcert.sdp.analysis import analyze
from opfcert.sdp.canonical import canonical, contradiction, unsolved
from opfcert.sdp.cones import Cones
from opfcert.sdp.packed import PackedProgram, pack_program, unpack_dual
from opfcert.sdp.path import Measures, Path
from opfcert.sdp.program import Iterate, Program, Settings, Solution, Status
from opfcert.sdp.timer import Timer
from opfcert.sdp.workers import start_workers

_MOST_ITERATIONS = 300
_PATIENCE, _FINAL_PATIENCE = 15, 2  # iterations without progress: usually, and once nearly solved
_NEARLY_SOLVED = 1e-5
_RAY = 1e-8  # the relative residual at which a diverging iterate counts as a ray


class _Record:
    """The best dual point so far, the last sound primal one, and when anything last improved."""

    def __init__(self, path: Path) -> None:
        self.keep_dual(path)
        self.y, self.latest = path.y, path.measures
        self.iterations = self.idle = 0
        self._lowest = np.full(3, np.inf)

    @property
    def stalled(self) -> bool:
        return self.idle >= (_FINAL_PATIENCE if self.best.error < _NEARLY_SOLVED else _PATIENCE)

    def keep_dual(self, path: Path) -> None:
        self.dual = path.cones.scaling.copy(), path.cones.point.copy(), path.multipliers
        self.best = path.measures

    def note(self, path: Path, boxed: bool) -> None:
        """Record an iterate. Without a box for every variable, a higher bound need not be a better one."""
        now = path.measures
        self.iterations += 1
        if now.bound > self.best.bound if boxed else now.error < self.best.error:
            self.keep_dual(path)
        if now.error < self.latest.error or self.latest.error > _NEARLY_SOLVED:
            self.y, self.latest = path.y, now
        errors = np.array(
            [now.complementarity + now.loss, *np.maximum([now.infeasibility, now.free_residual], 1e-9)]
        )
        improved = errors < 0.9 * self._lowest
        self._lowest[improved] = errors[improved]
        self.idle = 0 if improved.any() else self.idle + 1


def solve_natively(program: Program, settings: Settings) -> Solution:
    """Never raises for numerical reasons: a breakdown ends the solve with the best dual so far."""
    program, timer = canonical(program), Timer()
    if refuted := contradiction(program):
        return refuted
    if time.monotonic() >= settings.deadline:
        return unsolved(program, Status.TIME_LIMIT)
    with timer("analysis"):
        analysis = analyze(program)
    with start_workers(settings.threads) as workers, np.errstate(all="ignore"):
        with timer("setup"):
            packed = pack_program(program, analysis, settings.slack)
        path = Path(packed, analysis, workers, timer)
        status, record = _follow(path, packed, settings)
    del path
    with timer("setup"):
        dual = unpack_dual(program, analysis, packed.scales, *record.dual)
    unit = packed.scales.cost
    bound = np.inf if status is Status.INFEASIBLE else float(unit * record.best.bound)
    error = min(record.best.error, record.latest.error)
    objective = float(unit * record.latest.objective)
    return Solution(status, bound, dual, record.y, objective, float(error), record.iterations, timer.seconds)


def _follow(path: Path, program: PackedProgram, settings: Settings) -> tuple[Status, _Record]:
    record, unit, began = _Record(path), program.scales.cost, time.monotonic()
    while record.iterations < _MOST_ITERATIONS and not record.stalled:
        previous, began = began, time.monotonic()
        if 2 * began - previous >= settings.deadline:  # an iteration as long as the last would end too late
            return Status.TIME_LIMIT, record
        if not path.advance():
            break
        record.note(path, boxed=len(program.free) == 0)
        now, best = path.measures, record.best
        if _is_dual_ray(now):
            record.keep_dual(path)
            return Status.INFEASIBLE, record
        bound = unit * best.bound if best.free_residual <= settings.tolerance else -np.inf
        iterate = Iterate(record.iterations, float(bound), float(unit * now.objective), float(now.error))
        stop = settings.observer is not None and settings.observer(iterate)
        if now.error <= settings.tolerance:
            return Status.OPTIMAL, record
        if stop:
            return Status.STOPPED, record
        if (program.offset - now.objective) * _RAY > max(1.0, now.infeasibility):
            return Status.UNBOUNDED, record
    path.seek_contradiction()
    if _is_dual_ray(path.measures):
        record.keep_dual(path)
        return Status.INFEASIBLE, record
    return Status.STALLED, record


def _is_dual_ray(measures: Measures) -> bool:
    """The margin leaves room for the rounding that an exact check will charge."""
    return measures.ray_bound > max(1e-6 * measures.dual_size, measures.ray_residual / _RAY)


def warm_up() -> None:
    """Solve a program of one variable, and call the one kernel that it has no need of."""
    one = np.ones(1)
    row = scipy.sparse.csr_array(np.ones((1, 1)))
    program = Program(one, 0.0, np.ones(1, int), np.zeros(1, bool), one, row, row, one, one)
    solve_natively(program, Settings())
    with start_workers(1) as workers:
        cones = Cones(analyze(program).layout, workers)
        cones.correction(cones.point, 1.0, cones.point, 1.0, 1.0)
