"""Cost rows to per-unit polynomials and line pieces."""

from dataclasses import replace

import numpy as np

from opfcert.casefile.limits import MAX_BREAKPOINTS
from opfcert.casefile.matpower.columns import Cost, CostModel
from opfcert.casefile.matpower.rows import Rows
from opfcert.casefile.matpower.service import InService
from opfcert.casefile.matpower.tables import Tables
from opfcert.errors import InputError
from opfcert.grid.network import Costs

# Rounding the points of a straight stretch bends it a little. This much, of the largest cost, is let pass.
_ROUNDING = 1e-5


def read_costs(tables: Tables, service: InService, notes: list[str]) -> Costs:
    generators = len(service.gen) + 2 * len(service.dcline)
    priced = _priced_outputs(tables, service, generators, notes)
    polynomials = []
    pieces = [np.empty((3, 0))]
    bent = []
    for rows, outputs, scale in priced:
        count = _counts(rows)
        smooth = rows.cells[:, Cost.MODEL] == CostModel.POLYNOMIAL
        polynomials.append((outputs[smooth], _polynomials(rows.select(smooth), count[smooth], scale)))
        for row in np.flatnonzero(~smooth).tolist():
            points = rows.cells[row, Cost.COST : Cost.COST + 2 * count[row]].reshape(-1, 2)
            slope, intercept, convex = _lines(points, rows.name(row))
            pieces.append(np.array([np.full(len(slope), outputs[row]), slope * scale, intercept]))
            if not convex:
                bent.append(rows.name(row))
    if bent:
        notes.append(
            f"the cost of {bent[0]} is non-convex by rounding only: its highest segment line is used"
        )
    polynomial = np.zeros((2 * generators, max(2, *(part.shape[1] for _, part in polynomials))))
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


def _lines(points: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray, bool]:
    """The slope and intercept of each segment, and whether the curve is convex beyond doubt."""
    if len(points) > MAX_BREAKPOINTS:
        raise InputError(f"the cost of {name} exceeds the limit of {MAX_BREAKPOINTS} points")
    repeated = np.zeros(len(points), dtype=bool)
    repeated[1:] = (points[1:] == points[:-1]).all(axis=1)
    output, cost = points[~repeated].T
    if len(output) < 2:
        raise InputError(f"the piecewise-linear cost of {name} needs two different points")
    if (np.diff(output) <= 0).any():
        raise InputError(f"the piecewise-linear cost of {name} has points whose outputs do not increase")
    slope = np.diff(cost) / np.diff(output)
    intercept = cost[:-1] - slope * output[:-1]
    if not (np.isfinite(slope).all() and np.isfinite(intercept).all()):
        raise InputError(f"the piecewise-linear cost of {name} overflows")
    rise = np.diff(slope)
    if (rise >= -1e-12 * np.abs(slope).max()).all():
        return slope, intercept, True
    excess = (np.outer(output, slope) + intercept).max(axis=1) - cost
    if not excess.max() <= _ROUNDING * np.abs(cost).max():
        at = int(np.argmin(rise))
        raise InputError(
            f"non-convex piecewise-linear cost of {name}: "
            f"the slope falls from {slope[at]:g} to {slope[at + 1]:g} at {output[at + 1]:g}"
        )
    return slope, intercept, False
