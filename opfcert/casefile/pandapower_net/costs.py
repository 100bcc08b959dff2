"""The tables `poly_cost` and `pwl_cost`, with the signs and omissions of `runopp`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from opfcert.casefile.limits import MAX_BREAKPOINTS
from opfcert.casefile.pandapower_net.problem import Problem
from opfcert.casefile.pandapower_net.working_copy import numeric, refuse
from opfcert.errors import InputError
from opfcert.grid.network import Costs

_PRICED = ("ext_grid", "gen", "sgen", "load", "storage", "dcline")
_CONSUMERS = {"p": ("load", "storage", "dcline"), "q": ("load", "storage")}
_COEFFICIENTS = {
    "p": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "q": ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"),
}


def read_costs(net: Any, problem: Problem, notes: list[str]) -> Costs:
    """`net` is the user's own, since the costs refer to its indices."""
    count, base = len(problem.generator_names), float(net.sn_mva)
    polynomial, pieces = np.zeros((2 * count, 3)), [np.empty((3, 0))]
    _check_tables(net.poly_cost, net.pwl_cost)
    if not len(net.poly_cost) and not len(net.pwl_cost):
        notes.append("the network has no costs, so the generation in MW is minimised, as in runopp")
        polynomial[:count, 1] = base
    for power, coefficients in _coefficients(net.poly_cost, net.pwl_cost, notes).items():
        for row, output, sign in _priced_outputs("poly_cost", net.poly_cost, power, problem, notes):
            polynomial[output] = sign * coefficients[row] * base ** np.arange(3)
            if sign < 0 and coefficients[row, ::2].any():
                notes.append("the constant and quadratic costs of a consumer change sign, as in runopp")
        table = net.pwl_cost[net.pwl_cost.power_type == power]
        for row, output, sign in _priced_outputs("pwl_cost", table, power, problem, notes):
            slope, intercept = _lines(f"pwl_cost {table.index[row]}", table.points.iloc[row], sign)
            pieces.append(np.array([np.full(len(slope), output), slope * base, intercept]))
            if sign < 0 and len(slope) > 1:
                notes.append("the breakpoints of a consumer's cost count as generation, as in runopp")
    output, slope, intercept = np.hstack(pieces)
    return Costs(polynomial, output.astype(np.int64), slope, intercept)


def _check_tables(poly: Any, pwl: Any) -> None:
    for name, table in (("poly_cost", poly), ("pwl_cost", pwl)):
        refuse(name, ~table.et.isin(_PRICED), f"has an et other than {', '.join(_PRICED)}")
        refuse(name, numeric(name, table.element) % 1 != 0, "has an element that is not a whole number")
    refuse("pwl_cost", ~pwl.power_type.isin(["p", "q"]), "has a power_type other than p or q")
    twice = "prices an element that already has a cost"
    refuse("poly_cost", poly.duplicated(["et", "element"]), twice)
    both = pwl.set_index(["et", "element"]).index.isin(list(zip(poly.et, poly.element, strict=True)))
    refuse("pwl_cost", pwl.duplicated(["et", "element", "power_type"]) | both, twice)


def _coefficients(poly: Any, pwl: Any, notes: list[str]) -> dict[str, np.ndarray]:
    """Per kind of power, a row of coefficients per row of `poly_cost`, less those that `runopp` omits."""
    stated = {}
    for power, columns in _COEFFICIENTS.items():
        for column in columns:
            refuse("poly_cost", ~np.isfinite(numeric("poly_cost", poly[column])), f"needs a finite {column}")
        stated[power] = poly[list(columns)].to_numpy(float, copy=True)
    active, reactive = stated.values()
    if len(pwl) and (active[:, 2].any() or reactive[:, 2].any()):
        raise InputError("pandapower does not allow pwl_cost together with a quadratic poly_cost")
    if len(pwl) and (active[:, 0].any() or reactive.any()):
        notes.append("beside pwl_cost, only cp1_eur_per_mw of poly_cost counts, as in runopp")
        active[:, 0] = reactive[:] = 0
    elif reactive.any() and not reactive[:, 1:].any():
        notes.append("cq0_eur does not count where reactive power has no other cost, as in runopp")
        reactive[:] = 0
    return stated


def _priced_outputs(
    name: str, table: Any, power: str, problem: Problem, notes: list[str]
) -> Iterator[tuple[int, int, int]]:
    """For each cost of a controllable element in service: its row, the output, and the sign of the cost."""
    generators = {generator: k for k, generator in enumerate(problem.generator_names)}
    absent = []
    for row, (kind, element) in enumerate(zip(table.et, table.element, strict=True)):
        generator = generators.get(f"{kind} {int(element)}" + " (from end)" * (kind == "dcline"))
        if generator is None:
            absent.append(f"{name} {table.index[row]}")
        else:
            yield row, generator + len(generators) * (power == "q"), -1 if kind in _CONSUMERS[power] else 1
    if absent:
        notes.append(
            f"costs of elements that are absent, off or not controllable ({absent[0]}) do not count; "
            "runopp may charge them to another generator"
        )


def _lines(name: str, points: Any, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and intercepts, from rows (from MW, to MW, price). The first line passes through zero."""
    try:
        start, end, price = np.array(points, dtype=float, ndmin=2).T
        if start.ndim != 1 or not np.isfinite([start, end, price]).all():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{name} needs points of the form [[from, to, price], ...]") from None
    if len(price) > MAX_BREAKPOINTS:
        raise InputError(f"{name} exceeds the limit of {MAX_BREAKPOINTS} points")
    if (start[1:] != end[:-1]).any() or (end <= start).any():
        raise InputError(f"{name} has ranges that do not increase, each from the end of the last")
    slope = sign * price
    if (np.diff(slope) < 0).any():
        raise InputError(f"{name} is a non-convex piecewise-linear cost")
    return slope, np.concatenate([[0.0], np.cumsum(-np.diff(slope) * start[1:])])
