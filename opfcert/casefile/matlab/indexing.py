"""Subscripts: reading, assigning and deleting. A subscript is an array, or None for a lone `:`."""

import numpy as np

from opfcert.casefile.limits import MAX_ELEMENTS
from opfcert.casefile.matlab.values import Budget, describe
from opfcert.errors import InputError

Subscript = np.ndarray | None


def extents(target: np.ndarray, count: int) -> tuple[int, ...]:
    """The value of `end` in each of `count` subscripts."""
    if count not in (1, 2):
        raise InputError(f"unsupported statement: {count} subscripts, where an array takes one or two")
    return target.shape if count == 2 else (target.size,)


def _positions(subscript: Subscript, extent: int, budget: Budget, grow: bool = False) -> np.ndarray:
    """Positions counted from 0, in MATLAB's column order."""
    budget.spend(extent if subscript is None else subscript.size)
    if subscript is None:
        return np.arange(extent)
    flat = subscript.ravel(order="F")
    if flat.dtype == bool:
        flat = np.flatnonzero(flat) + 1
    bad = ~((flat >= 1) & (flat == np.floor(flat)))
    if bad.any():
        raise InputError(f"the subscript {flat[bad][0]:g} is not a positive whole number")
    largest = flat.max(initial=0)
    if largest > (MAX_ELEMENTS if grow else extent):
        bound = f"the limit of {MAX_ELEMENTS:,} elements" if grow else f"the size, {extent}"
        raise InputError(f"the subscript {largest:g} exceeds {bound}")
    return flat.astype(np.intp) - 1


def found_shape(mask: np.ndarray, count: int) -> tuple[int, int]:
    """The shape that `find` gives its result."""
    if mask.shape == (0, 0) or (mask.size == 1 and count == 0):
        return (0, 0)
    return (1, count) if len(mask) == 1 else (count, 1)


def select(source: np.ndarray, subscripts: list[Subscript], budget: Budget) -> np.ndarray:
    """Always a copy."""
    sizes = extents(source, len(subscripts))
    positions = [
        _positions(subscript, size, budget) for subscript, size in zip(subscripts, sizes, strict=True)
    ]
    if len(positions) == 2:
        budget.allocate(*map(len, positions))
        return source[np.ix_(*positions)]
    (subscript,), (linear,) = subscripts, positions
    height = max(len(source), 1)
    picked = source[linear % height, linear // height]
    if subscript is None:
        return picked[:, None]
    shape = found_shape(subscript, len(linear)) if subscript.dtype == bool else subscript.shape
    if 1 in shape and 1 in source.shape and source.size != 1:
        # A vector indexed by a vector keeps its own direction.
        shape = (1, len(linear)) if len(source) == 1 else (len(linear), 1)
    return picked.reshape(shape, order="F")


def assign(target: np.ndarray, subscripts: list[Subscript], value: np.ndarray, budget: Budget) -> np.ndarray:
    """Write in place, unless the array must grow or change its type. Growth fills with zeros."""
    extents(target, len(subscripts))
    if target.dtype == bool and value.dtype != bool:
        budget.allocate(*target.shape)
        target = target.astype(float)
    if len(subscripts) == 1:
        return _assign_linear(target, subscripts[0], value, budget)
    sizes = _colon_sizes(subscripts, value) if target.shape == (0, 0) else target.shape
    rows, columns = (
        _positions(s, size, budget, grow=True) for s, size in zip(subscripts, sizes, strict=True)
    )
    shape = (len(rows), len(columns))
    budget.allocate(*shape)
    if value.size != 1:
        if [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise InputError(f"cannot assign {describe(value)} to {shape[0]}-by-{shape[1]} elements")
        value = value.reshape(shape)
    target = _grown(target, int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1, budget)
    target[np.ix_(rows, columns)] = value
    return target


def _colon_sizes(subscripts: list[Subscript], value: np.ndarray) -> tuple[int, ...]:
    """In an empty array, `:` takes its length from the value."""
    single = any(subscript is not None and subscript.size == 1 for subscript in subscripts)
    return (value.size, value.size) if single else value.shape


def _assign_linear(target: np.ndarray, subscript: Subscript, value: np.ndarray, budget: Budget) -> np.ndarray:
    linear = _positions(subscript, target.size, budget, grow=True)
    if value.size not in (1, len(linear)):
        raise InputError(f"cannot assign {describe(value)} to {len(linear)} elements")
    needed = int(linear.max(initial=-1)) + 1
    if needed > target.size:
        if len(target) > 1 and target.shape[1] != 1:
            raise InputError(f"the subscript {needed} exceeds the size, {target.size}")
        if len(target) == 0 and target.shape[1] > 0:
            raise InputError(f"unsupported statement: growing {describe(target)} by one subscript")
        target = _grown(target, 1, needed, budget) if len(target) <= 1 else _grown(target, needed, 1, budget)
    height = max(len(target), 1)
    target[linear % height, linear // height] = value.ravel(order="F")
    return target


def _grown(target: np.ndarray, rows: int, columns: int, budget: Budget) -> np.ndarray:
    shape = max(rows, target.shape[0]), max(columns, target.shape[1])
    if shape == target.shape:
        return target
    budget.allocate(*shape)
    grown = np.zeros(shape, target.dtype)
    grown[: target.shape[0], : target.shape[1]] = target
    return grown


def delete(target: np.ndarray, subscripts: list[Subscript], budget: Budget) -> np.ndarray:
    """`x(k) = []` on a vector, and `x(k, :) = []` or `x(:, k) = []`."""
    extents(target, len(subscripts))
    budget.allocate(*target.shape)
    match subscripts:
        case [subscript] if subscript is not None and 1 in target.shape:
            axis = 1 if len(target) == 1 else 0
        case [subscript, None]:
            axis = 0
        case [None, subscript]:
            axis = 1
        case _:
            raise InputError("unsupported statement: only whole rows or columns can be deleted")
    return np.delete(target, _positions(subscript, target.shape[axis], budget), axis)
