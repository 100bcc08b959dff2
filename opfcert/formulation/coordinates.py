"""Each bus voltage as a linear form in the problem's complex variables, of which there is one per bus."""

from dataclasses import dataclass

import numpy as np

from opfcert.formulation.circuit import Circuit, idle_buses
from opfcert.formulation.limits import Limits, largest_drop
from opfcert.grid.network import Network
from opfcert.polynomial.ball import Ball
from opfcert.polynomial.identity import InvalidProof
from opfcert.polynomial.polynomials import Polynomials

MAX_DEPTH = 12  # of substitutions within substitutions


@dataclass(frozen=True)
class Coordinates:
    voltage: Polynomials
    bound: np.ndarray  # on each variable's modulus


def coordinates(
    network: Network, circuit: Circuit, limits: Limits, drops: np.ndarray, eliminated: np.ndarray
) -> Coordinates:
    """A bus's variable is its voltage, with two exceptions.

    At each branch end in `drops`, the near bus's variable is the drop across the branch as a share of the
    largest possible. Each idle bus in `eliminated` has its voltage given by its neighbours'.
    """
    count = len(network.buses)
    dropped = circuit.near[drops]
    replaced = np.concatenate((dropped, eliminated))
    if len(np.unique(replaced)) < len(replaced):
        raise InvalidProof("the proof replaces one bus's voltage twice")
    if not idle_buses(network)[eliminated].all():
        raise InvalidProof("the proof eliminates a bus that may draw current")

    # V[bus] = scale[bus]·variable[bus] + Σ weight·V[source], over the links of that bus.
    branch = drops % max(len(network.branches), 1)
    ratio = Ball.concatenate([circuit.tap, circuit.tap.reciprocal()])[drops]
    step = Ball.concatenate([circuit.tap, Ball.of(np.ones(len(network.branches)))])[drops]
    variable = Polynomials.variables(np.arange(count))
    own = variable.replaced(dropped, variable[dropped] * (step * largest_drop(network, limits)[branch]))
    own = own.replaced(eliminated, Polynomials.constants(0.0, len(eliminated)).significant())
    ends = np.flatnonzero(np.isin(circuit.near, eliminated))
    diagonal = circuit.own.sum_by(circuit.near, count) + network.buses.shunt
    if not np.isfinite(diagonal[eliminated].reciprocal().radius).all():
        raise InvalidProof("the proof eliminates a bus whose admittances may sum to zero")
    share = -circuit.mutual[ends] * diagonal[circuit.near[ends]].reciprocal()

    bound = limits.vmax.copy()
    bound[dropped] = 1.0
    links = np.concatenate((drops, ends))
    return Coordinates(
        _solved(own, circuit.near[links], circuit.far[links], Ball.concatenate([ratio, share])), bound
    )


def _solved(own: Polynomials, bus: np.ndarray, source: np.ndarray, weight: Ball) -> Polynomials:
    """Solve V[bus] = own[bus] + Σ weight·V[source] by substitution, each bus after its sources."""
    voltage, pending = own, np.isin(np.arange(len(own)), bus)
    for _ in range(MAX_DEPTH):
        if not pending.any():
            break
        ready = pending & (np.bincount(bus, pending[source], len(own)) == 0)
        link = np.flatnonzero(ready[bus])
        voltage = voltage + (voltage[source[link]] * weight[link]).sum_by(bus[link], len(own))
        pending &= ~ready
    if pending.any():
        raise InvalidProof("the proof's substitutions are circular or nested too deeply")
    return voltage
