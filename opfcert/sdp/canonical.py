"""A program in the form that both back ends start from, and the duals that need no solver."""

import dataclasses

import numpy as np
import scipy.sparse

from opfcert.sdp.program import Dual, Program, Solution, Status


def canonical(program: Program) -> Program:
    """The same program with sorted, summed coefficients and the array types that the kernels expect."""
    return dataclasses.replace(
        program,
        cost=np.asarray(program.cost, float),
        sizes=np.asarray(program.sizes, np.int64),
        hermitian=np.asarray(program.hermitian, bool),
        constant=np.asarray(program.constant, float),
        coefficients=_summed(program.coefficients),
        equalities=_summed(program.equalities),
        rhs=np.asarray(program.rhs, float),
    )


def unsolved(program: Program, status: Status) -> Solution:
    """The zero dual, whose bound comes from the box alone."""
    dual = Dual(np.zeros(int(np.sum(program.sizes**2)), complex), np.zeros(len(program.rhs)))
    costly = program.cost != 0
    bound = program.offset - float(np.abs(program.cost[costly]) @ program.box[costly])
    return Solution(status, bound, dual, np.zeros(len(program.cost)), program.offset, np.inf, 0)


def contradiction(program: Program) -> Solution | None:
    """The ray of any equalities that say 0 = b for another b."""
    false = (abs(program.equalities).sum(axis=1) == 0) & (program.rhs != 0)
    if not false.any():
        return None
    solution = unsolved(program, Status.INFEASIBLE)
    solution.dual.multipliers[false] = 1 / program.rhs[false]
    return dataclasses.replace(solution, bound=np.inf)


def _summed(matrix: scipy.sparse.sparray) -> scipy.sparse.csr_array:
    matrix = scipy.sparse.csr_array(matrix, dtype=float)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix
