"""Every function that a file may call. Each takes the budget and then its arguments."""

import inspect
import math
from collections.abc import Callable

import numpy as np

from opfcert.casefile.matlab.indexing import found_shape
from opfcert.casefile.matlab.operators import elementwise, keep_real
from opfcert.casefile.matlab.values import Budget, Opaque, Value, array, booleans, floats, number, scalar
from opfcert.errors import InputError

Function = Callable[..., Value]


def _each(function: Callable[[np.ndarray], np.ndarray]) -> Function:
    return lambda budget, x: function(floats(x))


def _pairwise(function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Function:
    return lambda budget, x, y: elementwise(function, x, y, budget)


def _round(x: np.ndarray) -> np.ndarray:
    """Halves go away from zero, where NumPy's go to the even neighbour."""
    whole = np.trunc(x)
    return whole + np.where(np.abs(x - whole) >= 0.5, np.sign(x), 0)


def _mod(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    if (y != np.floor(y)).any() or np.isinf(y).any():
        # MATLAB snaps such remainders to zero by a rule that it does not publish.
        raise InputError("unsupported statement: mod with a divisor that is not a whole number")
    return np.where(y == 0, x, np.mod(x, y))


def _count(value: Value) -> int:
    count = number(value)
    if not count.is_integer():
        raise InputError(f"{count:g} is not a whole number")
    return max(int(min(count, 2.0**62)), 0)


def _shape(rows: Value, columns: Value | None) -> tuple[int, int]:
    """From `n`, from `m, n` or from `[m n]`."""
    if columns is None and array(rows).shape == (1, 2):
        rows, columns = array(rows)[:, :1], array(rows)[:, 1:]
    return _count(rows), _count(rows if columns is None else columns)


def _filled(fill: float | bool) -> Function:
    def filled(budget: Budget, rows: Value | None = None, columns: Value | None = None) -> Value:
        shape = (1, 1) if rows is None else _shape(rows, columns)
        budget.allocate(*shape)
        return np.full(shape, fill)

    return filled


def _repmat(budget: Budget, x: Value, rows: Value, columns: Value | None = None) -> Value:
    shape = _shape(rows, columns)
    if not isinstance(x, np.ndarray):
        return Opaque("an array of text, structs or cells")
    budget.allocate(max(len(x), 1) * shape[0], max(x.shape[1], 1) * shape[1])
    return np.tile(x, shape)


def _axis(dimension: Value) -> int:
    if number(dimension) not in (1, 2):
        raise InputError("unsupported statement: the dimension must be 1 or 2")
    return int(number(dimension)) - 1


def _size(budget: Budget, x: Value, dimension: Value | None = None) -> Value:
    shape = array(x).shape
    return np.array([shape], dtype=float) if dimension is None else scalar(shape[_axis(dimension)])


def _reduction(function: Callable[..., np.ndarray], convert: Callable[[Value], np.ndarray]) -> Function:
    """Along the given dimension, or else the first whose length is not 1."""

    def reduced(budget: Budget, x: Value, dimension: Value | None = None) -> Value:
        values = convert(x)
        if dimension is not None:
            return function(values, axis=_axis(dimension), keepdims=True)
        return function(values, axis=None if values.shape == (0, 0) else int(len(values) == 1), keepdims=True)

    return reduced


def _extreme(function: np.ufunc) -> Function:
    """`max(x)` or `max(x, y)`, which pass over NaN."""

    def extreme(budget: Budget, x: Value, y: Value | None = None) -> Value:
        if any(operand is not None and array(operand).dtype == bool for operand in (x, y)):
            raise InputError("unsupported statement: min or max of booleans")
        if y is not None:
            return elementwise(function, x, y, budget)
        if array(x).size == 0:
            raise InputError("unsupported statement: min or max of an empty array")
        return _reduction(function.reduce, floats)(budget, x)

    return extreme


def _find(budget: Budget, x: Value) -> Value:
    positions = np.flatnonzero(array(x).ravel(order="F")) + 1.0
    return positions.reshape(found_shape(array(x), len(positions)))


def _ismember(budget: Budget, x: Value, among: Value) -> Value:
    budget.spend(10 * (array(x).size + array(among).size))  # it sorts
    return np.isin(floats(x), floats(among))


def _isfield(budget: Budget, struct: Value, name: Value) -> Value:
    if not (isinstance(struct, dict) and isinstance(name, str)):
        raise InputError("unsupported statement: isfield takes a struct and one name")
    return scalar(name in struct)


def _struct(budget: Budget, *pairs: Value) -> Value:
    names = [name for name in pairs[::2] if isinstance(name, str)]
    if 2 * len(names) != len(pairs):
        raise InputError("struct takes pairs of a name and a value")
    if any(isinstance(value, Opaque) for value in pairs):
        return Opaque("a struct array")  # a cell array among the values makes one struct per cell
    return dict(zip(names, pairs[1::2], strict=True))


_FUNCTIONS: dict[str, Function] = {
    **{name: _each(getattr(np, name)) for name in ("abs", "exp", "sin", "cos", "tan", "atan", "sign")},
    **{name: _each(getattr(np, name)) for name in ("floor", "ceil", "deg2rad", "rad2deg")},
    **{name: _each(getattr(np, name)) for name in ("isinf", "isnan", "isfinite")},
    **{name: _each(keep_real(getattr(np, name))) for name in ("sqrt", "log", "log10", "asin", "acos")},
    **{name: _filled(math.inf) for name in ("Inf", "inf")},
    **{name: _filled(math.nan) for name in ("NaN", "nan")},
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "true": _filled(True),
    "false": _filled(False),
    "pi": lambda budget: scalar(math.pi),
    "eps": lambda budget: scalar(2.0**-52),
    "nargin": lambda budget: scalar(0),  # MATPOWER calls a case with no arguments
    "round": _each(_round),
    "fix": _each(np.trunc),
    "double": _each(np.copy),
    "logical": _each(booleans),
    "mod": _pairwise(_mod),
    "atan2": _pairwise(np.arctan2),
    "hypot": _pairwise(np.hypot),
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
    "sum": _reduction(np.sum, floats),
    "any": _reduction(np.any, booleans),
    "all": _reduction(np.all, booleans),
    "find": _find,
    "ismember": _ismember,
    "repmat": _repmat,
    "size": _size,
    "numel": lambda budget, x: scalar(array(x).size),
    "length": lambda budget, x: scalar(max(array(x).shape) if array(x).size else 0),
    "isempty": lambda budget, x: scalar(array(x).size == 0),
    "isfield": _isfield,
    "struct": _struct,
    # Only user constraints and costs are sparse. Accepting the call lets them be refused by their own name.
    "sparse": lambda budget, *arguments: Opaque("a sparse matrix"),
}
_SIGNATURES = {name: inspect.signature(function) for name, function in _FUNCTIONS.items()}
_SHAPE_QUERIES = ("size", "numel", "length", "isempty")

NAMES = frozenset(_FUNCTIONS)


def call(name: str, arguments: list[Value], budget: Budget) -> Value:
    try:
        _SIGNATURES[name].bind(budget, *arguments)
    except TypeError:
        raise InputError(f"unsupported statement calling {name} with {len(arguments)} arguments") from None
    if name not in _SHAPE_QUERIES:
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                budget.allocate(*argument.shape)
    return _FUNCTIONS[name](budget, *arguments)
