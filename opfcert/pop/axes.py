"""Real inequalities that follow from a constraint, exactly.

They are in *axes*: an axis is a variable's modulus, its real part or its imaginary part.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

import numpy as np

from opfcert.polynomial.ball import ROUNDOFF
from opfcert.pop import terms
from opfcert.pop.algebra import Constraint, terms_of
from opfcert.pop.gaussian import Gaussian
from opfcert.pop.terms import Terms

MODULUS, REAL, IMAGINARY = "|", "r", "i"  # an axis is one of these and then the variable's name

# Past these sizes a rule is not tried, which can only leave a variable without a bound.
_MAX_DEGREE_IN_PARTS = 8
_MAX_TERMS_WEIGHED = 100
_MAX_FORM_ROWS = 2000

Inequality = dict[tuple[str, ...], Fraction]  # 0 <= Σ coefficient · product of axes


def _modulus(value: Gaussian) -> Fraction:
    """An upper bound."""
    if not (value.a and value.b):
        return Fraction(abs(value.a + value.b), value.d)
    return Fraction(math.isqrt((value.a**2 + value.b**2) << 128) + 1, value.d << 64)


def _nonnegative(constraint: Constraint) -> list[Terms]:
    """Real-valued polynomials that the constraint keeps at 0 or above."""
    own = terms_of(constraint.polynomial)
    if not constraint.equality:
        return [own]
    parts = [part for part in (terms.real_part(own), terms.imaginary_part(own)) if part]
    return parts + [terms.scaled(part, Gaussian(-1)) for part in parts]


def _axes(monomial: terms.Monomial) -> tuple[str, ...]:
    return tuple(sorted(MODULUS + name for name in monomial[0] + monomial[1]))


def in_moduli(constraint: Constraint) -> Iterator[Inequality]:
    """By the triangle inequality."""
    for polynomial in _nonnegative(constraint):
        inequality: Inequality = defaultdict(Fraction)
        for monomial, value in polynomial.items():
            inequality[_axes(monomial)] += value.real if monomial[0] == monomial[1] else _modulus(value)
        yield inequality
    own = terms_of(constraint.polynomial)
    if constraint.equality and len(own) <= _MAX_TERMS_WEIGHED:  # no term outweighs all the others together
        moduli: Inequality = defaultdict(Fraction)
        for monomial, value in own.items():
            moduli[_axes(monomial)] += _modulus(value)
        for monomial, value in own.items():
            if len(set(axes := _axes(monomial))) == 1:
                at_least = value.squared_modulus / _modulus(value)
                yield {**moduli, axes: moduli[axes] - _modulus(value) - at_least}


def in_parts(constraint: Constraint) -> Iterator[Inequality]:
    """The constraint itself, and again with a definite quadratic form replaced by a share of its diagonal."""

    def factor(name: str, sign: int) -> Terms:
        return {((REAL + name,), ()): Gaussian(1), ((IMAGINARY + name,), ()): Gaussian(0, sign)}

    if terms.degree(terms_of(constraint.polynomial)) > _MAX_DEGREE_IN_PARTS:
        return
    for polynomial in _nonnegative(constraint):
        expanded = terms.total(
            reduce(
                terms.product, [*(factor(n, 1) for n in p), *(factor(n, -1) for n in q)], terms.constant(c)
            )
            for (p, q), c in polynomial.items()
        )
        inequality = {axes: value.real for (axes, _), value in expanded.items()}
        yield inequality
        quadratic: Inequality = {axes: -value for axes, value in inequality.items() if len(axes) == 2}
        if any(a != b for a, b in quadratic) and (share := _diagonal_share(quadratic)) > 0:
            others = {axes: value for axes, value in inequality.items() if len(axes) != 2}
            yield others | {(a, b): -share * value for (a, b), value in quadratic.items() if a == b}


def _diagonal_share(form: Inequality) -> Fraction:
    """A share s such that the quadratic form is at least s times its diagonal; 0 or less if none is found.

    With Q the form scaled to a unit diagonal and L any matrix, Q - tI = L L^T + E, so Q >= (t - |E|) I.
    """
    index = {axis: row for row, axis in enumerate(sorted({axis for axes in form for axis in axes}))}
    size = len(index)
    if size > _MAX_FORM_ROWS or any(form.get((axis, axis), 0) <= 0 for axis in index):
        return Fraction(0)
    matrix = np.eye(size)
    for (a, b), value in form.items():
        if a != b:
            square = min(value**2 / (4 * form[a, a] * form[b, b]), Fraction(1))
            matrix[index[a], index[b]] = matrix[index[b], index[a]] = math.sqrt(square) * (
                1 if value > 0 else -1
            )
    trial = 0.9 * np.linalg.eigvalsh(matrix)[0]
    rounding = 8 * size * (size + 4) * ROUNDOFF  # of Q and of the product, whose entries are at most about 1
    if trial <= 100 * rounding:
        return Fraction(0)
    shifted = matrix - trial * np.eye(size)
    factor = np.linalg.cholesky(shifted)
    return Fraction(trial - 2 * np.abs(shifted - factor @ factor.T).sum(axis=1).max() - rounding)
