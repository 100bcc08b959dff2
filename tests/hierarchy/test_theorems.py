"""The theorems of Wang and Magron (JOTA 192, 2022), on seeded random problems."""

from itertools import pairwise, product

import pytest
from problems import feasible_points, random_problem, written

from opfcert.pop import Problem, solve
from opfcert.pop.algebra import terms_of

TOLERANCE = 2e-6
seeds = pytest.mark.parametrize("seed", range(6))


def bound(problem, **options):
    result = solve(problem, recover=False, **{"plain": True} | options)
    assert result.guaranteed and not result.message
    return result.lower_bound


def rising(values):
    return all(low <= high + TOLERANCE for low, high in pairwise(values))


@seeds
@pytest.mark.parametrize("options", [{}, {"dense": True}, {"correlative": False}, {"plain": False}])
def test_bounds_rise_with_the_order(seed, options):
    problem = random_problem(seed, size=2)
    assert rising([bound(problem, order=order, **options) for order in (2, 3, 4)])


@seeds
@pytest.mark.parametrize("chordal", ["max", "min"])
def test_bounds_rise_with_the_sparse_order_up_to_the_bound_without_term_sparsity(seed, chordal):
    problem = random_problem(seed, width=3)
    assert rising([bound(problem, sparse_order=k, chordal=chordal) for k in (1, 2, "stable", 0)])


def test_some_of_those_bounds_rise_strictly():
    problems = [random_problem(seed, width=3) for seed in range(6)]
    assert any(bound(problem) < bound(problem, sparse_order=2) - 1e-3 for problem in problems)


@seeds
@pytest.mark.parametrize("options", [{}, {"correlative": False}, {"plain": False}, {"hierarchy": "real"}])
def test_with_max_the_stable_bound_is_that_without_term_sparsity(seed, options):
    problem = random_problem(seed, size=3)
    stable = bound(problem, sparse_order="stable", **options)
    assert stable == pytest.approx(bound(problem, sparse_order=0, **options), abs=TOLERANCE)


@seeds
def test_less_sparsity_never_lowers_a_bound(seed):
    problem = random_problem(seed)
    ladder = [{"chordal": "min"}, {}, {"sparse_order": 0}, {"dense": True}]
    assert rising([bound(problem, **options) for options in ladder])


@seeds
def test_splitting_by_symmetry_loses_nothing(seed):
    problem = random_problem(seed, size=3, count=1)
    split = bound(problem, sparse_order=0, correlative=False)
    assert split == pytest.approx(bound(problem, dense=True), abs=TOLERANCE)


def symmetries(problem):
    """Every set of variables whose negation changes no monomial, by trying them all."""
    polynomials = [problem.objective, *(constraint.polynomial for constraint in problem.constraints)]
    words = [plain + conjugated for one in polynomials for plain, conjugated in terms_of(one)]
    subsets = (
        frozenset(name for name, chosen in zip(problem.variables, mask, strict=True) if chosen)
        for mask in product((0, 1), repeat=len(problem.variables))
    )
    return {s for s in subsets if all(sum(name in s for name in word) % 2 == 0 for word in words)}


@pytest.mark.parametrize("seed", range(20))
def test_the_reported_sign_symmetries_are_a_basis_of_all(seed):
    problem = random_problem(seed, size=7, width=4, count=1)
    basis, spanned = solve(problem, recover=False, time_limit=1e-9).sign_symmetries, {frozenset()}
    for flipped in basis:
        spanned |= {one ^ frozenset(flipped) for one in spanned}
    assert spanned == symmetries(problem)
    assert len(spanned) == 2 ** len(basis)


@seeds
@pytest.mark.parametrize("options", [{"sparse_order": 0}, {"sparse_order": "stable"}, {"chordal": "min"}])
def test_blocks_respect_sign_symmetries(seed, options):
    problem = random_problem(seed, size=5, width=4, count=1)
    names, flips = " ".join(problem.variables), symmetries(problem)
    assert len(flips) > 1
    for block in solve(problem, recover=False, correlative=False, time_limit=1e-9, **options).blocks:
        rows = [row.replace("im(", "re(") for row in block.basis]
        words = [next(iter(terms_of(written(names, f"re({row})", "re(z1) >= 0").objective))) for row in rows]
        for flipped in flips:
            assert len({sum(name in flipped for name in p + q) % 2 for p, q in words}) == 1


@seeds
@pytest.mark.parametrize("options", [{}, {"sparse_order": 0}, {"correlative": False}, {"order": "min"}])
def test_for_a_quadratic_problem_every_first_order_agrees(seed, options):
    problem = random_problem(seed, size=6, width=3, order=1)
    dense = bound(problem, order=1, dense=True)
    assert bound(problem, **{"order": 1} | options) == pytest.approx(dense, abs=TOLERANCE)


@seeds
@pytest.mark.parametrize("options", [{"dense": True}, {"sparse_order": 0}])
def test_real_is_at_least_normal_which_is_at_least_plain_complex(seed, options):
    problem = random_problem(seed, size=3 - len(options.keys() & {"dense"}))
    ladder = [{}, {"plain": False}, {"hierarchy": "real"}]
    assert rising([bound(problem, order=2, **options, **step) for step in ladder])


@seeds
def test_no_bound_exceeds_a_feasible_value(seed):
    problem = random_problem(seed, size=3)
    values = [problem.objective(point).real for point in feasible_points(problem, 600)]
    assert len(values) > 50
    for options in [{}, {"plain": True}, {"hierarchy": "real"}, {"order": "min"}, {"order": 3}]:
        lower = solve(problem, recover=False, **options).lower_bound
        assert lower <= min(values)
    assert lower <= solve(problem).upper_bound <= min(values)


@seeds
def test_a_sphere_is_a_ball_and_its_outside(seed):
    ball = random_problem(seed, size=2)
    inside = ball.constraints[0].polynomial
    sphere, both = (Problem(ball.objective, c) for c in ([inside == 0], [inside >= 0, inside <= 0]))
    assert bound(sphere, dense=True) == pytest.approx(
        solve(both, dense=True, plain=True).lower_bound, abs=1e-4
    )
