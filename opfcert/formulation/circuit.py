"""A network's admittances, enclosed, by branch end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from opfcert.grid.network import Network
from opfcert.polynomial.ball import Ball, phasor


@dataclass(frozen=True)
class Circuit:
    """Of L branches, end l is the from end of branch l and end L + l its to end.

    The current entering an end is `own`·V[near] + `mutual`·V[far].
    """

    near: np.ndarray
    far: np.ndarray
    own: Ball
    mutual: Ball
    tap: Ball  # per branch

    @staticmethod
    def of(network: Network) -> Circuit:
        branches = network.branches
        series = Ball.of(branches.impedance).reciprocal()
        tap = phasor(branches.shift) * branches.ratio
        inverse = tap.reciprocal()
        return Circuit(
            np.concatenate((branches.from_bus, branches.to_bus)),
            np.concatenate((branches.to_bus, branches.from_bus)),
            Ball.concatenate(
                [(series + branches.shunt_from) * inverse * inverse.conj(), series + branches.shunt_to]
            ),
            -Ball.concatenate([series * inverse.conj(), series * inverse]),
            tap,
        )


def output_groups(network: Network) -> np.ndarray:
    """The *group* of each output. Of B buses, group b is the active power at bus b and B + b the reactive."""
    return np.concatenate((network.generators.bus, network.generators.bus + len(network.buses)))


def group_loads(network: Network) -> np.ndarray:
    return np.concatenate((network.buses.load.real, network.buses.load.imag))


def free_groups(network: Network) -> np.ndarray:
    """Whether each group has an output that can vary."""
    varies = network.generators.lower != network.generators.upper
    return np.bincount(output_groups(network), varies, 2 * len(network.buses)) > 0


def idle_buses(network: Network) -> np.ndarray:
    """Whether each bus is known to draw no current: it exchanges no power, at a voltage that is not zero."""
    generators = network.generators
    idle = (network.buses.load == 0) & (network.buses.vmin > 0)
    idle[np.tile(generators.bus, 2)[(generators.lower != 0) | (generators.upper != 0)]] = False
    return idle
