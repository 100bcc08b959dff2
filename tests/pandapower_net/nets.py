"""A small pandapower net, and the upper bound of a case."""

import pandapower as pp

from opfcert import local
from opfcert.casefile import load_case
from opfcert.grid.check import assess

CABLE = "NA2XS2Y 1x240 RM/25 12/20 kV"


def feeder():
    """A grid at 110 kV, a transformer, and three cables in a ring with two loads and a dearer generator."""
    net = pp.create_empty_network(sn_mva=10)
    for index, level in enumerate((110, 20, 20, 20)):
        pp.create_bus(net, level, index=index, min_vm_pu=0.92, max_vm_pu=1.08)
    pp.create_ext_grid(net, 0, vm_pu=1.02, min_p_mw=-50, max_p_mw=50, min_q_mvar=-50, max_q_mvar=50)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", max_loading_percent=100)
    net.trafo["shift_degree"] = 0.0  # runopp starts flat, and does not converge across 150 degrees
    for start, end in ((1, 2), (2, 3), (1, 3)):
        pp.create_line(net, start, end, 4, CABLE, max_loading_percent=100)
    pp.create_load(net, 2, 6, 1, controllable=False)
    pp.create_load(net, 3, 5, 1, controllable=False)
    pp.create_gen(net, 3, 2, controllable=True, min_p_mw=0, max_p_mw=9, min_q_mvar=-3, max_q_mvar=3)
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.create_poly_cost(net, 0, "gen", 35)
    return net


def upper_bound(case):
    network = load_case(case).network
    assessment = assess(network, local.solve(network))
    assert assessment.feasible
    return assessment.cost
