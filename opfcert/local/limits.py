"""How near a point is to each branch limit. Few ever bind, so the model takes them on demand."""

from enum import IntEnum

import numpy as np

from opfcert.grid.admittance import branch_currents
from opfcert.grid.network import Branches


class Limit(IntEnum):
    RATING_FROM = 0
    RATING_TO = 1
    CURRENT_FROM = 2
    CURRENT_TO = 3
    ANGLE_MIN = 4
    ANGLE_MAX = 5


def loading(branches: Branches, voltage: np.ndarray) -> np.ndarray:
    """Per `Limit` and branch, the share of the limit in use: above 1 if violated, 0 if there is none.

    An angle is measured round the circle from the middle of its range, and loads only the nearer end.
    """
    ends = voltage[np.stack([branches.from_bus, branches.to_bus])]
    current = abs(np.stack(branch_currents(branches, voltage)))
    middle = np.radians(branches.angle_max + branches.angle_min) / 2
    half = np.radians(branches.angle_max - branches.angle_min) / 2
    offset = np.angle(ends[0] * ends[1].conj() * np.exp(-1j * middle))
    half[half >= np.pi] = np.inf
    used = np.vstack([abs(ends) * current, current, -offset, offset])
    allowed = np.vstack(
        [branches.rating, branches.rating, branches.current_from, branches.current_to, half, half]
    )
    return np.maximum(used, 0) / np.maximum(allowed, 1e-12)


def stated(branches: Branches) -> np.ndarray:
    """Per `Limit` and branch, whether there is such a limit."""
    flows = np.isfinite([branches.rating, branches.rating, branches.current_from, branches.current_to])
    angles = branches.angle_max - branches.angle_min < 360
    return np.vstack([flows, angles, angles])
