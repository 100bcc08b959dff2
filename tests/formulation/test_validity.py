"""The main property: the moments of a feasible point satisfy every block and cut, at the point's cost."""

from dataclasses import replace

import numpy as np
import pytest
from lifting import in_real_parts, lifted, worst_violation
from networks import random_network

from opfcert.formulation.circuit import Circuit, idle_buses
from opfcert.formulation.limits import stated_limits
from opfcert.formulation.model import Recipe, formulate
from opfcert.formulation.tightening import Target, target_problem, tightened
from opfcert.grid.check import assess
from opfcert.hierarchy.relaxation import relax
from opfcert.hierarchy.settings import Settings


def random_changes(rng, network, circuit):
    """Drops and eliminations with no cycle: a dropped bus hangs from an earlier, uneliminated one."""
    eliminated = []
    for bus in np.flatnonzero(idle_buses(network)):
        if rng.random() < 0.6 and not np.isin(circuit.far[circuit.near == bus], eliminated).any():
            eliminated.append(bus)
    free = ~np.isin(circuit.near, eliminated) & ~np.isin(circuit.far, eliminated)
    rank = rng.permutation(len(network.buses))
    ends = np.flatnonzero(free & (rank[circuit.near] > rank[circuit.far]) & (rng.random(len(free)) < 0.4))
    drops = np.sort(ends[np.unique(circuit.near[ends], return_index=True)[1]])
    return {"drops": drops, "eliminated": np.array(eliminated, int)}


def assert_satisfied(network, point, limits, recipe, settings):
    formulation = formulate(network, Circuit.of(network), limits, recipe)
    problem, values = formulation.problem, lifted(network, formulation, point)
    assert np.all(abs(values) <= problem.bound * (1 + 1e-7))
    if recipe.real:
        problem, values = problem.in_real_variables(), in_real_parts(values)
    relaxation = relax(problem, settings)
    program, y = relaxation.program, relaxation.moments.at(values)
    assert worst_violation(program, y) < 1e-7
    assert program.offset + program.cost @ y == pytest.approx(assess(network, point).cost, rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("seed", range(120))
def test_cuts_and_changes_of_variables_keep_feasible_points(seed):
    rng = np.random.default_rng(seed)
    network, point = random_network(rng, buses=int(rng.integers(2, 9)))
    recipe = Recipe(
        cut_buses=np.arange(len(network.buses)), **random_changes(rng, network, Circuit.of(network))
    )
    assert_satisfied(network, point, stated_limits(network), recipe, Settings())


HIGHER_ORDERS = {
    "plain 1": (Recipe(plain=True), Settings()),
    "plain 1.5": (Recipe(plain=True, quartic=True), Settings(order=None)),
    "1.5": (Recipe(quartic=True), Settings(order=None, normal=True, everywhere=True)),
    "2": (Recipe(quartic=True), Settings(order=2, normal=True, sparse_order=2, chordal="min")),
    "dense 2": (Recipe(quartic=True), Settings(order=2, normal=True, sparse_order=0)),
    "real 1.5": (Recipe(quartic=True, real=True), Settings(order=None, everywhere=True)),
    "stars": (
        Recipe(quartic=True, cut_buses=np.arange(4)),
        Settings(normal=True, everywhere=True, focus=(np.arange(3), np.arange(1, 4))),
    ),
}


@pytest.mark.parametrize("name", HIGHER_ORDERS)
@pytest.mark.parametrize("seed", range(8))
def test_every_order_keeps_feasible_points(name, seed):
    network, point = random_network(np.random.default_rng([seed, len(name)]), buses=4)
    assert_satisfied(network, point, stated_limits(network), *HIGHER_ORDERS[name])


@pytest.mark.parametrize("seed", range(30))
def test_limits_tightened_up_to_a_point_keep_it(seed):
    rng = np.random.default_rng(seed)
    network, point = random_network(rng, buses=5)
    circuit, limits, recipe = Circuit.of(network), stated_limits(network), Recipe(cut_buses=np.arange(5))
    formulation = formulate(network, circuit, limits, recipe)
    values = lifted(network, formulation, point)
    for quantity, count in (("voltage", 5), ("generation", 10), ("angle", len(network.branches))):
        for element in range(count):
            target = Target(quantity, element, int(rng.choice([-1, 1])))
            value = target_problem(formulation, target, 0.0).objective.evaluate(values)[0].real
            limits = tightened(network, formulation, limits, target, value - 1e-9)
    stated = stated_limits(network)
    assert np.any((limits.vmin > stated.vmin) | (limits.vmax < stated.vmax))
    assert_satisfied(
        network, point, limits, replace(recipe, **random_changes(rng, network, circuit)), Settings()
    )
