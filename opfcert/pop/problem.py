"""A polynomial problem, checked as it is made."""

import re
from collections.abc import Iterable
from dataclasses import replace

from opfcert.errors import InputError
from opfcert.pop import terms
from opfcert.pop.algebra import Constraint, Number, Polynomial, polynomial_of, terms_of
from opfcert.pop.gaussian import Gaussian

MAX_COEFFICIENT = 10**100
_HERMITIAN_TOLERANCE = 1e-12  # admits the rounding of a matrix that was computed to be Hermitian


class Problem:
    """Minimise a real-valued objective subject to real-valued inequalities and to any equalities.

    `variables` lists the names in the order that results use. By default it holds those that occur, sorted
    with z2 before z10.
    """

    def __init__(
        self,
        objective: Polynomial | Number,
        constraints: Iterable[Constraint] = (),
        variables: Iterable[str] | None = None,
    ) -> None:
        self.objective = checked(objective, "the objective")
        self.constraints = tuple(_labelled(one, index) for index, one in enumerate(constraints))
        polynomials = [self.objective, *(constraint.polynomial for constraint in self.constraints)]
        used = set().union(*(terms.names(terms_of(polynomial)) for polynomial in polynomials))
        self.variables = tuple(sorted(used, key=_natural) if variables is None else dict.fromkeys(variables))
        if missing := used.difference(self.variables):
            raise InputError(f"{min(missing)} occurs in the problem but is not among its variables")
        if not used:
            raise InputError("no variable occurs in the problem")


def checked(value: Polynomial | Number, label: str, real: bool = True) -> Polynomial:
    """The polynomial, if its coefficients fit in floats; where it must be real-valued, its real part."""
    own = terms_of(value)
    for monomial, c in own.items():
        if max(abs(c.a), abs(c.b)) > MAX_COEFFICIENT * c.d:
            raise InputError(
                f"{label} has a coefficient above the limit of {MAX_COEFFICIENT:.0e}, "
                f"that of {terms.monomial_text(monomial)}"
            )
    if not real or own == terms.conjugate(own):
        return polynomial_of(own)
    for monomial, c in own.items():
        mirror = own.get((monomial[1], monomial[0]), Gaussian(0))
        if not mirror or abs(complex(c) - complex(mirror).conjugate()) > _HERMITIAN_TOLERANCE * abs(
            complex(c)
        ):
            raise InputError(
                f"{label} is not real-valued: its term in {terms.monomial_text(monomial)} is not matched by "
                "its conjugate; use re(...) for the real part"
            )
    return polynomial_of(terms.real_part(own))


def _labelled(constraint: Constraint, index: int) -> Constraint:
    if not isinstance(constraint, Constraint):
        raise TypeError(f"constraints[{index}] must compare a polynomial with <=, >= or ==")
    label = constraint.label or f"constraints[{index}]"
    polynomial = checked(constraint.polynomial, label, real=not constraint.equality)
    return replace(constraint, polynomial=polynomial, label=label)


def _natural(name: str) -> tuple[list[str | int], str]:
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d+)", name))], name
