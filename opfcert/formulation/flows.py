"""Currents and powers as polynomials in the problem's variables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from opfcert.formulation.circuit import Circuit
from opfcert.grid.network import Network
from opfcert.polynomial.polynomials import Polynomials


@dataclass(frozen=True)
class Flows:
    voltage: Polynomials  # per bus
    square: Polynomials  # |V|²
    bus_current: Polynomials  # into the bus's shunt and branches
    net: Polynomials  # generation less load, per group
    cross: Polynomials  # V_from conj(V_to), per branch
    current: Polynomials  # per branch end
    power: Polynomials

    @staticmethod
    def of(network: Network, circuit: Circuit, voltage: Polynomials) -> Flows:
        current = voltage[circuit.near] * circuit.own + voltage[circuit.far] * circuit.mutual
        bus_current = current.sum_by(circuit.near, len(voltage)) + voltage * network.buses.shunt
        net = voltage * bus_current.conj()
        return Flows(
            voltage,
            voltage.abs2(),
            bus_current,
            Polynomials.concatenate([net.real, net.imag]),
            voltage[network.branches.from_bus] * voltage[network.branches.to_bus].conj(),
            current,
            voltage[circuit.near] * current.conj(),
        )

    def active(self, buses: np.ndarray) -> Polynomials:
        return self.net[buses]

    def reactive(self, buses: np.ndarray) -> Polynomials:
        return self.net[buses + len(self.voltage)]
