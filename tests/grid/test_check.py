from dataclasses import replace

import numpy as np
import pytest
from networks import changed, random_network

from opfcert.grid.check import assess
from opfcert.grid.network import Couplings, OperatingPoint
from opfcert.grid.topology import anchors, islands
from opfcert.grid.validate import validate


@pytest.fixture
def plain():
    return random_network(np.random.default_rng(1), features=(), active=0)


def test_points_feasible_by_construction_pass_at_the_cost_summed_by_hand():
    rng = np.random.default_rng(0)
    for size in [*range(1, 13)] * 15:
        network, point = random_network(rng, buses=size)
        validate(network)
        costs, expected = network.costs, 0.0
        for k, value in enumerate(point.output):
            lines = (costs.piece_slope * value + costs.piece_intercept)[costs.piece_output == k]
            expected += np.polyval(costs.polynomial[k, ::-1], value) + max(lines, default=0)
        assessment = assess(network, point)
        assert assessment.max_violation < 1e-9
        assert assessment.cost == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "column", "step", "limit"),
    [
        ("buses", "load", 1, "active power balance"),
        ("buses", "load", -1j, "reactive power balance"),
        ("buses", "vmin", 1, "minimum voltage"),
        ("buses", "vmax", -1, "maximum voltage"),
        ("branches", "rating", -1, "rating"),
        ("branches", "current_from", -1, "current at the from end"),
        ("branches", "current_to", -1, "current at the to end"),
        ("branches", "angle_min", 180 / np.pi, "minimum angle difference"),
        ("branches", "angle_max", -180 / np.pi, "maximum angle difference"),
        ("generators", "lower", 1, "minimum"),
        ("generators", "upper", -1, "maximum"),
    ],
)
def test_moving_an_active_limit_violates_it_by_that_much(table, column, step, limit):
    network, point = random_network(np.random.default_rng(2), 12, ["current_limits", "taps"], active=1)
    moved = getattr(getattr(network, table), column) + 2e-6 * step
    assessment = assess(changed(network, table, **{column: moved}), point)
    assert not assessment.feasible
    assert assessment.worst(1)[0].limit.startswith(limit)
    assert assessment.max_violation == pytest.approx(2e-6, rel=1e-5)


def test_worst_names_elements_in_order(plain):
    network, point = plain
    load = network.buses.load + np.array([0, 0.1, 0, 0.3j, 0, 0])
    worst = assess(changed(network, "buses", load=load), point).worst(2)
    assert [one.element for one in worst] == [f"bus {network.buses.number[k]}" for k in (3, 1)]
    assert [one.amount for one in worst] == pytest.approx([0.3, 0.1])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_coupling_is_violated_by_a_distance_whatever_its_scale(plain, scale):
    network, point = plain
    weights = scale * np.array([[3.0, 4.0]])
    row = weights @ point.output[:2]
    tie = Couplings(("tie",), np.array([[0, 1]]), weights, row + 0.5 * scale, row + np.inf)
    assert assess(replace(network, couplings=tie), point).max_violation == pytest.approx(0.1)


def test_one_reference_is_a_convention_and_a_second_is_a_constraint(plain):
    network, point = plain
    turned = replace(point, voltage=point.voltage * np.exp(2j))
    angle = np.degrees(np.angle(point.voltage))
    two = changed(network, "buses", reference=np.arange(6) % 3 == 1, angle=angle)
    assert assess(network, turned).feasible
    assert assess(two, turned).feasible
    worst = assess(changed(two, "buses", angle=angle + np.arange(6)), point).worst(1)[0]
    assert (worst.limit, worst.amount) == ("reference angle", pytest.approx(np.radians(3)))


def test_malformed_points_are_never_feasible(plain):
    network, point = plain
    voltage, output = point.voltage, point.output
    for bad in [
        (voltage[:-1], output),
        (voltage[:, None], output),
        (voltage, output[:1]),
        (voltage, output + 1j),
        (voltage * np.nan, output),
        (voltage, output * np.inf),
        (voltage * 1e200, output),
        (voltage, output * 1e300),
    ]:
        assessment = assess(network, OperatingPoint(*bad))
        assert not assessment.feasible
        assert assessment.max_violation > 1e100


def test_islands_match_scipy_and_anchors_prefer_references():
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rng = np.random.default_rng(3)
    network, _ = random_network(rng, buses=30)
    for _ in range(20):
        ends = rng.integers(30, size=(2, 18))
        network = changed(network, "branches", from_bus=ends[0], to_bus=ends[1])
        network = changed(network, "buses", reference=rng.random(30) < 0.2)
        expected = connected_components(coo_array((np.ones(18), ends), shape=(30, 30)), directed=False)[1]
        assert islands(network).tolist() == expected.tolist()
        for bus, anchor in enumerate(anchors(network)):
            members = np.flatnonzero(expected == expected[bus])
            assert anchor == [*members[network.buses.reference[members]], *members][0]
