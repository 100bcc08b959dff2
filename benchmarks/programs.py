"""The block programs of real cases, for measuring solvers."""

from dataclasses import replace

import numpy as np

from opfcert.casefile import load_case
from opfcert.formulation.circuit import Circuit
from opfcert.formulation.coordinates import coordinates
from opfcert.formulation.limits import implied_limits, stated_limits
from opfcert.formulation.model import formulate
from opfcert.hierarchy.relaxation import relax
from opfcert.strategy.options import Options
from opfcert.strategy.steps import fixed_order, variables_of
from opfcert.strategy.variables import changes_of_variables


def relaxation_for(network, step):
    """The problem and its relaxation. `step` is "1", "1.5" or "2", perhaps after "plain "; "cuts" for
    bus-current cuts everywhere; or "stars K" for those and order 2 on every star of at most K variables."""
    circuit, limits = Circuit.of(network), stated_limits(network)
    if step == "cuts" or step.startswith("stars"):
        chosen = fixed_order("1", Options())
        buses = np.arange(len(network.buses))
        drops, eliminated = changes_of_variables(network, circuit, buses >= 0)
        recipe = replace(
            chosen.recipe, cut_buses=np.setdiff1d(buses, eliminated), drops=drops, eliminated=eliminated
        )
        settings = chosen.settings
        if step != "cuts":
            voltage = coordinates(
                network, circuit, implied_limits(network, circuit, limits), drops, eliminated
            ).voltage
            stars = [
                variables_of(voltage, np.append(circuit.far[circuit.near == bus], bus))
                for bus in recipe.cut_buses
            ]
            stars = {frozenset(star) for star in stars if len(star) <= int(step.split()[1])}
            stars = [np.array(sorted(star)) for star in stars if not any(star < other for other in stars)]
            recipe, settings = replace(recipe, quartic=True), replace(settings, focus=tuple(stars))
    else:
        chosen = fixed_order(step.split()[-1], Options(plain=step.startswith("plain")))
        recipe, settings = chosen.recipe, chosen.settings
    problem = formulate(network, circuit, limits, recipe).problem
    return problem, relax(problem, settings)


def program_for(case_name, step):
    return relaxation_for(load_case(case_name).network, step)[1].program
