"""Lists of lists, held as one flat array and the offset of each list."""

import numpy as np


def starts(counts: np.ndarray) -> np.ndarray:
    """The offset of each list, and then the total length."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def ranges(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """All of `range(first[k], first[k] + counts[k])`, one after another."""
    offsets = starts(counts)
    return np.repeat(first - offsets[:-1], counts) + np.arange(offsets[-1])
