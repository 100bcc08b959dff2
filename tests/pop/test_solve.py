import cmath

import pytest
from problems import random_problem, written

from opfcert.pop import InputError, Problem, abs2, conj, re, solve, variables

DISC = written("z", "re(z)", "abs2(z) <= 1")


@pytest.mark.parametrize("hierarchy", ["complex", "real"])
@pytest.mark.parametrize(
    ("objective", "constraints", "optimum"),
    [
        ("re((3+4j)*z)", "abs2(z) == 1", -5),
        ("re(z*conj(w))", "abs2(z) + abs2(w) <= 1", -0.5),
        ("im(z*w)", "abs2(z) == 1; abs2(w) == 4", -2),
        ("re(z)", "abs2(z - 1000) <= 1", 999),
        ("re(z^2)", "abs2(z) <= 1e12", -1e12),
        ("re(z^2)", "abs2(z) <= 1e-12", -1e-12),
        ("1e-9*re(z)", "abs2(z) <= 1", -1e-9),
        ("re(z)", "1e-30*abs2(z) <= 1e-30; 1e30*re(z) >= -0.5e30", -0.5),
        ("-abs2(z)", "-1 <= re(z) <= 1; -2 <= im(z) <= 1", -5),
        ("-abs2(z)", "abs2(z)^2 <= 16", -4),
        ("re(w)", "abs2(z) <= 4; w == z^2", -4),
        ("im(z)", "z == 1 + 2j; 2*z == 2 + 4j", 2),
        ("re(z)*re(w)", "im(z) == 0; im(w) == 0; re(z)^2 == 1; re(w)^2 == 1", -1),
        ("re(z)", "abs2(z) <= 1; 2 >= 1; z == z", -1),
        ("7", "abs2(z) == 1", 7),
        ("abs2(abs2(z) - 1) + 1", "abs2(z) <= 1e6", 1),
    ],
)
def test_known_optima_are_proved_and_attained(objective, constraints, optimum, hierarchy):
    problem = written("z w", objective, *constraints.split(";"))
    result = solve(problem, hierarchy=hierarchy)
    assert (result.status, result.guaranteed, result.message) == ("bounded", True, "")
    assert optimum - 1e-5 * abs(optimum) <= result.lower_bound <= optimum
    assert result.lower_bound <= result.upper_bound == pytest.approx(optimum, rel=1e-6, abs=0)
    assert problem.objective(result.minimizer).real == pytest.approx(result.upper_bound)
    assert 0 <= result.gap_percent < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_minimizer_is_feasible(seed):
    problem = random_problem(seed)
    result = solve(problem)
    worst = max(-constraint.polynomial(result.minimizer).real for constraint in problem.constraints)
    assert worst <= result.max_violation + 1e-15 <= 1e-8
    assert result.gap_percent == pytest.approx(100 * (result.lower_bound / result.upper_bound - 1), abs=1e-9)


def test_phases_are_recovered_along_a_chain_of_cliques_whose_first_moments_vanish():
    z = variables(f"z{i}" for i in range(40))
    objective = sum(re(cmath.exp(1j * i) * z[i] * conj(z[i + 1])) for i in range(39))
    result = solve(Problem(objective, [abs2(one) == 1 for one in z]))
    assert (len(result.cliques), result.max_block) == (39, 2)
    assert [result.lower_bound, result.upper_bound] == pytest.approx([-39, -39])


def test_an_optimum_of_zero_has_no_gap():
    assert solve(written("z", "abs2(z - 0.5)", "abs2(z) <= 1")).gap_percent == 0


def test_a_variable_that_occurs_nowhere_needs_no_box():
    result = solve(written("w z", "re(z)", "abs2(z) <= 1"))
    assert result.guaranteed
    assert list(result.minimizer.items()) == [("w", 0), ("z", pytest.approx(-1))]


def test_without_a_box_the_bound_is_not_guaranteed():
    result = solve(written("z w", "abs2(z - w) + re(w)", "abs2(w) <= 1", "2 >= 1"))
    assert (result.status, result.guaranteed) == ("bounded", False)
    assert result.lower_bound == pytest.approx(-1)
    assert result.message == "the constraints give no box for z"


@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize(
    ("objective", "constraints", "options"),
    [
        ("-abs2(z)", "", {}),
        ("re(z)", "", {}),
        ("re(z)", "", {"order": 2}),
        ("re(z^3)", "im(z) >= 0", {"hierarchy": "real"}),
        ("-abs2(z)", "abs2(z)^2 <= 1", {"plain": True}),
    ],
)
def test_an_unbounded_relaxation_is_named(objective, constraints, options, solver):
    result = solve(written("z", objective, constraints), solver=solver, **options)
    assert (result.status, result.lower_bound, result.guaranteed) == ("unbounded", None, False)
    assert "unbounded" in result.message


@pytest.mark.parametrize(
    ("constraints", "proved"),
    [
        ("abs2(z) <= 1; re(z) >= 2", True),
        ("abs2(z) <= -1", True),
        ("abs2(z) == 1; abs2(z) == 2", True),
        ("1 >= 2", True),
        ("re(z) >= 1; re(z) <= 0", False),
    ],
)
def test_an_infeasible_relaxation_is_named(constraints, proved):
    result = solve(written("z", "re(z)", *constraints.split(";")))
    assert (result.status, result.guaranteed) == ("infeasible", proved)
    assert result.lower_bound is result.minimizer is None


def test_an_infeasible_problem_with_a_feasible_relaxation_has_no_minimizer():
    result = solve(written("z", "re(z)", "abs2(z) == 1", "re(z) == 0", "im(z) == 0"), plain=True)
    assert (result.status, result.minimizer, result.gap_percent) == ("bounded", None, None)
    assert result.message == "no feasible point was found"


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_other_solvers_give_a_guaranteed_bound_too(solver):
    problem = random_problem(0, size=3)
    result = solve(problem, solver=solver)
    assert result.guaranteed
    assert result.lower_bound == pytest.approx(solve(problem).lower_bound, abs=1e-4)


def test_a_bound_holds_when_time_runs_out():
    problem = random_problem(1)
    result = solve(problem, time_limit=1e-9)
    assert result.guaranteed and "time limit" in result.message
    assert result.lower_bound < solve(problem).lower_bound


def test_the_default_order_is_the_least_of_each_hierarchy():
    problem = written("z", "re(z^4)", "abs2(z) <= 1")
    assert (solve(problem).order, solve(problem, hierarchy="real").order) == (4, 2)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (written("z", "re(z^2)"), {"order": 1}, "the objective needs order 2"),
        (written("z", "re(z)", "abs2(z)^3 <= 1"), {"order": 2}, "line 4: the constraint needs order 3"),
        (random_problem(0, size=8, width=8), {"order": 40}, "too large"),
        (random_problem(0, size=30, width=30), {"dense": True, "memory_limit": 16}, "too large"),
        (random_problem(0, size=150, width=150), {"memory_limit": 16}, "too large"),
        (DISC, {"memory_limit": 1e-9}, "too large"),
        (DISC, {"order": 0}, "order must be"),
        (DISC, {"order": 1.5}, "order must be"),
        (DISC, {"order": 10**30}, "order must be"),
        (DISC, {"sparse_order": -1}, "sparse_order must be"),
        (DISC, {"hierarchy": "quaternion"}, "complex or real"),
        (DISC, {"chordal": "MAX"}, "max or min"),
        (DISC, {"time_limit": float("nan")}, "positive"),
        (DISC, {"solver": "none"}, "choose from: native"),
    ],
)
def test_errors(problem, options, message):
    with pytest.raises(InputError, match=message):
        solve(problem, **options)
