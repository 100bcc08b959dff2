"""64-bit fingerprints of monomials that add when the monomials multiply.

A collision could only join, split or drop a block, which changes a bound's strength, not its validity.
"""

import numpy as np


def mixed(values: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser, which scatters integers and keeps 0 at 0."""
    x = values.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def fingerprints(letters: np.ndarray) -> np.ndarray:
    return mixed(letters).sum(axis=1, dtype=np.uint64)
