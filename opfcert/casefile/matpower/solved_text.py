"""A case with an operating point filled in, as the text of a version 2 file."""

import re

import numpy as np

from opfcert.casefile.matpower.columns import Branch, Bus, DcLine, Gen
from opfcert.casefile.matpower.rows import number_text
from opfcert.casefile.matpower.service import in_service
from opfcert.casefile.matpower.tables import Tables
from opfcert.grid.admittance import branch_currents
from opfcert.grid.cost import output_costs
from opfcert.grid.network import Network, OperatingPoint
from opfcert.grid.topology import anchors

_COST_HEADING = "model startup shutdown n data"
_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30 ramp_q apf",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax Pf Qf Pt Qt",
    "gencost": _COST_HEADING,
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "dclinecost": _COST_HEADING,
}


def solved_text(name: str, tables: Tables, network: Network, point: OperatingPoint) -> str:
    """Every number keeps all its digits, and rows out of service stay, so the problem reads back the same."""
    function = re.sub(r"\W", "_", name if re.match("[A-Za-z]", name) else f"case_{name}", flags=re.ASCII)
    lines = [
        f"function mpc = {function[:56]}_solved",
        "% An operating point saved by opfcert; mpc.f is its cost.",
        "mpc.version = '2';",
        f"mpc.baseMVA = {number_text(tables.base_mva)};",
        f"mpc.f = {number_text(output_costs(network.costs, point.output).sum())};",
    ]
    for table, cells in _filled(tables, network, point).items():
        if len(cells) or not table.startswith("dcline"):
            lines += ["", "%\t" + _HEADINGS[table].replace(" ", "\t"), f"mpc.{table} = ["]
            lines += ["\t" + "\t".join(map(number_text, row)) + ";" for row in cells.tolist()]
            lines.append("];")
    return "\n".join(lines) + "\n"


def _filled(tables: Tables, network: Network, point: OperatingPoint) -> dict[str, np.ndarray]:
    service, magnitude = in_service(tables), np.abs(point.voltage)
    bus, gen, dcline = tables.bus.copy(), tables.gen.copy(), tables.dcline.copy()
    bus[service.bus.index, Bus.VM] = magnitude
    bus[service.bus.index, Bus.VA] = _angles(network, point.voltage)

    power = point.output.reshape(2, -1) * tables.base_mva
    made, sent, received = np.split(power, np.cumsum([len(service.gen), len(service.dcline)]), axis=1)
    gen[:, [Gen.PG, Gen.QG]] = 0
    gen[service.gen.index, Gen.PG : Gen.QMAX] = made.T
    gen[service.gen.index, Gen.VG] = magnitude[service.gen_bus]
    dcline[:, DcLine.PF : DcLine.VF] = 0
    results = [-sent[0], received[0], sent[1], received[1], *magnitude[service.dcline_ends]]
    dcline[service.dcline.index, DcLine.PF : DcLine.PMIN] = np.column_stack(results)

    currents = np.array(branch_currents(network.branches, point.voltage))
    at_from, at_to = point.voltage[service.branch_ends] * currents.conj() * tables.base_mva
    branch = np.pad(tables.branch, ((0, 0), (0, 4)))
    flows = [at_from.real, at_from.imag, at_to.real, at_to.imag]
    branch[service.branch.index, Branch.PF :] = np.column_stack(flows)
    filled = (bus, gen, branch, tables.gencost, dcline, tables.dclinecost)
    return dict(zip(_HEADINGS, filled, strict=True))


def _angles(network: Network, voltage: np.ndarray) -> np.ndarray:
    """Each island is turned to its reference. The reference angles are data, so they are kept exactly."""
    buses, anchor = network.buses, anchors(network)
    angle = buses.angle[anchor] + np.degrees(np.angle(voltage * voltage[anchor].conj()))
    return np.where(buses.reference, buses.angle, angle)
