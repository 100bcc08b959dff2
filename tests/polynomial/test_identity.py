"""Whatever its numbers, an identity proves no more than is true."""

from dataclasses import replace

import numpy as np
import pytest
from problems import feasible_points, random_problem, written

from opfcert import sdp
from opfcert.hierarchy.relaxation import relax
from opfcert.hierarchy.settings import Settings
from opfcert.polynomial import monomials
from opfcert.polynomial.identity import InvalidProof, proved_bound, remainder
from opfcert.pop.arrays import to_arrays
from opfcert.pop.box import derive_box

CIRCLE = written("z w", "re(z) + abs2(w)", "abs2(w) <= 1", "abs2(z) == 1")


def solved(stated, real=False):
    problem = to_arrays(stated, derive_box(stated), cuts=False).problem
    problem = problem.in_real_variables() if real else problem
    relaxation = relax(problem, Settings(order=2, normal=True))
    solution = sdp.solve(relaxation.program)
    return problem, relaxation.identity(solution.dual), solution


def disturbed(identity, size, seed):
    random = np.random.default_rng(seed)
    factors, multipliers = (
        values + size * random.normal(size=2 * len(values)).view(complex)
        for values in (identity.factors, identity.multipliers)
    )
    return replace(identity, factors=factors, multipliers=multipliers)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_solved_identity_proves_the_solvers_value(seed, real):
    problem, identity, solution = solved(random_problem(seed, size=3), real)
    assert proved_bound(problem, identity) == pytest.approx(solution.objective, abs=1e-5)


@pytest.mark.parametrize("size", [0, 1e-12, 1e-8, 1e-4, 1])
def test_no_disturbance_proves_more_than_the_optimum(size):
    problem, identity, _ = solved(CIRCLE)
    bounds = [proved_bound(problem, disturbed(identity, size, seed)) for seed in range(10)]
    assert -1 - 1e-6 - 1000 * size < min(bounds) <= max(bounds) <= -1


@pytest.mark.parametrize("seed", range(3))
def test_the_remainder_lies_under_the_objective_at_feasible_points(seed):
    stated = random_problem(seed, size=3)
    problem, identity, _ = solved(stated)
    letters, coefficients = remainder(problem, disturbed(identity, 0.01, seed))
    points = feasible_points(stated, 100)
    assert points
    for point in points:
        value = coefficients.mid @ monomials.values(letters, np.array(list(point.values())))
        assert value.real <= stated.objective(point).real


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_numbers_out_of_range_prove_nothing(value):
    problem, identity, _ = solved(CIRCLE)
    assert proved_bound(problem, replace(identity, factors=np.full_like(identity.factors, value))) == -np.inf


def test_without_a_box_nothing_is_proved():
    problem, identity, _ = solved(CIRCLE)
    assert proved_bound(replace(problem, bound=np.array([1, np.inf])), identity) == -np.inf


def test_an_inequality_takes_no_multiplier_of_free_sign():
    problem, identity, _ = solved(CIRCLE)
    with pytest.raises(InvalidProof, match="free sign"):
        proved_bound(problem, replace(identity, equalities=np.ones_like(identity.equalities)))


def test_a_constraint_that_the_problem_lacks_is_refused():
    problem, identity, _ = solved(CIRCLE)
    with pytest.raises(InvalidProof, match="inequality 0"):
        proved_bound(replace(problem, families=problem.families[1:]), identity)
