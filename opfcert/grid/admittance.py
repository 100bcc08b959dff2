"""Currents and powers from bus voltages."""

import numpy as np

from opfcert.grid.network import Branches, Network


def branch_admittances(branches: Branches) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """(Yff, Yft, Ytf, Ytt), so that I_from = Yff V_from + Yft V_to and I_to = Ytf V_from + Ytt V_to."""
    series = 1 / branches.impedance
    tap = branches.ratio * np.exp(1j * np.radians(branches.shift))
    return (
        (series + branches.shunt_from) / branches.ratio**2,
        -series / tap.conj(),
        -series / tap,
        series + branches.shunt_to,
    )


def branch_currents(branches: Branches, voltage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The current into each branch at its from end and at its to end."""
    yff, yft, ytf, ytt = branch_admittances(branches)
    at_from, at_to = voltage[branches.from_bus], voltage[branches.to_bus]
    return yff * at_from + yft * at_to, ytf * at_from + ytt * at_to


def bus_demand(network: Network, voltage: np.ndarray) -> np.ndarray:
    """The complex power that generators must supply at each bus: its load, its shunt and its branches."""
    branches = network.branches
    current_from, current_to = branch_currents(branches, voltage)
    current = (network.buses.shunt * voltage).astype(complex)
    np.add.at(current, branches.from_bus, current_from)
    np.add.at(current, branches.to_bus, current_to)
    return network.buses.load + voltage * current.conj()


def bus_supply(network: Network, output: np.ndarray) -> np.ndarray:
    """The complex power that generators do supply at each bus."""
    active, reactive = output.reshape(2, -1)
    supply = np.zeros(len(network.buses), complex)
    np.add.at(supply, network.generators.bus, active + 1j * reactive)
    return supply
