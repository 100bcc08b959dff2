"""Both back ends, against closed forms, against each other, and against the bound's definition."""

import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse

from opfcert import sdp
from opfcert.errors import InputError
from opfcert.sdp import analysis, schedule, workers
from opfcert.sdp.program import Program, Settings, Status

both = pytest.mark.parametrize("solver", ["native", "clarabel"])


def slots_of(matrix, hermitian):
    real = matrix.real[np.tril_indices(len(matrix))]
    return np.append(real, matrix.imag[np.tril_indices(len(matrix), -1)]) if hermitian else real


def weights_of(matrix, hermitian):
    """The vector whose product with the slots of S is tr(matrix S)."""
    return slots_of(2 * matrix - np.diag(np.diag(matrix)), hermitian)


def definite(rng, rows, hermitian):
    factor = rng.normal(size=(rows, rows)) + 1j * hermitian * rng.normal(size=(rows, rows))
    return factor @ factor.conj().T / rows + 0.1 * np.eye(rows)


def random_program(seed, variables=20, blocks=14, largest=6, equalities=3, width=6):
    """A program with strictly feasible primal and dual points, its blocks of very different scales."""
    rng = np.random.default_rng(seed)
    sizes, hermitian = rng.integers(1, largest + 1, blocks), rng.random(blocks) < 0.6
    y, rows, values, weights = rng.uniform(-1, 1, variables), [], [], []
    for k, (size, field) in enumerate(zip(sizes, hermitian, strict=True)):
        scale = 10 ** rng.uniform(-2, 2)
        values.append(scale * slots_of(definite(rng, size, field), field))
        weights.append(weights_of(definite(rng, size, field), field) / scale)
        used = rng.random(variables) < width / variables
        part = rng.normal(size=(len(values[-1]), variables)) * used
        part *= rng.random(part.shape) < 0.4
        part[0, k::blocks] = 1.0
        rows.append(scale * part)
    coefficients = scipy.sparse.csr_array(np.vstack(rows))
    links = rng.normal(size=(equalities, variables)) * (rng.random((equalities, variables)) < 0.3)
    return Program(
        cost=coefficients.T @ np.concatenate(weights) + links.T @ rng.normal(size=equalities),
        offset=100.0,
        sizes=sizes,
        hermitian=hermitian,
        constant=np.concatenate(values) - coefficients @ y,
        coefficients=coefficients,
        equalities=scipy.sparse.csr_array(links),
        rhs=links @ y,
        box=np.full(variables, 100.0),
    )


def linear(cost, rows=(), equalities=(), box=10.0):
    """Each row [a, b] says a + b·y >= 0, and each equality [a, b] says b·y = a."""
    rows, equalities = (np.array(part, float).reshape(-1, len(cost) + 1) for part in (rows, equalities))
    return Program(
        np.array(cost, float),
        1.0,
        np.ones(len(rows), int),
        np.zeros(len(rows), bool),
        rows[:, 0],
        scipy.sparse.csr_array(rows[:, 1:]),
        scipy.sparse.csr_array(equalities[:, 1:]),
        equalities[:, 0],
        np.full(len(cost), box),
    )


def with_rows(program, constant, coefficients):
    return replace(
        program,
        sizes=np.append(program.sizes, np.ones(len(constant), int)),
        hermitian=np.append(program.hermitian, np.zeros(len(constant), bool)),
        constant=np.append(program.constant, constant),
        coefficients=scipy.sparse.vstack([program.coefficients, scipy.sparse.csr_array(coefficients)], "csr"),
    )


def proved(program, dual):
    """The bound that a dual point proves, from its definition."""
    weights = [np.zeros(0)]
    factors = np.split(dual.factors, np.cumsum(program.sizes**2))
    for size, field, flat in zip(program.sizes, program.hermitian, factors, strict=False):
        factor = flat.reshape(size, size)
        assert field or not factor.imag.any()
        weights.append(weights_of(factor @ factor.conj().T, field))
    weights = np.concatenate(weights)
    residual = program.cost - program.coefficients.T @ weights - program.equalities.T @ dual.multipliers
    value = program.offset + program.rhs @ dual.multipliers - program.constant @ weights
    return value - np.abs(residual) @ program.box


def refutes(program, dual):
    return proved(replace(program, cost=0 * program.cost, offset=0.0), dual) > 0


@pytest.mark.parametrize("seed", range(24))
def test_back_ends_agree_and_their_duals_prove_their_bounds(seed):
    program = random_program(seed, equalities=seed % 4)
    native, peer = sdp.solve(program), sdp.solve(program, Settings("Clarabel"))
    assert native.status is Status.OPTIMAL
    assert native.bound == pytest.approx(peer.objective, rel=2e-6)
    assert native.objective == pytest.approx(native.bound, rel=2e-7)
    assert program.equalities @ native.y == pytest.approx(program.rhs, abs=1e-6)
    assert peer.bound == pytest.approx(native.bound, rel=1e-3)
    for solution in native, peer:
        assert proved(program, solution.dual) == pytest.approx(solution.bound, rel=1e-9)


@both
@pytest.mark.parametrize(("rows", "hermitian"), [(2, True), (7, False), (13, True)])
def test_least_eigenvalue(solver, rows, hermitian):
    matrix = definite(np.random.default_rng(rows), rows, hermitian)
    identity = scipy.sparse.csr_array(slots_of(np.eye(rows), hermitian)[:, None])
    program = replace(
        linear([-1.0]),
        sizes=np.array([rows]),
        hermitian=np.array([hermitian]),
        constant=slots_of(matrix, hermitian),
        coefficients=-identity,
    )
    expected = 1 - np.linalg.eigvalsh(matrix)[0]
    assert expected - 1e-6 <= sdp.solve(program, Settings(solver)).bound <= expected + 1e-12


@both
@pytest.mark.parametrize(
    ("program", "value"),
    [
        pytest.param(linear([]), 1, id="nothing"),
        pytest.param(linear([], [[2]], [[0]]), 1, id="no variables"),
        pytest.param(linear([0], [[1, 1]]), 1, id="no cost"),
        pytest.param(linear([1], [[-2, 1], [0, 0], [3, 0]]), 3, id="constant blocks"),
        pytest.param(linear([1], [[-2, 1], [2, -1]]), 3, id="no interior"),
        pytest.param(linear([1, 1], [[-2, 1, 1]], box=np.inf), 3, id="dependent variables"),
        pytest.param(linear([1, 2], [], [[3, 1, 1], [1, 1, -1]]), 5, id="no blocks"),
        pytest.param(
            linear([1, 2], [[0, 1, 0], [0, 0, 1]], [[1, 1, 1], [2, 2, 2], [1, 1, 1], [0, 0, 0]]),
            2,
            id="dependent equalities",
        ),
    ],
)
def test_degenerate_programs(solver, program, value):
    solution = sdp.solve(program, Settings(solver))
    assert solution.status is Status.OPTIMAL
    assert solution.bound == pytest.approx(value, abs=1e-6)


def with_combinations(program, seed):
    mix = np.vstack(
        [np.eye(len(program.rhs)), np.random.default_rng(seed).normal(size=(9, len(program.rhs)))]
    )
    return replace(
        program, equalities=scipy.sparse.csr_array(mix @ program.equalities), rhs=mix @ program.rhs
    )


@pytest.mark.parametrize("seed", range(6))
def test_dependent_equalities_get_no_weight(seed):
    program = random_program(seed, equalities=5)
    solution = sdp.solve(with_combinations(program, seed))
    assert solution.bound == pytest.approx(sdp.solve(program).bound, rel=2e-7)
    assert np.count_nonzero(np.abs(solution.dual.multipliers) > 1e-4) == 5


@pytest.mark.parametrize("seed", range(6))
def test_dependent_equalities_that_disagree(seed):
    program = with_combinations(random_program(seed, equalities=5), seed)
    program.rhs[-1] += 0.01
    solution = sdp.solve(program)
    assert solution.status is Status.INFEASIBLE
    assert refutes(program, solution.dual)


def beyond_its_optimum(seed):
    program = random_program(seed)
    least = sdp.solve(program).bound - program.offset
    return with_rows(program, [least - 0.01 * abs(least)], -program.cost[None])


@both
@pytest.mark.parametrize("seed", range(6))
def test_infeasible_programs_come_with_a_ray(solver, seed):
    program = beyond_its_optimum(seed)
    solution = sdp.solve(program, Settings(solver))
    assert (solution.status, solution.bound) == (Status.INFEASIBLE, np.inf)
    assert refutes(program, solution.dual)


@both
@pytest.mark.parametrize(
    "program",
    [
        linear([], [[-1]]),
        linear([], [], [[1]]),
        linear([1], [[-2, 1], [1, -1]]),
        linear([1], [[0, 1]], [[-1, 1]]),
        linear([1], [[0, 1]], [[1, 1], [2, 1]]),
    ],
)
def test_plain_contradictions(solver, program):
    solution = sdp.solve(program, Settings(solver))
    assert solution.status is Status.INFEASIBLE
    assert refutes(program, solution.dual)


@both
@pytest.mark.parametrize("seed", range(4))
def test_unbounded_programs(solver, seed):
    program = random_program(seed, equalities=0)
    identity = np.concatenate(list(map(slots_of, map(np.eye, program.sizes), program.hermitian)))
    program = replace(
        program,
        cost=np.append(program.cost, -1.0),
        coefficients=scipy.sparse.hstack([program.coefficients, identity[:, None]], "csr"),
        equalities=scipy.sparse.csr_array((0, 21)),
        box=np.full(21, np.inf),
    )
    assert sdp.solve(program, Settings(solver)).status is Status.UNBOUNDED


def test_variables_without_a_box():
    program = random_program(1)
    solution = sdp.solve(replace(program, box=np.full(20, np.inf)))
    assert solution.status is Status.OPTIMAL
    assert solution.bound == pytest.approx(sdp.solve(program).bound, rel=1e-6)


@both
def test_slack_leaves_the_bound_valid(solver):
    program = random_program(2)
    solution = sdp.solve(program, Settings(solver, slack=1e-3))
    assert solution.objective < solution.bound <= sdp.solve(program).objective
    assert proved(program, solution.dual) == pytest.approx(solution.bound, rel=1e-9)


def test_observer_sees_rising_bounds_and_may_stop():
    program, seen = random_program(3), []
    solution = sdp.solve(program, Settings(observer=lambda now: seen.append(now.bound) or len(seen) == 4))
    assert (solution.status, solution.iterations) == (Status.STOPPED, 4)
    assert seen == sorted(seen)
    assert solution.bound == seen[-1] == pytest.approx(proved(program, solution.dual))


@both
def test_a_past_deadline_still_gives_a_bound(solver):
    program = random_program(4)
    solution = sdp.solve(program, Settings(solver, deadline=time.monotonic()))
    assert solution.status is Status.TIME_LIMIT
    assert solution.bound == pytest.approx(proved(program, solution.dual))


def test_no_iteration_starts_that_would_end_after_the_deadline(monkeypatch):
    program, seen = random_program(4), []
    monkeypatch.setattr("opfcert.sdp.native.time", SimpleNamespace(monotonic=lambda: 10.0 * len(seen)))
    solution = sdp.solve(program, Settings(deadline=35.0, observer=seen.append))
    assert (solution.status, solution.iterations) == (Status.TIME_LIMIT, 3)
    assert solution.bound == pytest.approx(proved(program, solution.dual))


def test_an_unreachable_tolerance_stalls_with_the_best_bound():
    program = random_program(5)
    solution = sdp.solve(program, Settings(tolerance=0.0))
    assert solution.status is Status.STALLED
    assert proved(program, solution.dual) == pytest.approx(sdp.solve(program).bound, rel=2e-7)


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("width", [4, 60])
def test_threads_reach_the_same_bound(monkeypatch, threads, width):
    program = random_program(6, variables=400, blocks=150, largest=9, equalities=5, width=width)
    alone = sdp.solve(program)
    monkeypatch.setattr(workers, "HANDOVER", 100)
    monkeypatch.setattr(schedule, "HANDOVER", 100)
    monkeypatch.setattr(schedule, "_WORTH_SHARING", 1000)
    together = sdp.solve(program, Settings(threads=threads))
    assert alone.status is together.status is Status.OPTIMAL
    assert together.iterations == alone.iterations
    assert together.bound == pytest.approx(alone.bound, rel=1e-8)


def test_a_solve_reuses_the_analysis_of_its_pattern(monkeypatch):
    program = random_program(7)
    estimate = sdp.estimate(program)
    larger = sdp.estimate(random_program(7, variables=200, blocks=140))
    assert larger.memory_bytes > estimate.memory_bytes > 0
    assert larger.flops > estimate.flops > 0
    monkeypatch.setattr(analysis, "build_tree", None)
    assert sdp.solve(replace(program, cost=2 * program.cost)).status is Status.OPTIMAL


def test_solver_names():
    sdp.check_solver("Native")
    sdp.check_solver("scs")
    for name in "nonesuch", "osqp":
        with pytest.raises(InputError, match=r"choose from: native, .*clarabel"):
            sdp.check_solver(name)


def test_compiling_covers_every_kernel():
    sdp.compile_kernels()
    assert sdp.kernels_cached()
