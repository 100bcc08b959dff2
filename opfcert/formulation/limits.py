"""Limits that hold at every feasible point: those stated, and those that they imply."""

from dataclasses import dataclass, replace

import numpy as np

from opfcert.formulation.circuit import Circuit, group_loads, output_groups
from opfcert.grid.network import Network
from opfcert.polynomial.ball import Ball, arcsine_upper, down, up

_PROPAGATION_ROUNDS = 8


@dataclass(frozen=True)
class Limits:
    """Bounds rounded outwards, and infinite where there is none."""

    vmin: np.ndarray  # per bus
    vmax: np.ndarray
    net_min: np.ndarray  # generation less load, per group
    net_max: np.ndarray
    angle_min: np.ndarray  # per branch
    angle_max: np.ndarray
    power: np.ndarray  # per branch end
    current: np.ndarray


def stated_limits(network: Network) -> Limits:
    buses, branches, generators = network.buses, network.branches, network.generators
    group = np.concatenate((output_groups(network), np.arange(2 * len(buses))))
    load = group_loads(network)
    return Limits(
        buses.vmin,
        buses.vmax,
        -upper_sums(np.concatenate((-generators.lower, load)), group, len(load)),
        upper_sums(np.concatenate((generators.upper, -load)), group, len(load)),
        branches.angle_min,
        branches.angle_max,
        np.tile(branches.rating, 2),
        np.concatenate((branches.current_from, branches.current_to)),
    )


def upper_sums(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """An upper bound on each group's sum of values, some of which may be +inf."""
    finite = np.isfinite(values)
    total = Ball.of(np.where(finite, values, 0.0)).sum_by(group, count).upper
    return np.where(np.bincount(group, ~finite, count) > 0, np.inf, total)


def upper_sums_of_others(values: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """For each value, an upper bound on the sum of the others in its group."""
    finite = np.isfinite(values)
    kept = np.where(finite, values, 0.0)
    others = (Ball.of(kept).sum_by(group, count)[group] - kept).upper
    return np.where(np.bincount(group, ~finite, count)[group] > ~finite, np.inf, others)


def largest_power(limits: Limits) -> np.ndarray:
    """An upper bound on each bus's |generation - load|."""
    active, reactive = np.maximum(np.abs(limits.net_min), np.abs(limits.net_max)).reshape(2, -1)
    return up(np.sqrt(active * active + reactive * reactive))


def implied_limits(network: Network, circuit: Circuit, limits: Limits) -> Limits:
    """Tighter limits, all of them finite, from Ohm's and Kirchhoff's laws alone."""
    with np.errstate(divide="ignore", over="ignore"):
        ohm = up(
            circuit.own.modulus * limits.vmax[circuit.near]
            + circuit.mutual.modulus * limits.vmax[circuit.far]
        )
        limits = replace(limits, current=np.minimum(limits.current, ohm))
        for _ in range(_PROPAGATION_ROUNDS):
            limits = _across_branches(network, _across_buses(network, circuit, limits))
        return _with_implied_angles(network, _with_implied_generation(network, circuit, limits))


def _across_buses(network: Network, circuit: Circuit, limits: Limits) -> Limits:
    """An end carries no more than its bus and the bus's other ends can supply."""
    near, count = circuit.near, len(network.buses)
    shunt, supply = np.abs(network.buses.shunt), largest_power(limits)

    def balanced(flow: np.ndarray, own: np.ndarray) -> np.ndarray:
        return np.minimum(flow, up(own[near] + upper_sums_of_others(flow, near, count)))

    power = np.minimum(limits.power, up(limits.current * limits.vmax[near]))
    power = balanced(power, supply + shunt * limits.vmax**2)
    current = np.minimum(limits.current, up(up(power) / limits.vmin[near]))
    return replace(limits, power=power, current=balanced(current, supply / limits.vmin + shunt * limits.vmax))


def _shunt_currents(network: Network, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """Upper bounds on the currents in each branch's two shunts, both behind its transformer."""
    branches = network.branches
    return (
        np.abs(branches.shunt_from) * limits.vmax[branches.from_bus] / np.abs(branches.ratio),
        np.abs(branches.shunt_to) * limits.vmax[branches.to_bus],
    )


def _series_current(network: Network, limits: Limits) -> np.ndarray:
    (at_from, at_to), (from_shunt, to_shunt) = limits.current.reshape(2, -1), _shunt_currents(network, limits)
    return up(np.minimum(at_from * np.abs(network.branches.ratio) + from_shunt, at_to + to_shunt))


def _across_branches(network: Network, limits: Limits) -> Limits:
    series, (from_shunt, to_shunt) = _series_current(network, limits), _shunt_currents(network, limits)
    ends = np.concatenate(((series + from_shunt) / np.abs(network.branches.ratio), series + to_shunt))
    return replace(limits, current=np.minimum(limits.current, up(ends)))


def largest_drop(network: Network, limits: Limits) -> np.ndarray:
    """An upper bound on each branch's |V_from/tap - V_to|."""
    return up(np.abs(network.branches.impedance) * _series_current(network, limits))


def _with_implied_generation(network: Network, circuit: Circuit, limits: Limits) -> Limits:
    carried = upper_sums(limits.power, circuit.near, len(network.buses))
    reach = np.tile(up(carried + np.abs(network.buses.shunt) * limits.vmax**2), 2)
    return replace(
        limits, net_min=np.maximum(limits.net_min, -reach), net_max=np.minimum(limits.net_max, reach)
    )


def _with_implied_angles(network: Network, limits: Limits) -> Limits:
    """|V_from/tap - V_to| >= 2 √(|V_from V_to|/ratio) |sin((angle - shift)/2)|."""
    branches = network.branches
    least = np.sqrt(limits.vmin[branches.from_bus] * limits.vmin[branches.to_bus] / np.abs(branches.ratio))
    reach = 2 * arcsine_upper(up(largest_drop(network, limits) / (2 * least)))
    reach = np.where(branches.ratio > 0, reach, np.inf)
    return narrowed_angles(limits, down(branches.shift - reach), up(branches.shift + reach))


def narrowed_angles(limits: Limits, lower: np.ndarray, upper: np.ndarray) -> Limits:
    """Intersect each branch's arc with another, unless that one wraps round or the two do not meet."""
    angle_min, angle_max = np.maximum(limits.angle_min, lower), np.minimum(limits.angle_max, upper)
    usable = (lower > -180) & (upper < 180) & (angle_min <= angle_max)
    return replace(
        limits,
        angle_min=np.where(usable, angle_min, limits.angle_min),
        angle_max=np.where(usable, angle_max, limits.angle_max),
    )


def centred_arcs(limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """A centre and a half-width whose arc holds each branch's."""
    centre = (limits.angle_min + limits.angle_max) / 2
    return centre, up(np.maximum(limits.angle_max - centre, centre - limits.angle_min))
