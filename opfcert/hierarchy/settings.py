"""Which relaxation to build."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Settings:
    """The defaults give the sparse hierarchy with nothing added."""

    order: int | None = 1  # None is the minimum initial step: each clique takes the least order it needs
    correlative: bool = True  # otherwise all variables form one clique
    sparse_order: int = 1  # steps of term sparsity; 0 for none
    chordal: str = "max"  # the extension of the term graphs, "max" or "min"
    symmetry: bool = True  # split blocks by phase invariance and by sign symmetries
    normal: bool = False  # add a normal block to each clique above order 1
    everywhere: bool = False  # localize a constraint in every clique that holds it, not in one
    focus: tuple[np.ndarray, ...] = ()  # sets of complex variables that also get a dense order 2


class TooLarge(Exception):
    """A relaxation that would not fit in memory, found out before it was built."""

    def __init__(self, memory_bytes: float) -> None:
        super().__init__(f"the relaxation needs about {memory_bytes / 1e9:.3g} GB")
        self.memory_bytes = memory_bytes
