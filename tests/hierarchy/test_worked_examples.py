"""The examples of Wang and Magron (JOTA 192, 2022), and others with a published or closed-form optimum."""

from itertools import combinations

import pytest
from problems import written

from opfcert.pop import solve

CHAIN = written(
    "z1 z2 z3",
    "2*re(z1*conj(z2)) + abs2(z3)",
    "abs2(z1) + abs2(z2) <= 1",
    "abs2(z2) + abs2(z3) <= 1",
    "abs2(z1)^2 + 2*re(z2*conj(z3)) >= 0",
)
BALL = written("z1 z2", "2*re(z1)", "abs2(z1) + abs2(z2) <= 1")
DISC = written("z", "1 - 4/3*abs2(z) + 7/18*abs2(z)^2", "abs2(z) <= 1")


def bases(result, constraint=None):
    return {frozenset(block.basis) for block in result.blocks if block.constraint == constraint}


def sets(*rows):
    return {frozenset(row.split()) for row in rows}


def test_a_constraint_of_the_top_order_stays_scalar_and_joins_only_by_monomial():
    result = solve(CHAIN, order=2, plain=True)
    assert result.cliques == (("z1", "z2"), ("z2", "z3"))
    assert bases(result, constraint=2) == sets("1")
    assert result.lower_bound == pytest.approx(-1, abs=1e-6)


def test_one_order_higher_it_joins_all_its_variables():
    assert solve(CHAIN, order=3, plain=True).cliques == (("z1", "z2", "z3"),)


def test_the_starting_graph_has_an_edge_for_each_term():
    objective = "2*re(z1^2 + z1*conj(z2) + z2*conj(z3) + z1*z2*conj(z3))"
    problem = written("z1 z2 z3", objective, "abs2(z1) + abs2(z2) + abs2(z3) <= 1")
    result = solve(problem, order=2, plain=True, chordal="min", correlative=False)
    edges = {frozenset(pair) for basis in bases(result) for pair in combinations(basis, 2)}
    assert edges == sets("1 z1^2", "z1 z2", "z2 z3", "z3 z1*z2")


def test_stable_blocks_are_finer_than_sign_symmetry():
    stable = solve(BALL, order=2, plain=True, sparse_order="stable", correlative=False)
    assert bases(stable) == sets("1 z1 z1^2", "z2 z1*z2", "z2^2")
    signs = solve(BALL, order=2, plain=True, sparse_order=0)
    assert signs.sign_symmetries == (("z2",),)
    assert bases(signs) == sets("1 z1 z1^2 z2^2", "z2 z1*z2")
    assert [stable.lower_bound, signs.lower_bound] == pytest.approx([-2, -2], abs=1e-6)


def test_dense_has_one_whole_matrix_for_each_constraint():
    result = solve(BALL, order=2, plain=True, dense=True)
    assert (bases(result), bases(result, 0)) == (sets("1 z1 z2 z1^2 z1*z2 z2^2"), sets("1 z1 z2"))


def test_both_sparsities_add_a_whole_first_order_matrix():
    assert sets("1 z1 z2") <= bases(solve(BALL, order=2, plain=True))


@pytest.mark.parametrize(
    ("options", "bound"), [({"plain": True}, -1 / 3), ({"hierarchy": "real"}, 1 / 18), ({}, 1 / 18)]
)
@pytest.mark.parametrize("dense", [False, True])
def test_the_disc_needs_the_real_hierarchy_or_the_normal_block(options, bound, dense):
    result = solve(DISC, order=2, dense=dense, **options)
    assert bound - 1e-6 <= result.lower_bound <= bound
    assert result.upper_bound == pytest.approx(1 / 18)


def test_the_real_starting_graph_joins_monomials_whose_product_is_a_square():
    problem = written("z", "re(z)", "abs2(z) <= 1")
    result = solve(problem, order=2, hierarchy="real", chordal="min", correlative=False)
    assert sets("1 re(z)^2 im(z)^2", "1 re(z)") <= bases(result)


def test_the_minimum_initial_step_gives_each_clique_its_own_order():
    problem = written(
        "a b c", "re(a^2*conj(b)) + re(b*conj(c))", "abs2(a) + abs2(b) <= 1", "abs2(b) + abs2(c) <= 1"
    )
    result = solve(problem, order="min", sparse_order=0, plain=True)
    rows = {row for basis in bases(result) for row in basis}
    assert rows == {"1", "a", "b", "c", "a^2", "a*b", "b^2"}
    assert result.lower_bound <= solve(problem, order=2, sparse_order=0, plain=True).lower_bound + 1e-6


def test_an_ellipse_whose_optimum_the_tssos_tests_give():
    problem = written(
        "z1 z2",
        "3 - abs2(z1) - im(z2^2*conj(z1))",
        "re(z2) >= 0",
        "abs2(z1) - re(z1^2)/2 == 1",
        "abs2(z1) + abs2(z2) == 3",
        "im(z2) == 0",
    )
    result = solve(problem, order=3, dense=True, plain=True)
    assert result.guaranteed
    assert [result.lower_bound, result.upper_bound] == pytest.approx([0.428174, 0.428174], abs=1e-5)
