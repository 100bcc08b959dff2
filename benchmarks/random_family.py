"""The random family of Wang and Magron (JOTA 192, 2022) at order 2: quartics on overlapping unit balls.

The instances are seeded ones of the same shape, not those of the paper.
"""

import argparse
import math
import statistics
import time
from dataclasses import dataclass

import numpy as np

from opfcert import machine
from opfcert.pop import InputError, Problem, abs2, conj, re, solve, variables

GROUP, STRIDE, TERMS = 10, 5, 40
SECONDS, GIGABYTES = 100, 3  # for each solve

BASELINE, REAL = "complex, min, k = 1", "real, min, k = 1"
RELAXATIONS = {
    BASELINE: {"plain": True, "chordal": "min"},
    "complex, min, k = 2": {"plain": True, "chordal": "min", "sparse_order": 2},
    "complex, max, k = 1": {"plain": True, "chordal": "max"},
    "complex with normal blocks, min, k = 1": {"chordal": "min"},
    REAL: {"hierarchy": "real", "plain": True, "chordal": "min"},
    "real, max, k = 1": {"hierarchy": "real", "plain": True, "chordal": "max"},
}


@dataclass(frozen=True)
class Run:
    block: int | None = None
    bound: float | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    note: str = ""


def random_problem(groups, seed=0):
    """Each group has 20 terms c·z^a·conj(z^b) and their conjugates. The degrees of a and b are uniform on 0
    to 2, but not both 0, and their variables are uniform in the group."""
    random = np.random.default_rng(seed)
    z = variables(f"z{i + 1}" for i in range(STRIDE * (groups - 1) + GROUP))
    objective, balls = 0, []
    for first in range(0, STRIDE * groups, STRIDE):
        group = z[first : first + GROUP]
        for _ in range(TERMS // 2):
            degrees = divmod(random.integers(1, 9), 3)
            left, right = (math.prod(group[i] for i in random.integers(GROUP, size=d)) for d in degrees)
            objective += 2 * re(complex(*random.uniform(-1, 1, 2)) * left * conj(right))
        balls.append(sum(map(abs2, group)) <= 1)
    return Problem(objective, balls)


def largest_term_block(result):
    """Like the paper's figure, it leaves out each clique's whole first-order matrix."""
    return max(
        len(block.basis)
        for block in result.blocks
        if block.constraint is not None or any("*" in row or "^" in row for row in block.basis)
    )


def run(problem, options):
    began = time.process_time()
    try:
        result = solve(problem, order=2, recover=False, time_limit=SECONDS, memory_limit=GIGABYTES, **options)
    except InputError as error:
        return Run(note=str(error).partition(";")[0])
    spent = time.process_time() - began
    return Run(largest_term_block(result), result.lower_bound, result.bound_seconds, spent, result.message)


def row(*cells):
    print("|", " | ".join("-" if cell is None else str(cell) for cell in cells), "|", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def shown(value, form):
    return None if value is None else format(value, form)


def compare(sizes):
    """A relaxation that meets a limit is not tried at the larger sizes."""
    runs, stopped = {}, set()
    header("n", "relaxation", "largest block", "guaranteed bound", "gap, %", "seconds", "note")
    for groups in sizes:
        problem = random_problem(groups)
        feasible = solve(problem, order=2, time_limit=SECONDS, **RELAXATIONS[BASELINE]).upper_bound
        for name, options in RELAXATIONS.items():
            if name in stopped:
                continue
            one = runs[name, groups] = run(problem, options)
            gap = None if None in (one.bound, feasible) else 100 * (feasible - one.bound) / abs(feasible)
            figures = shown(one.bound, ".4f"), shown(gap, ".1f"), shown(one.seconds, ".2f")
            row(len(problem.variables), name, one.block, *figures, one.note)
            if one.bound is None or one.seconds >= SECONDS:
                stopped.add(name)
    return {key: one for key, one in runs.items() if not one.note}


def against_real(runs, sizes):
    header("relaxation", "sizes compared", "looser than real, %", "times faster than real")
    for name in RELAXATIONS:
        pairs = [(runs[name, p], runs[REAL, p]) for p in sizes if (name, p) in runs and (REAL, p) in runs]
        if pairs and name != REAL:
            looser = statistics.mean(100 * (real.bound - one.bound) / abs(real.bound) for one, real in pairs)
            faster = statistics.geometric_mean(real.seconds / one.seconds for one, real in pairs)
            row(name, len(pairs), f"{looser:.1f}", f"{faster:.1f}")


def growth(sizes):
    header("n", "guaranteed bound", "seconds", "CPU seconds", "CPU ms per variable", "note")
    counts, times = [], []
    for groups in sizes:
        problem = random_problem(groups)
        one, count = run(problem, RELAXATIONS[BASELINE]), len(problem.variables)
        each = one.cpu_seconds and 1000 * one.cpu_seconds / count
        seconds = (shown(value, ".2f") for value in (one.seconds, one.cpu_seconds, each))
        row(count, shown(one.bound, ".4f"), *seconds, one.note)
        if not one.note:
            counts.append(count)
            times.append(one.cpu_seconds)
    if len(counts) > 1:
        print(f"\nCPU time grows as n^{np.polyfit(np.log(counts), np.log(times), 1)[0]:.2f}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--groups", type=int, nargs="+", default=[10, 20, 40, 100], help="n is 5 times this + 5"
    )
    parser.add_argument("--growth", type=int, nargs="+", default=[10, 30, 100, 300, 1000], help="the same")
    arguments = parser.parse_args()
    solve(random_problem(1), chordal="min")  # loads the solvers before anything is timed
    print(
        f"## The random family\n\nLimits per solve: {SECONDS} s and {GIGABYTES} GB. Cores: {machine.cores()}."
    )
    print("Blocks count Hermitian rows, or real ones in the real hierarchy. Gaps are to a feasible point.\n")
    runs = compare(arguments.groups)
    print("\nThe paper found complex, min, k = 1 about 20% looser than real and 9 times faster.\n")
    against_real(runs, arguments.groups)
    print(f"\n### Growth, at {BASELINE}\n")
    growth(arguments.growth)


if __name__ == "__main__":
    main()
