"""A program with its cost, each block and each equality scaled to a largest number of 1."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from opfcert.sdp.program import Program
from opfcert.sdp.slots import Slots


@dataclass(frozen=True)
class Scales:
    """What the cost, each block and each equality are divided by."""

    cost: float
    blocks: np.ndarray
    equalities: np.ndarray


def choose_scales(program: Program, slots: Slots) -> Scales:
    """The largest magnitude in each, constants included, or 1 where all are zero."""
    coefficients, equalities = program.coefficients, program.equalities
    blocks = np.maximum(
        _largest(coefficients.data, coefficients.indptr[slots.start]), _largest(program.constant, slots.start)
    )
    rows = np.maximum(_largest(equalities.data, equalities.indptr), np.abs(program.rhs))
    cost = float(np.abs(program.cost).max(initial=0.0))
    return Scales(cost or 1.0, np.where(blocks > 0, blocks, 1.0), np.where(rows > 0, rows, 1.0))


def scale_rows(matrix: scipy.sparse.csr_array, factors: np.ndarray) -> scipy.sparse.csr_array:
    """Multiply each row by its factor, keeping the order of the entries."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def _largest(values: np.ndarray, start: np.ndarray) -> np.ndarray:
    largest = np.zeros(len(start) - 1)
    filled = np.flatnonzero(np.diff(start))
    largest[filled] = np.maximum.reduceat(np.abs(values), start[filled])
    return largest
