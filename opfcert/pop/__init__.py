"""Lower bounds and minimizers for polynomial problems in complex variables.

z, w = variables("z w")
result = solve(Problem(re(z * conj(w)), [abs2(z) + abs2(w) <= 1]))
"""

from opfcert.errors import InputError
from opfcert.pop.algebra import Constraint, Polynomial, abs2, conj, im, re, variables
from opfcert.pop.parser import parse_problem
from opfcert.pop.problem import Problem
from opfcert.pop.result import Block, Result
from opfcert.pop.solving import solve

__all__ = [
    "Block",
    "Constraint",
    "InputError",
    "Polynomial",
    "Problem",
    "Result",
    "abs2",
    "conj",
    "im",
    "parse_problem",
    "re",
    "solve",
    "variables",
]
