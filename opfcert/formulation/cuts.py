"""Constraints that every feasible point satisfies but that a low-order relaxation does not imply."""

from collections.abc import Iterator

import numpy as np

from opfcert.formulation.circuit import Circuit, free_groups, idle_buses
from opfcert.formulation.constraints import squared
from opfcert.formulation.flows import Flows
from opfcert.formulation.limits import Limits, centred_arcs, largest_power, upper_sums
from opfcert.grid.network import Network
from opfcert.polynomial import monomials
from opfcert.polynomial.ball import Ball, down, phasor, up
from opfcert.polynomial.polynomials import Polynomials
from opfcert.polynomial.problem import Family, Role


def branch_current_cuts(circuit: Circuit, flows: Flows, limits: Limits, ends: np.ndarray) -> Family:
    """a b |I|² <= s² (a + b - w), since |I|² <= s²/w and 1/w lies under its secant for w in [a, b]."""
    bus = circuit.near[ends]
    a, b = squared(limits.vmin[bus]), squared(limits.vmax[bus])
    secant = (-flows.square[bus] + (a + b)) * squared(limits.power[ends])
    return Family("branch current", ends, secant - flows.current[ends].abs2() * (a * b), role=Role.CUT)


def lifted_cuts(network: Network, flows: Flows, limits: Limits) -> Iterator[Family]:
    """The lifted nonlinear cuts of Coffrin, Hijazi and Van Hentenryck, on arcs under a half turn."""
    centre, half = centred_arcs(limits)
    branch = np.flatnonzero(half < 90)
    f, t = network.branches.from_bus[branch], network.branches.to_bus[branch]
    low, high, cosine = Ball.of(limits.vmin), Ball.of(limits.vmax), phasor(half[branch]).real
    span = low + high
    cross = (flows.cross[branch] * phasor(-centre[branch])).real * (span[f] * span[t])
    for name, v, other in (("lifted max", high, low), ("lifted min", low, high)):
        squares = flows.square[f] * (v[t] * span[t]) + flows.square[t] * (v[f] * span[f])
        corner = v[f] * v[t]
        cut = cross - (squares + corner * (other[f] * other[t] - corner)) * cosine
        yield Family(name, branch, cut, role=Role.CUT)


def bus_current_cuts(
    network: Network, circuit: Circuit, flows: Flows, limits: Limits, buses: np.ndarray
) -> Iterator[Family]:
    """w |I|² = P² + Q² at a bus: McCormick's planes under the left side, secants over the right."""
    if not len(buses):
        return
    idle = idle_buses(network)[buses]
    yield from _no_current(flows, buses[idle])
    bus = buses[~idle]
    (p_min, q_min), (p_max, q_max) = (x.reshape(2, -1)[:, bus] for x in (limits.net_min, limits.net_max))
    free_p, free_q = free_groups(network).reshape(2, -1)[:, bus]
    secants = _secant(flows.active(bus), p_min, p_max, free_p) + _secant(
        flows.reactive(bus), q_min, q_max, free_q
    )
    least = _least_square(p_min, p_max) + _least_square(q_min, q_max)
    carried = (
        upper_sums(limits.current, circuit.near, len(network.buses))
        + np.abs(network.buses.shunt) * limits.vmax
    )
    with np.errstate(divide="ignore"):
        most = np.minimum(largest_power(limits) / limits.vmin, carried)[bus]
    current = flows.bus_current[bus].abs2()
    for name, w, extreme in (
        ("bus current min", squared(limits.vmin[bus]), down(down(least) / limits.vmax[bus] ** 2)),
        ("bus current max", squared(limits.vmax[bus]), up(most * most)),
    ):
        yield Family(name, bus, secants - current * w - (flows.square[bus] - w) * extreme, role=Role.CUT)


def _secant(value: Polynomials, lower: np.ndarray, upper: np.ndarray, free: np.ndarray) -> Polynomials:
    """Over value² on [lower, upper]. A fixed value gets a constant, which keeps large admittances out."""
    slope = (Ball.of(lower) + upper) * free
    return value * slope - Ball.of(lower) * upper * free + squared(np.maximum(-lower, upper)) * ~free


def _least_square(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.maximum(np.maximum(lower, -upper), 0.0) ** 2


def _no_current(flows: Flows, buses: np.ndarray) -> Iterator[Family]:
    """I·conj(z) = 0 for each variable z in the current I of an idle bus, as element bus·B + variable."""
    current = flows.bus_current[buses]
    variable = monomials.variable_of(current.letters.max(axis=1, initial=0)).astype(int)
    product = current[current.owner] * Polynomials.variables(variable, monomials.CONJUGATE)
    elements = buses[current.owner] * len(flows.voltage) + variable
    yield Family("idle real", elements, product.real, equality=True, role=Role.CUT)
    yield Family("idle imaginary", elements, product.imag, equality=True, role=Role.CUT)
