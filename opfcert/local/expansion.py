"""Pyomo expressions expanded into monomials.

Pyomo's own `generate_standard_repn` stops at degree two, and its derivative interface needs a compiled
library that its wheel lacks.
"""

from typing import Any

from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes

from opfcert.local.terms import Polynomial


class Expander:
    """Numbers the free variables in the order in which it meets them."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self._monomials: dict[int, tuple[int]] = {}

    def expand(self, expression: Any) -> Polynomial:
        """Raises ValueError if the expression is not a polynomial."""
        total: Polynomial = {}
        self._add(total, 1.0, expression)
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def _add(self, total: Polynomial, scale: float, node: Any) -> None:
        """total += scale·node."""
        monomial = self._monomials.get(id(node))
        if monomial is not None:
            total[monomial] = total.get(monomial, 0.0) + scale
        elif isinstance(node, nodes.MonomialTermExpression):
            factor, variable = node.args
            self._add(total, scale * (factor if type(factor) is float else value(factor)), variable)
        elif isinstance(node, nodes.SumExpression):
            for term in node.args:
                self._add(total, scale, term)
        elif isinstance(node, nodes.ProductExpression):
            _add_product(total, scale, *map(self.expand, node.args))
        elif isinstance(node, nodes.NegationExpression):
            self._add(total, -scale, node.args[0])
        elif isinstance(node, nodes.PowExpression) and _is_natural(node.args[1]):
            _add_product(total, scale, _power(self.expand(node.args[0]), int(value(node.args[1]))), {(): 1.0})
        elif _is_constant(node):
            total[()] = total.get((), 0.0) + scale * value(node)
        elif node.is_variable_type():
            self._monomials[id(node)] = (len(self.variables),)
            self.variables.append(node)
            self._add(total, scale, node)
        elif node.is_named_expression_type():
            self._add(total, scale, node.expr)
        elif isinstance(node, nodes.DivisionExpression) and _is_constant(node.args[1]):
            self._add(total, scale / value(node.args[1]), node.args[0])
        else:
            raise ValueError(f"not a polynomial: {node}")


def _is_constant(node: Any) -> bool:
    return not hasattr(node, "is_fixed") or node.is_fixed()


def _is_natural(node: Any) -> bool:
    return _is_constant(node) and value(node) >= 0 and float(value(node)).is_integer()


def _add_product(total: Polynomial, scale: float, left: Polynomial, right: Polynomial) -> None:
    for first, outer in left.items():
        for second, inner in right.items():
            monomial = tuple(sorted(first + second))
            total[monomial] = total.get(monomial, 0.0) + scale * outer * inner


def _power(base: Polynomial, exponent: int) -> Polynomial:
    power: Polynomial = {(): 1.0}
    for _ in range(exponent):
        lower, power = power, {}
        _add_product(power, 1.0, lower, base)
    return power
