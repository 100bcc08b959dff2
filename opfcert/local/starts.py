"""Starting points for the local solver."""

import numpy as np

from opfcert.grid.admittance import bus_demand, bus_supply
from opfcert.grid.network import Network, OperatingPoint
from opfcert.grid.topology import anchors

_WIDEST_SWING = 0.5  # radians across a branch; from much more, Ipopt rarely finds its way back


def flat_start(network: Network) -> OperatingPoint:
    """Voltages in mid range, as level as taps and phase shifts allow, and outputs in mid range."""
    buses = network.buses
    lower, upper = _output_box(network)
    middle = np.where(
        buses.vmin < 0.5 * buses.vmax, np.clip(1, buses.vmin, buses.vmax), (buses.vmin + buses.vmax) / 2
    )
    return OperatingPoint(_level_voltages(network, middle, np.zeros(len(buses))), (lower + upper) / 2)


def random_start(network: Network, seed: int) -> OperatingPoint:
    """Magnitudes, angles and outputs drawn at random, then smoothed across the stiffest branches."""
    rng, buses = np.random.default_rng(seed), network.buses
    magnitude = rng.uniform(np.maximum(buses.vmin, buses.vmax / 2), buses.vmax)
    injection = rng.normal(0, rng.uniform(0.1, 2), len(buses))
    return OperatingPoint(_level_voltages(network, magnitude, injection), rng.uniform(*_output_box(network)))


def start_from_voltages(network: Network, voltage: np.ndarray) -> OperatingPoint:
    """These voltages moved inside their limits, with the outputs that come nearest to balancing them."""
    buses, generators = network.buses, network.generators
    voltage = np.where(np.isfinite(voltage), voltage, 1.0)
    voltage = np.clip(abs(voltage), buses.vmin, buses.vmax) * np.exp(1j * np.angle(voltage))
    lower, upper = _output_box(network)
    middle, width = (lower + upper) / 2, upper - lower
    lacking = (bus_demand(network, voltage) - bus_supply(network, middle))[generators.bus]
    room = bus_supply(network, width)[generators.bus]
    share = width / np.maximum(np.concatenate([room.real, room.imag]), 1e-12)
    output = middle + share * np.concatenate([lacking.real, lacking.imag])
    return OperatingPoint(voltage, np.clip(output, generators.lower, generators.upper))


def _output_box(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The output limits, with infinite or huge ones drawn in to the size of the whole load."""
    generators = network.generators
    reach = 1 + abs(network.buses.load).sum()
    nearest = np.clip(0, generators.lower, generators.upper)
    return np.maximum(generators.lower, nearest - reach), np.minimum(generators.upper, nearest + reach)


def _level_voltages(network: Network, magnitude: np.ndarray, injection: np.ndarray) -> np.ndarray:
    """Voltages near these magnitudes that drive little current, apart from a DC flow of the injections.

    Equal voltages would drive thousands of per unit through a stiff transformer or phase shifter. So the
    logarithms u of the voltages minimise Σ |y| |u_from - log(tap) - u_to|², plus a pull on each bus.
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    buses, branches = network.buses, network.branches
    rows = np.tile(np.arange(len(branches)), 2)
    ends = np.concatenate([branches.from_bus, branches.to_bus])
    incidence = coo_array((np.repeat([1.0, -1.0], len(branches)), (rows, ends)), (len(branches), len(buses)))
    weighted = incidence.T @ diags_array(np.clip(1 / abs(branches.impedance), 1e-3, 1e8))
    laplacian = weighted @ incidence

    def level(
        steps: np.ndarray, pull: np.ndarray, target: np.ndarray, source: np.ndarray | float
    ) -> np.ndarray:
        return spsolve((laplacian + diags_array(pull)).tocsc(), weighted @ steps + pull * target + source)

    anchor = anchors(network)
    fixed = buses.reference | (anchor == np.arange(len(buses)))
    injection = injection - (np.bincount(anchor, injection) / np.maximum(np.bincount(anchor), 1))[anchor]
    shift = np.radians(branches.shift + 180 * (branches.ratio < 0))
    angle = level(shift, 1e8 * fixed, np.radians(buses.angle), 0.0)
    if injection.any():
        swing = level(0 * shift, 1e8 * fixed, 0 * angle, injection)
        angle += swing * _WIDEST_SWING / abs(incidence @ swing).max(initial=_WIDEST_SWING)
    pull = 1 / np.clip(buses.vmax - buses.vmin, 1e-3, 1) ** 2 / 25
    size = np.exp(level(np.log(abs(branches.ratio)), pull, np.log(magnitude), 0.0))
    return np.clip(size, buses.vmin, buses.vmax) * np.exp(1j * angle)
