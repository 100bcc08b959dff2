"""The operating point in a solved case, matched to the buses and generators of a network."""

from collections import Counter

import numpy as np

from opfcert.casefile.matpower.columns import Bus, DcLine, Gen
from opfcert.casefile.matpower.service import InService, find_buses, in_service
from opfcert.casefile.matpower.tables import Tables
from opfcert.casefile.rounding import rounding_error
from opfcert.errors import InputError
from opfcert.grid.network import GivenPoint, Network, OperatingPoint


def given_point(solved: Tables, network: Network, numbers: np.ndarray) -> GivenPoint:
    """`numbers` are the network's buses as a MATPOWER file labels them.

    Only the elements must agree. Other loads or limits are the case's to judge, as violations.
    """
    service = in_service(solved)
    theirs = service.bus.column(Bus.BUS_I).astype(np.int64)
    their_generators = theirs[np.concatenate([service.gen_bus, *service.dcline_ends])]
    our_generators = numbers[network.generators.bus]
    our_ends = numbers[np.array([network.branches.from_bus, network.branches.to_bus])]
    _require_same("buses numbered {}", theirs[None], numbers[None])
    _require_same("generators at bus {}", their_generators[None], our_generators[None])
    _require_same("branches between buses {} and {}", theirs[service.branch_ends], our_ends)

    bus = service.bus.select(find_buses(theirs, numbers))
    magnitude, angle = bus.column(Bus.VM), bus.column(Bus.VA)
    bus.refuse(magnitude < 0, "has a negative voltage magnitude")
    # Generators at one bus correspond in the order of their rows.
    row = np.empty(len(our_generators), dtype=int)
    row[np.argsort(our_generators, kind="stable")] = np.argsort(their_generators, kind="stable")
    power = _powers(service)[:, row].ravel()
    return GivenPoint(
        OperatingPoint(magnitude * np.exp(1j * np.radians(angle)), power / network.base_mva),
        magnitude_error=rounding_error(magnitude, least_decimals=3),
        angle_error=rounding_error(angle, least_decimals=2),
        output_error=rounding_error(power, least_decimals=1) / network.base_mva,
    )


def _require_same(what: str, theirs: np.ndarray, ours: np.ndarray) -> None:
    """Each column holds the bus numbers of one element, in any order."""
    here, there = (Counter(map(tuple, np.sort(ends, axis=0).T.tolist())) for ends in (theirs, ours))
    if here != there:
        buses = min((here - there) + (there - here))
        raise InputError(
            "the solution belongs to a different network: "
            f"of {what.format(*buses)} it has {here[buses]} in service, and the case has {there[buses]}"
        )


def _powers(service: InService) -> np.ndarray:
    gen, dcline = service.gen, service.dcline
    active = gen.column(Gen.PG), -dcline.column(DcLine.PF), dcline.column(DcLine.PT)
    reactive = gen.column(Gen.QG), dcline.column(DcLine.QF), dcline.column(DcLine.QT)
    return np.array([np.concatenate(active), np.concatenate(reactive)])
