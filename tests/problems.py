"""Small polynomial problems for tests: written out, or seeded and random."""

import math

import numpy as np

from opfcert.pop import Problem, abs2, conj, parse_problem, re, variables


def written(names, objective, *constraints):
    return parse_problem(
        "\n".join([f"variables {names}", f"minimize {objective}", "subject to", *constraints])
    )


def random_polynomial(random, group, order, count):
    """Real-valued, and of exactly that order."""
    total = 0
    for degrees in [(order, random.integers(order + 1)), *random.integers(order + 1, size=(count - 1, 2))]:
        left, right = (math.prod(group[i] for i in random.integers(len(group), size=d)) for d in degrees)
        total += re(complex(*random.uniform(-1, 1, 2)) * left * conj(right))
    return total


def random_problem(seed, size=4, width=2, order=2, count=3):
    """A chain of groups, each in a unit ball, and one more inequality that holds near 0."""
    random = np.random.default_rng(seed)
    z = variables(f"z{i + 1}" for i in range(size))
    groups = [z[first : first + width] for first in range(size - width + 1)]
    objective = sum(random_polynomial(random, group, order, count) for group in groups)
    side = random_polynomial(random, groups[0], 1 + seed % order, 2)
    side -= side({f"z{i + 1}": 0j for i in range(size)}).real
    return Problem(objective, [*(sum(map(abs2, group)) <= 1 for group in groups), side >= -0.3])


def feasible_points(problem, count, reach=0.8, seed=0):
    """Those of `count` seeded points that meet every constraint, all of which must be inequalities."""
    random = np.random.default_rng(seed)
    draws = random.uniform(-reach, reach, (count, 2 * len(problem.variables))).view(complex)
    points = [dict(zip(problem.variables, draw.tolist(), strict=True)) for draw in draws]
    return [point for point in points if all(c.polynomial(point).real >= 0 for c in problem.constraints)]
