"""Arithmetic, comparisons, logic and ranges on real arrays."""

import math
from collections.abc import Callable

import numpy as np

from opfcert.casefile.matlab.values import Budget, Value, array, booleans, describe, floats, number
from opfcert.errors import InputError


def keep_real(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """Refuse where MATLAB would give a complex number, which NumPy marks with NaN."""

    def checked(*operands: np.ndarray) -> np.ndarray:
        result = function(*operands)
        invented = np.isnan(result)
        for operand in operands:
            invented &= ~np.isnan(operand)
        if invented.any():
            raise InputError("unsupported statement: the result is a complex number")
        return result

    return checked


_ELEMENTWISE: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".\\": lambda left, right: right / left,
    ".^": keep_real(np.power),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "&": lambda left, right: booleans(left) & booleans(right),
    "|": lambda left, right: booleans(left) | booleans(right),
}


def elementwise(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], left: Value, right: Value, budget: Budget
) -> np.ndarray:
    """Apply a function with implicit expansion of rows and columns."""
    shapes = array(left).shape, array(right).shape
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the sizes of {describe(left)} and {describe(right)} do not agree") from None
    budget.allocate(*shape)
    return function(floats(left), floats(right))


def binary(operator: str, left: Value, right: Value, budget: Budget) -> np.ndarray:
    if operator not in _ELEMENTWISE:
        single_left, single_right = array(left).size == 1, array(right).size == 1
        if operator == "*" and not (single_left or single_right):
            return _product(floats(left), floats(right), budget)
        if not {"*": True, "/": single_right, "\\": single_left, "^": single_left and single_right}[operator]:
            raise InputError(
                f"unsupported statement: `{operator}` on matrices; `.{operator}` acts on each element"
            )
        operator = f".{operator}"
    return elementwise(_ELEMENTWISE[operator], left, right, budget)


def _product(left: np.ndarray, right: np.ndarray, budget: Budget) -> np.ndarray:
    if left.shape[1] != right.shape[0]:
        raise InputError(f"cannot multiply {describe(left)} by {describe(right)}; `.*` acts on each element")
    budget.allocate(left.shape[0], right.shape[1])
    budget.spend(left.size * right.shape[1])
    return left @ right


def unary(operator: str, operand: Value, budget: Budget) -> np.ndarray:
    budget.allocate(*array(operand).shape)
    if operator == "~":
        return ~booleans(operand)
    if operator in ("'", ".'"):
        return array(operand).T
    return -floats(operand) if operator == "-" else floats(operand)


def colon_range(parts: list[Value], budget: Budget) -> np.ndarray:
    """`start:stop` or `start:step:stop`."""
    start, stop = number(parts[0]), number(parts[-1])
    step = number(parts[1]) if len(parts) == 3 else 1.0
    if not all(map(math.isfinite, (start, step, stop))):
        raise InputError("a range needs finite numbers")
    if step == 0 or (stop < start if step > 0 else stop > start):
        return np.empty((1, 0))
    steps = (stop - start) / step
    budget.allocate(steps + 1)
    # A fractional range such as 0:0.1:0.3 reaches its end although the quotient falls just short.
    whole = start.is_integer() and step.is_integer()
    reaches = not whole and abs(start + round(steps) * step - stop) <= 4.5e-16 * max(abs(start), abs(stop))
    values = start + step * np.arange((round(steps) if reaches else math.floor(steps)) + 1)
    if reaches:
        values[-1] = stop
    return values[None, :]
