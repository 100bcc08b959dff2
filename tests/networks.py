"""Seeded random networks, each built around a point that is feasible by construction.

The physics is written out again here, so that it also tests `opfcert.grid`.
"""

from dataclasses import replace

import numpy as np

from opfcert.grid.network import Branches, Buses, Costs, Couplings, Generators, Network, OperatingPoint

FEATURES = frozenset(
    {"taps", "shifts", "parallel", "negative_reactance", "tiny_impedance", "wide_angles", "unrated"}
    | {"current_limits", "infinite_limits", "idle", "several_generators", "pinned", "islands", "references"}
    | {"cubic", "concave", "piecewise", "reactive_costs", "couplings"}
)


def random_network(rng, buses=6, features=FEATURES, active=0.25):
    """A network and a feasible point of it. Each of `features` appears at random, and no other does.

    A limit is met exactly with probability `active`, and is otherwise as often tight as loose. With
    `active=0` every inequality holds strictly, pinned voltages aside, which local solvers like.
    """
    draw = Draw(rng, features, active)
    while True:
        island, branches, voltage = draw.circuit(buses)
        shunt = draw.sometimes(buses, 0.3) * draw.complex(buses, (0, 0.05), (-0.2, 0.2))
        leader = np.diff(island, prepend=-1) != 0
        idle = draw.where("idle", buses, 0.3) & ~leader
        admittance = bus_admittance(branches, shunt)
        voltage[idle] = 0
        voltage[idle] = np.linalg.solve(admittance[idle][:, idle], -admittance[idle] @ voltage)
        if np.all(abs(abs(voltage) - 1) < 0.3):  # series resonance can put an idle bus anywhere
            break
    generator_bus = np.flatnonzero(leader | (draw.sometimes(buses, 0.4) & ~idle))
    extra = np.repeat(generator_bus, 2)[draw.where("several_generators", 2 * len(generator_bus), 0.2)]
    generator_bus = rng.permutation(np.concatenate([generator_bus, extra]))
    power = draw.complex(len(generator_bus), (0, 2), (-0.5, 1))
    load = -voltage * (admittance @ voltage).conj()
    np.add.at(load, generator_bus, power)
    load[idle] = 0
    output = np.concatenate([power.real, power.imag])
    network = Network(
        100.0,
        draw.buses(voltage, load, shunt, leader),
        draw.limited(branches, voltage),
        draw.generators(generator_bus, output),
        draw.costs(output),
        draw.couplings(output),
    )
    return network, OperatingPoint(voltage, output)


def two_buses(load=1.0, prices=(10.0, 30.0)):
    """A generator at each end of a lossless, unlimited line of reactance 0.1, and a load at the second.

    Both voltages are pinned at 1, so the line carries 10 sin(angle) and optima have closed forms.
    """
    one, none = np.ones(1), np.zeros(0)
    return Network(
        100.0,
        Buses(
            number=np.array([1, 2]),
            load=np.array([0, load], dtype=complex),
            shunt=np.zeros(2, dtype=complex),
            vmin=np.ones(2),
            vmax=np.ones(2),
            reference=np.array([True, False]),
            angle=np.zeros(2),
        ),
        Branches(
            name=("branch 1",),
            from_bus=np.array([0]),
            to_bus=np.array([1]),
            impedance=0.1j * one,
            shunt_from=0j * one,
            shunt_to=0j * one,
            ratio=one,
            shift=0 * one,
            rating=np.inf * one,
            current_from=np.inf * one,
            current_to=np.inf * one,
            angle_min=-180 * one,
            angle_max=180 * one,
        ),
        Generators(("generator 1", "generator 2"), np.arange(2), np.array([0.0, 0, -5, -5]), np.full(4, 5.0)),
        Costs(np.array([[0, price] for price in (*prices, 0.0, 0.0)]), none.astype(int), none, none),
        Couplings((), np.zeros((0, 2), dtype=int), np.zeros((0, 2)), none, none),
    )


def changed(network, table, **columns):
    """A copy of the network with some columns of one table replaced."""
    return replace(network, **{table: replace(getattr(network, table), **columns)})


def end_currents(branches, at_from, at_to):
    """Currents into a pi section behind an ideal transformer, from the circuit rather than its matrix."""
    tap = branches.ratio * np.exp(1j * np.radians(branches.shift))
    inner = at_from / tap
    series = (inner - at_to) / branches.impedance
    return (series + branches.shunt_from * inner) / tap.conj(), branches.shunt_to * at_to - series


def bus_admittance(branches, shunt):
    matrix = np.diag(shunt)
    for column, unit in ((branches.from_bus, (1, 0)), (branches.to_bus, (0, 1))):
        into_from, into_to = end_currents(branches, *unit)
        np.add.at(matrix, (branches.from_bus, column), into_from)
        np.add.at(matrix, (branches.to_bus, column), into_to)
    return matrix


class Draw:
    def __init__(self, rng, features, active):
        assert set(features) <= FEATURES, set(features) - FEATURES
        self.rng, self.features, self.active = rng, features, active

    def sometimes(self, count, chance):
        return self.rng.random(count) < chance

    def where(self, feature, count, chance):
        return self.sometimes(count, chance) & (feature in self.features)

    def complex(self, count, real, imaginary):
        return self.rng.uniform(*real, count) + 1j * self.rng.uniform(*imaginary, count)

    def margin(self, count, loose):
        """Distances from the point to limits: none, tight or loose."""
        size = loose * self.rng.uniform(0.1, 1, count) * np.where(self.sometimes(count, 0.5), 0.05, 1)
        return np.where(self.sometimes(count, self.active), 0, size)

    def ends(self, size):
        """Island labels and pairs of buses: first a spanning forest, parents first, then the meshes."""
        split = size > 3 and self.where("islands", 1, 0.25)[0]
        second = self.rng.integers(2, size) if split else size
        island = (np.arange(size) >= second).astype(int)
        pairs = [(self.rng.integers(second * island[k], k), k) for k in range(1, size) if k != second]
        tree = len(pairs)
        for first, last in np.sort(self.rng.integers(size, size=(size, 2))):
            if first != last and island[first] == island[last] and (first, last) not in pairs:
                pairs.append((first, last))
        pairs = np.array(pairs, dtype=int).reshape(-1, 2)
        return island, np.concatenate([pairs, pairs[self.where("parallel", len(pairs), 0.2)]]), tree

    def circuit(self, size):
        """Branches without limits, and voltages that drive moderate currents through them."""
        rng = self.rng
        island, pairs, tree = self.ends(size)
        count = len(pairs)
        turned = self.sometimes(count, 0.5)
        impedance = self.complex(count, (0, 0.06), (0.04, 0.4))
        impedance.real[self.sometimes(count, 0.15)] = 0
        impedance.imag[self.where("negative_reactance", count, 0.1)] *= -0.5
        impedance[:tree][self.where("tiny_impedance", tree, 0.12)] *= 1e-3
        charging = 1j * rng.uniform(0, 0.1, count) * self.sometimes(count, 0.6)
        uneven = self.where("taps", count, 0.15) * self.complex(count, (0, 0.02), (-0.03, 0.03))
        unlimited = np.full(count, np.inf)
        branches = Branches(
            name=tuple(f"branch {k + 1}" for k in range(count)),
            from_bus=np.where(turned, pairs[:, 1], pairs[:, 0]),
            to_bus=np.where(turned, pairs[:, 0], pairs[:, 1]),
            impedance=impedance,
            shunt_from=charging + uneven,
            shunt_to=charging,
            ratio=1 + self.where("taps", count, 0.3) * rng.uniform(-0.08, 0.08, count),
            shift=self.where("shifts", count, 0.2) * rng.uniform(-20, 20, count),
            rating=unlimited,
            current_from=unlimited,
            current_to=unlimited,
            angle_min=np.full(count, -180.0),
            angle_max=np.full(count, 180.0),
        )
        voltage = rng.uniform(0.95, 1.05, size) * np.exp(1j * rng.uniform(-np.pi, np.pi, size))
        tap = branches.ratio * np.exp(1j * np.radians(branches.shift))
        drop = abs(impedance) * self.complex(count, (-0.2, 0.2), (-1.2, 1.2))
        for k, (parent, child) in enumerate(pairs[:tree]):
            voltage[child] = voltage[parent] * np.exp(drop[k]) * (tap[k] if turned[k] else 1 / tap[k])
        return island, branches, voltage

    def limited(self, branches, voltage):
        count = len(branches)
        at_from, at_to = voltage[branches.from_bus], voltage[branches.to_bus]
        into_from, into_to = end_currents(branches, at_from, at_to)
        flow = np.maximum(abs(at_from * into_from), abs(at_to * into_to))
        angle = np.degrees(np.angle(at_from * at_to.conj()))
        reach = self.margin((2, count), 30) + self.where("wide_angles", (2, count), 0.25) * self.rng.uniform(
            40, 220, (2, count)
        )
        reach[:, self.where("wide_angles", count, 0.2)] = 360
        capped = self.where("current_limits", count, 0.3)

        def above(value, present):
            # A limit of nearly zero, on a dead end, has no interior and occurs in no real case.
            return np.where(present, np.maximum(value + self.margin(count, 1), 0.01), np.inf)

        return replace(
            branches,
            rating=above(flow, ~self.where("unrated", count, 0.3)),
            current_from=above(abs(into_from), capped),
            current_to=above(abs(into_to), capped),
            angle_min=np.maximum(angle - reach[0], -180),
            angle_max=np.minimum(angle + reach[1], 180),
        )

    def buses(self, voltage, load, shunt, leader):
        count = len(voltage)
        free = ~self.where("pinned", count, 0.1)
        reference = leader & ~self.where("references", count, 0.15) | self.where("references", count, 0.08)
        return Buses(
            number=self.rng.permutation(3 * count)[:count] + 1,
            load=load,
            shunt=shunt,
            vmin=abs(voltage) - free * self.margin(count, 0.12),
            vmax=abs(voltage) + free * self.margin(count, 0.12),
            reference=reference,
            angle=np.where(reference, np.degrees(np.angle(voltage)), 0),
        )

    def generators(self, bus, output):
        reach = self.margin((2, len(output)), 2)
        reach[self.where("infinite_limits", reach.shape, 0.12)] = np.inf
        names = tuple(f"generator {k + 1}" for k in range(len(bus)))
        return Generators(names, bus, output - reach[0], output + reach[1])

    def costs(self, output):
        rng, count = self.rng, len(output)
        priced = (np.arange(count) < count // 2) | self.where("reactive_costs", count, 0.2)
        polynomial = rng.uniform(0, 1, (count, 4)) * [100, 4000, 600, 100] * priced[:, None]
        polynomial[:, 2] *= self.sometimes(count, 0.7) * np.where(self.where("concave", count, 0.15), -1, 1)
        polynomial[:, 3] *= self.where("cubic", count, 0.15)
        pieced = np.flatnonzero(priced & self.where("piecewise", count, 0.2))
        polynomial[pieced[self.sometimes(len(pieced), 0.7)]] = 0
        owner = np.repeat(pieced, 3)
        # Tangents of a parabola near the point, so that each piece is the largest somewhere.
        touch = output[owner] + rng.uniform(-1, 1, len(owner))
        width = 4 if polynomial[:, 3].any() else 3
        return Costs(polynomial[:, :width], owner, 2000 + 1000 * touch, -500 * touch**2)

    def couplings(self, output):
        """Capability curves and power factors tie P to Q; DC lines tie two generators' P."""
        count = len(output) // 2
        first = np.flatnonzero(self.where("couplings", count, 0.25))
        across = self.sometimes(len(first), 0.3) & (count > 1)
        outputs = np.stack([first, np.where(across, (first + 1) % count, first + count)], axis=1)
        weights = np.stack([self.rng.uniform(-1, 1, len(first)), np.ones(len(first))], axis=1)
        reach = self.margin((2, len(first)), 1)
        reach[self.rng.integers(2), self.sometimes(len(first), 0.5)] = np.inf
        reach[:, across | self.sometimes(len(first), 0.3)] = 0
        row = (weights * output[outputs]).sum(axis=1)
        names = tuple(f"coupling {k + 1}" for k in range(len(first)))
        return Couplings(names, outputs, weights, row - reach[0], row + reach[1])
