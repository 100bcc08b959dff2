"""Which rows are in service, and which buses they join."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from opfcert.casefile.matpower.columns import Branch, Bus, BusType, DcLine, Gen
from opfcert.casefile.matpower.rows import Rows, number_text
from opfcert.casefile.matpower.tables import Tables
from opfcert.errors import InputError

_LARGEST_BUS_NUMBER = 2**53  # beyond it, different labels are the same float


@dataclass(frozen=True)
class InService:
    """The rows that take part, with the positions of their buses among the buses that take part."""

    bus: Rows
    gen: Rows
    gen_bus: np.ndarray
    branch: Rows
    branch_ends: np.ndarray  # from and to, shape (2, rows)
    dcline: Rows
    dcline_ends: np.ndarray


def in_service(tables: Tables) -> InService:
    bus = Rows.of("bus", "bus", tables.bus)
    numbers = _bus_numbers(bus)
    kind = bus.column(Bus.BUS_TYPE)
    bus.refuse(~np.isin(kind, list(BusType)), lambda i: f"has type {kind[i]:g}; the types are 1 to 4")
    live = kind != BusType.NONE
    if not live.any():
        raise InputError("the case has no bus in service")

    gen = Rows.of("gen", "generator", tables.gen)
    gen = gen.select(gen.column(Gen.GEN_STATUS) > 0)
    branch = Rows.of("branch", "branch", tables.branch)
    status = branch.column(Branch.BR_STATUS)
    branch.refuse((status != 0) & (status != 1), lambda i: f"has status {status[i]:g}, not 0 or 1")
    dcline = Rows.of("dcline", "DC line", tables.dcline)
    dcline = dcline.select(dcline.column(DcLine.BR_STATUS) > 0)

    gen, gen_ends = _attach(gen, (Gen.GEN_BUS,), numbers, live)
    branch, branch_ends = _attach(branch.select(status == 1), (Branch.F_BUS, Branch.T_BUS), numbers, live)
    dcline, dcline_ends = _attach(dcline, (DcLine.F_BUS, DcLine.T_BUS), numbers, live)
    return InService(bus.select(live), gen, gen_ends[0], branch, branch_ends, dcline, dcline_ends)


def _bus_numbers(bus: Rows) -> np.ndarray:
    numbers = bus.column(Bus.BUS_I)
    bad = np.flatnonzero((numbers < 0) | (numbers >= _LARGEST_BUS_NUMBER) | (numbers != np.floor(numbers)))
    if bad.size:
        number = number_text(numbers[bad[0]])
        raise InputError(f"bus row {bad[0] + 1} has the number {number}, not a whole number from 0 to 2^53")
    order = np.argsort(numbers, kind="stable")
    repeats = np.flatnonzero(np.diff(numbers[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        number = number_text(numbers[first])
        raise InputError(f"duplicate bus number {number}, in bus rows {first + 1} and {second + 1}")
    return numbers


def find_buses(numbers: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The position of each wanted number, or -1."""
    order = np.argsort(numbers)
    found = order[np.minimum(np.searchsorted(numbers, wanted, sorter=order), len(numbers) - 1)]
    return np.where(numbers[found] == wanted, found, -1)


def _attach(
    rows: Rows, columns: tuple[IntEnum, ...], numbers: np.ndarray, live: np.ndarray
) -> tuple[Rows, np.ndarray]:
    """Drop the rows that touch an isolated bus, and locate the ends of the others."""
    wanted = np.array([rows.column(column) for column in columns])
    ends = find_buses(numbers, wanted)
    rows.refuse(
        (ends < 0).any(axis=0),
        lambda i: f"refers to unknown bus {number_text(wanted[np.argmin(ends[:, i]), i])}",
    )
    kept = live[ends].all(axis=0)
    return rows.select(kept), (np.cumsum(live) - 1)[ends[:, kept]]
