"""Operating points from files, and back to them."""

from typing import Any

from opfcert.casefile.case import NET_SOURCE, Case
from opfcert.casefile.formats import is_pandapower_net, naming, read_content
from opfcert.casefile.matpower.from_network import bus_labels, from_network
from opfcert.casefile.matpower.given_point import given_point
from opfcert.casefile.matpower.solved_text import solved_text
from opfcert.casefile.matpower.tables import read_tables
from opfcert.casefile.sources import CaseFile
from opfcert.errors import InputError
from opfcert.grid.network import GivenPoint, OperatingPoint


def read_solution(solution: Any, case: Case) -> GivenPoint:
    """The point in a `CaseFile` (a solved MATPOWER case or a pandapower net), or in a net with results."""
    if isinstance(solution, CaseFile):
        content, where = read_content(solution), solution.filename
    elif is_pandapower_net(solution):
        content, where = solution, NET_SOURCE
    else:
        raise InputError(f"a solution is a solved case or a pandapower net, not {type(solution).__name__}")
    if is_pandapower_net(content):
        from opfcert.casefile.pandapower_net import net_solution

        return net_solution(content, case.network, where)
    numbers = bus_labels(case.network) if case.tables is None else case.network.buses.number
    with naming(where):
        return given_point(read_tables(content, notes=[]), case.network, numbers)


def solution_text(case: Case, point: OperatingPoint) -> str:
    """A solved MATPOWER case, with flows, that reads back to the same problem and the same cost."""
    with naming(case.name):
        tables = case.tables or from_network(case.network)
    return solved_text(case.name, tables, case.network, point)
