"""Every constraint holds at a feasible point of networks that no benchmark resembles."""

from dataclasses import replace

import numpy as np
import pytest
from lifting import lifted
from networks import changed, end_currents, random_network

from opfcert.formulation.circuit import Circuit
from opfcert.formulation.limits import stated_limits
from opfcert.formulation.model import Recipe, formulate
from opfcert.formulation.tightening import Target, target_problem, tightened
from opfcert.grid.check import assess


def unusual(rng):
    """Voltages of any phase, negative taps, shifts of several turns, loops, and a Vmin of zero."""
    network, point = random_network(rng, buses=4)
    branches, count = network.branches, len(network.branches)
    half_turns = rng.integers(-4, 5, count)
    voltage = point.voltage * np.exp(1j * rng.uniform(-3, 3, 4) * rng.choice([0, 0.3, 1]))
    branches = replace(
        branches,
        to_bus=np.where(rng.random(count) < 0.1, branches.from_bus, branches.to_bus),
        ratio=branches.ratio * (-1.0) ** half_turns,
        shift=branches.shift + 180 * half_turns,
    )
    at_from, at_to = voltage[branches.from_bus], voltage[branches.to_bus]
    into_from, into_to = end_currents(branches, at_from, at_to)
    angle, reach = np.degrees(np.angle(at_from * at_to.conj())), rng.choice([0, 5, 60, 100, 360], (2, count))
    branches = replace(
        branches,
        rating=np.maximum(abs(at_from * into_from), abs(at_to * into_to)) * rng.choice([1, 2], count) + 1e-9,
        current_from=abs(into_from) + rng.choice([1e-9, np.inf], count),
        current_to=np.full(count, np.inf),
        angle_min=np.maximum(angle - reach[0], -180),
        angle_max=np.minimum(angle + reach[1], 180),
    )
    current = network.buses.shunt * voltage
    np.add.at(current, [*branches.from_bus, *branches.to_bus], [*into_from, *into_to])
    load = -voltage * current.conj()
    np.add.at(load, network.generators.bus, [1, 1j] @ point.output.reshape(2, -1))
    columns = {
        "vmin": network.buses.vmin * rng.choice([0, 0.5, 1, 1], 4),
        "angle": np.degrees(np.angle(voltage)) * network.buses.reference,
    }
    network = changed(replace(network, branches=branches), "buses", load=load, **columns)
    return network, replace(point, voltage=voltage)


def assert_holds(problem, values):
    assert np.all(abs(values) <= problem.bound * (1 + 1e-9))
    for family in problem.families:
        rows, columns = np.tril_indices(family.size)
        matrices = np.zeros((len(family.elements), family.size, family.size), complex)
        matrices[:, rows, columns] = family.entries.evaluate(values).reshape(len(matrices), -1)
        terms = np.bincount(family.entries.owner, abs(family.entries.coefficients.mid), len(family.entries))
        least = np.linalg.eigvalsh(matrices)[:, 0] / (1 + terms.reshape(len(matrices), -1).max(axis=1))
        assert (abs(least) if family.equality else -least).max() < 1e-9, family.name


@pytest.mark.parametrize("seed", range(30))
def test_a_feasible_point_meets_every_constraint(seed):
    rng = np.random.default_rng(seed)
    network, point = unusual(rng)
    assert assess(network, point).feasible
    circuit, limits = Circuit.of(network), stated_limits(network)
    drops = rng.choice(np.flatnonzero(circuit.near != circuit.far), 1)
    for quartic in (False, True):
        recipe = Recipe(quartic=quartic, cut_buses=np.arange(4), drops=drops)
        formulation = formulate(network, circuit, limits, recipe)
        values = lifted(network, formulation, point)
        assert_holds(formulation.problem, values)
        for quantity, count in (("voltage", 4), ("generation", 8), ("angle", len(network.branches))):
            target = Target(quantity, int(rng.integers(count)), int(rng.choice([-1, 1])))
            least = target_problem(formulation, target, 0.0).objective.evaluate(values)[0].real - 1e-9
            limits = tightened(network, formulation, limits, target, least)
