"""Checks of the options of `solve`."""

import math
import numbers
from typing import Literal

from opfcert.errors import InputError
from opfcert.pop import terms
from opfcert.pop.algebra import Polynomial, terms_of
from opfcert.pop.problem import Problem

MAX_ORDER = terms.MAX_DEGREE


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")


def require_count(name: str, value: object, word: str, least: int, most: float) -> None:
    if value != word and not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        span = f"from {least} to {most}" if most < math.inf else f"from {least}"
        raise InputError(f"{name} must be {word!r} or a whole number {span}, not {value!r}")


def require_positive(**limits: float | None) -> None:
    for name, value in limits.items():
        if value is not None and not value > 0:
            raise InputError(f"{name} must be positive, not {value}")


def checked_order(problem: Problem, order: int | Literal["min"] | None, real: bool) -> int | None:
    """The order as `Settings` has it."""

    def needed(polynomial: Polynomial) -> int:
        own = terms_of(polynomial)
        return (terms.degree(own) + 1) // 2 if real else max((len(s) for m in own for s in m), default=0)

    parts = [("the objective", problem.objective), *((c.label, c.polynomial) for c in problem.constraints)]
    label, least = max(((label, needed(polynomial)) for label, polynomial in parts), key=lambda pair: pair[1])
    if order is None:
        return least
    require_count("order", order, "min", 1, MAX_ORDER)
    if order == "min":
        return None
    if order < least:
        raise InputError(f"{label} needs order {least} or more, so order {order} is too low")
    return int(order)
