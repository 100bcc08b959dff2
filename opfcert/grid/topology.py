"""Islands, and the bus from which angles are measured in each."""

import numpy as np

from opfcert.grid.network import Network


def islands(network: Network) -> np.ndarray:
    """A label per bus, shared by connected buses: 0, 1, ... in the order of each island's first bus."""
    root = list(range(len(network.buses)))

    def find(bus: int) -> int:
        while root[bus] != bus:
            root[bus] = root[root[bus]]
            bus = root[bus]
        return bus

    for ends in zip(network.branches.from_bus.tolist(), network.branches.to_bus.tolist(), strict=True):
        first, second = sorted(map(find, ends))
        root[second] = first
    return np.unique([find(bus) for bus in range(len(root))], return_inverse=True)[1]


def anchors(network: Network) -> np.ndarray:
    """Per bus, the first reference bus of its island, or the island's first bus if it has no reference.

    Turning an island's voltages together changes no flow, so the anchor's angle is only a convention.
    """
    label = islands(network)
    references_first = np.argsort(~network.buses.reference, kind="stable")
    first = np.unique(label[references_first], return_index=True)[1]
    return references_first[first][label]
