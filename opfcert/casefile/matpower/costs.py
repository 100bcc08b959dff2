"""Cost rows to per-unit polynomials and line pieces."""

from dataclasses import replace

import numpy as np

from opfcert.casefile.limits import MAX_ELEMENTS
from opfcert.casefile.matpower.columns import Cost, CostModel
from opfcert.casefile.matpower.rows import Rows
from opfcert.casefile.matpower.service import InService
from opfcert.casefile.matpower.tables import Tables
from opfcert.errors import InputError
from opfcert.grid.network import Costs

# Rounding the points of a straight stretch bends it a little. Its slope may fall by this fraction in all.
_ROUNDING = 1e-4


def read_costs(tables: Tables, service: InService, notes: list[str]) -> Costs:
    generators = len(service.gen) + 2 * len(service.dcline)
    priced = _priced_outputs(tables, service, generators, notes)
    polynomials, pieces = [], []
    for rows, outputs, scale in priced:
        count = _counts(rows)
        smooth = rows.cells[:, Cost.MODEL] == CostModel.POLYNOMIAL
        polynomials.append((outputs[smooth], _polynomials(rows.select(smooth), count[smooth], scale)))
        row, slope, intercept = _segments(rows.select(~smooth), count[~smooth], notes)
        pieces.append(np.array([outputs[~smooth][row], slope * scale, intercept]))
    terms = max(2, *(part.shape[1] for _, part in polynomials))
    if 2 * generators * terms > MAX_ELEMENTS:
        raise InputError(f"the polynomial costs exceed the limit of {MAX_ELEMENTS:,} coefficients")
    polynomial = np.zeros((2 * generators, terms))
    for outputs, part in polynomials:
        polynomial[outputs, : part.shape[1]] = part
    output, slope, intercept = np.hstack(pieces)
    return Costs(polynomial, output.astype(np.int64), slope, intercept)


def _priced_outputs(
    tables: Tables, service: InService, generators: int, notes: list[str]
) -> list[tuple[Rows, np.ndarray, float]]:
    """Groups of cost rows, each with the outputs it prices and the MW that one unit of output stands for."""
    stated, listed = len(tables.gencost), len(tables.gen)
    if stated == 0 and listed > 0:
        raise InputError("gencost is missing: this is power-flow data, with no cost to minimise")
    if stated not in (listed, 2 * listed):
        raise InputError(
            f"gencost has {stated} rows for {listed} generators; it needs as many, or twice as many"
        )
    on, outputs = service.gen.index, np.arange(len(service.gen))
    groups = [(Rows("gencost", "generator", tables.gencost[on], on), outputs, tables.base_mva)]
    if stated > listed:
        reactive = Rows("gencost", "the reactive power of generator", tables.gencost[listed + on], on)
        groups.append((reactive, generators + outputs, tables.base_mva))
        if reactive.cells[:, Cost.COST :].any():
            notes.append("reactive power is priced by the second half of gencost, as in MATPOWER")
    if len(tables.dclinecost) and len(service.dcline):
        if len(tables.dclinecost) != len(tables.dcline):
            raise InputError(
                f"dclinecost has {len(tables.dclinecost)} rows for {len(tables.dcline)} DC lines"
            )
        rows = replace(service.dcline, table="dclinecost", cells=tables.dclinecost[service.dcline.index])
        # The table prices the power withdrawn at the from end, which is minus that end's output.
        groups.append((rows, len(service.gen) + np.arange(len(rows)), -tables.base_mva))
    return groups


def _counts(rows: Rows) -> np.ndarray:
    """The number of coefficients or points in each row, once the row is known to hold them."""
    model, count = rows.cells[:, Cost.MODEL], rows.cells[:, Cost.NCOST]
    where = f"in {rows.table}"
    rows.refuse(
        ~np.isin(model, list(CostModel)), lambda i: f"has cost model {model[i]:g} {where}, not 1 or 2"
    )
    whole = (count >= 0) & (count == np.floor(count))
    rows.refuse(~whole, lambda i: f"has n = {count[i]:g} {where}, which is not a count")
    data = rows.cells[:, Cost.COST :]
    needed = np.where(model == CostModel.PW_LINEAR, 2 * count, count)
    rows.refuse(
        needed > data.shape[1],
        lambda i: (
            f"has n = {count[i]:g} {where}, which needs {needed[i]:g} values; the row has {data.shape[1]}"
        ),
    )
    used = np.arange(data.shape[1]) < needed[:, None]
    rows.refuse((used & ~np.isfinite(data)).any(axis=1), f"has NaN or Inf {where}")
    return count.astype(np.int64)


def _polynomials(rows: Rows, count: np.ndarray, scale: float) -> np.ndarray:
    """Coefficients with the constant first, up to the highest power that any row uses."""
    place = count[:, None] - 1 - np.arange(count.max(initial=0))
    stated = np.where(place >= 0, np.take_along_axis(rows.cells, Cost.COST + np.maximum(place, 0), axis=1), 0)
    stated = stated[:, : np.flatnonzero(stated.any(axis=0)).max(initial=-1) + 1]
    scaled = np.where(stated == 0, 0.0, stated * scale ** np.arange(stated.shape[1]))
    rows.refuse(~np.isfinite(scaled).all(axis=1), "has a cost that overflows in per unit")
    return scaled


def _points(rows: Rows, count: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, output and cost of every point, without those that repeat the point before."""
    row, place = np.nonzero(np.arange(count.max(initial=0)) < count[:, None])
    output, cost = rows.cells[row, Cost.COST + 2 * place], rows.cells[row, Cost.COST + 2 * place + 1]
    new = (place == 0) | (output != np.roll(output, 1)) | (cost != np.roll(cost, 1))
    return row[new], output[new], cost[new]


def _segments(rows: Rows, count: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, slope and intercept of every segment of the piecewise-linear costs."""
    owner, output, cost = _points(rows, count)
    start = np.flatnonzero(np.diff(owner) == 0)
    row, width = owner[start], np.diff(output)[start]
    slope = np.diff(cost)[start] / width
    intercept = cost[start] - slope * output[start]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(row, values, minlength=len(rows))

    rows.refuse(total(np.ones(len(row))) == 0, "has a piecewise-linear cost without two different points")
    rows.refuse(total(width <= 0) > 0, "has a piecewise-linear cost whose outputs do not increase")
    rows.refuse(total(~np.isfinite(intercept)) > 0, "has a piecewise-linear cost that overflows")

    # Each fall is measured against its own slopes, so that no distant point or constant term can hide it.
    before = np.roll(slope, 1)
    falls = (row == np.roll(row, 1)) & (slope < before) & (np.arange(len(row)) > 0)
    fall = np.where(falls, (before - slope) / np.maximum(abs(before), abs(slope)), 0)

    def steepest_fall(which: int) -> str:
        at = np.argmax(np.where(row == which, fall, 0))
        where = f"from {before[at]:g} to {slope[at]:g} at {output[start[at]]:g}"
        return f"has a non-convex piecewise-linear cost: the slope falls {where}"

    rows.refuse(~(total(fall) <= _ROUNDING), steepest_fall)
    bent = total(fall) > 1e-12
    if bent.any():
        notes.append(f"the cost of {rows.some(bent)} is non-convex by rounding: its highest line is used")
    return row, slope, intercept
