"""AC optimal power flow as a Pyomo model, in rectangular voltages V = e + jf."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Objective, Var, VarList
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from opfcert.grid.admittance import branch_admittances
from opfcert.grid.cost import piecewise_costs
from opfcert.grid.network import Network, OperatingPoint
from opfcert.grid.topology import anchors
from opfcert.local.limits import Limit, stated

Complex = tuple[Any, Any]  # Pyomo is real, so a complex expression is its real and imaginary parts


def times_conjugate(left: Complex, right: Complex) -> Complex:
    return left[0] * right[0] + left[1] * right[1], left[1] * right[0] - left[0] * right[1]


def squared_magnitude(number: Complex) -> Any:
    return number[0] * number[0] + number[1] * number[1]


class PowerFlowModel:
    """The feasible set of a network, less the branch limits that `impose` has not been given."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.cost_unit = _steepest_cost(network)
        self.imposed = np.zeros((len(Limit), len(network.branches)), dtype=bool)
        self._admittances = np.reshape(branch_admittances(network.branches), (2, 2, -1))
        self._anchor = anchors(network)
        self._flows: list[tuple[Complex, Complex, float]] = []  # variables, their definition, their limit
        self.pyomo = model = ConcreteModel()
        buses, generators = network.buses, network.generators
        model.e = Var(range(len(buses)))
        model.f = Var(range(len(buses)))
        output_limits = list(zip(generators.lower.tolist(), generators.upper.tolist(), strict=True))
        model.output = Var(range(len(output_limits)), bounds=lambda _, k: output_limits[k])
        model.piecewise_cost = Var(np.unique(network.costs.piece_output).tolist())
        model.flow = VarList()
        model.branch_limits = ConstraintList()
        self.voltage: list[Complex] = list(zip(model.e.values(), model.f.values(), strict=True))
        self._balance_power()
        self._limit_voltages()
        self._fix_reference_angles()
        self._couple_outputs()

    def combination(self, weights: Iterable[tuple[int, complex]]) -> Complex:
        """Σ weight·V[bus]. Building the sums directly takes a third of the time of Pyomo's operators."""
        real, imaginary = [], []
        term = MonomialTermExpression
        for bus, weight in weights:
            e, f = self.voltage[bus]
            real += [term((weight.real, e)), term((-weight.imag, f))]
            imaginary += [term((weight.imag, e)), term((weight.real, f))]
        return LinearExpression(real), LinearExpression(imaginary)

    def _balance_power(self) -> None:
        """V conj(Y V) = generation - load, at each bus."""
        model, buses, generators = self.pyomo, self.network.buses, self.network.generators
        generation: list[list[Any]] = [[0.0, 0.0] for _ in self.voltage]
        for k, bus in enumerate(generators.bus.tolist()):
            generation[bus][0] += model.output[k]
            generation[bus][1] += model.output[len(generators) + k]
        model.balance = ConstraintList()
        for bus, (row, load) in enumerate(zip(self._admittance_rows(), buses.load.tolist(), strict=True)):
            active, reactive = times_conjugate(self.voltage[bus], self.combination(row.items()))
            model.balance.add((active - generation[bus][0], -load.real))
            model.balance.add((reactive - generation[bus][1], -load.imag))

    def _admittance_rows(self) -> list[dict[int, complex]]:
        branches = self.network.branches
        rows = [{bus: complex(shunt)} for bus, shunt in enumerate(self.network.buses.shunt.tolist())]
        ends = branches.from_bus.tolist(), branches.to_bus.tolist()
        for near, far in np.ndindex(2, 2):
            for bus, other, y in zip(
                ends[near], ends[far], self._admittances[near, far].tolist(), strict=True
            ):
                rows[bus][other] = rows[bus].get(other, 0) + y
        return rows

    def _limit_voltages(self) -> None:
        """Vmin² <= |V|² <= Vmax²."""
        model, buses = self.pyomo, self.network.buses
        model.magnitude = ConstraintList()
        for voltage, low, high in zip(self.voltage, buses.vmin.tolist(), buses.vmax.tolist(), strict=True):
            model.magnitude.add((low**2 if low else None, squared_magnitude(voltage), high**2))

    def _fix_reference_angles(self) -> None:
        """V exp(-j angle) is real and positive at each reference, or at one bus of an island with none."""
        model, buses = self.pyomo, self.network.buses
        model.reference = ConstraintList()
        for bus in np.union1d(np.flatnonzero(buses.reference), self._anchor).tolist():
            along, across = self.combination([(bus, _phasor(-buses.angle[bus]))])
            model.reference.add(across == 0)
            model.reference.add(along >= 0)

    def _couple_outputs(self) -> None:
        model, couplings = self.pyomo, self.network.couplings
        model.coupling = ConstraintList()
        for k in np.flatnonzero(np.isfinite(couplings.lower) | np.isfinite(couplings.upper)):
            pair = zip(couplings.weights[k].tolist(), couplings.outputs[k].tolist(), strict=True)
            row = sum(weight * model.output[output] for weight, output in pair)
            model.coupling.add((float(couplings.lower[k]), row, float(couplings.upper[k])))

    def minimize_cost(self) -> None:
        """Polynomials of the outputs, plus a variable above every piece of each piecewise-linear cost."""
        model, costs, unit = self.pyomo, self.network.costs, self.cost_unit
        model.pieces = ConstraintList()
        slopes, intercepts = (costs.piece_slope / unit).tolist(), (costs.piece_intercept / unit).tolist()
        for k, slope, intercept in zip(costs.piece_output.tolist(), slopes, intercepts, strict=True):
            model.pieces.add(model.piecewise_cost[k] >= slope * model.output[k] + intercept)
        polynomials = sum(
            float(costs.polynomial[k, power] / unit) * model.output[k] ** power
            for k, power in np.argwhere(costs.polynomial).tolist()
        )
        model.objective = Objective(expr=polynomials + sum(model.piecewise_cost.values()))

    def impose(self, wanted: np.ndarray | bool) -> None:
        """Add those of the wanted limits, a mask per `Limit` and branch or True, that the model lacks."""
        wanted = wanted & stated(self.network.branches)
        for limit, branch in np.argwhere(wanted & ~self.imposed).tolist():
            if limit in (Limit.ANGLE_MIN, Limit.ANGLE_MAX):
                self._limit_angle(Limit(limit), branch)
            else:
                self._limit_flow(Limit(limit), branch)
        self.imposed |= wanted

    def _limit_flow(self, limit: Limit, k: int) -> None:
        """|V conj(I)| <= rating, or |I| <= its limit, at one end of branch k."""
        branches, end = self.network.branches, int(limit in (Limit.RATING_TO, Limit.CURRENT_TO))
        ends = int(branches.from_bus[k]), int(branches.to_bus[k])
        flow = self.combination(zip(ends, self._admittances[end, :, k].tolist(), strict=True))
        if limit in (Limit.RATING_FROM, Limit.RATING_TO):
            flow, most = times_conjugate(self.voltage[ends[end]], flow), float(branches.rating[k])
        else:
            most = float((branches.current_from, branches.current_to)[end][k])
        # Squaring the flow's own expression would cancel terms as large as the squared admittance.
        model = self.pyomo
        variables = model.flow.add(), model.flow.add()
        for expression, variable in zip(flow, variables, strict=True):
            model.branch_limits.add((expression - variable, 0.0))
        model.branch_limits.add(squared_magnitude(variables) / (most or 1.0) <= most)
        _start_inside(variables, flow, most)
        self._flows.append((variables, flow, most))

    def _limit_angle(self, limit: Limit, k: int) -> None:
        """V_from conj(V_to) lies in the half plane that ends at the limit.

        Two half planes state a range of up to 180 degrees. One alone is exact near its end of a wider range.
        """
        branches = self.network.branches
        sign, angle = (1, branches.angle_max[k]) if limit is Limit.ANGLE_MAX else (-1, branches.angle_min[k])
        turned = self.combination([(int(branches.to_bus[k]), _phasor(angle))])
        _, beyond = times_conjugate(self.voltage[branches.from_bus[k]], turned)
        self.pyomo.branch_limits.add(sign * beyond <= 0)

    def start_at(self, point: OperatingPoint) -> None:
        """Give every variable a value, with each island turned to meet its reference angle."""
        model = self.pyomo
        turn = np.radians(self.network.buses.angle) - np.angle(point.voltage)
        voltage = point.voltage * np.exp(1j * turn[self._anchor])
        piecewise = piecewise_costs(self.network.costs, point.output)[list(model.piecewise_cost)]
        for variables, values in (
            (model.e, voltage.real),
            (model.f, voltage.imag),
            (model.output, point.output),
            (model.piecewise_cost, piecewise / self.cost_unit),
        ):
            variables.set_values(dict(zip(variables, values.tolist(), strict=True)), skip_validation=True)
        for flow in self._flows:
            _start_inside(*flow)

    def point(self) -> OperatingPoint:
        e, f, output = (
            np.array([variable.value for variable in variables.values()], dtype=float)
            for variables in (self.pyomo.e, self.pyomo.f, self.pyomo.output)
        )
        return OperatingPoint(e + 1j * f, output)


def _steepest_cost(network: Network) -> float:
    """About the largest marginal cost. In this unit the solver's settings suit any currency."""
    costs, generators = network.costs, network.generators
    size = np.minimum(np.maximum(abs(generators.lower), abs(generators.upper)), 1.0)
    powers = np.arange(1, costs.polynomial.shape[1])
    marginal = (powers * abs(costs.polynomial[:, 1:]) * size[:, None] ** (powers - 1)).sum(axis=1)
    movable = generators.lower < generators.upper
    return float(np.append(marginal[movable], abs(costs.piece_slope)).max(initial=0.0)) or 1.0


def _phasor(degrees: float) -> complex:
    return cmath.rect(1.0, math.radians(degrees))


def _start_inside(variables: Complex, flow: Complex, most: float) -> None:
    """An interior-point method crawls from outside an inequality, but soon mends a violated equation."""
    value = complex(flow[0](), flow[1]())
    value *= min(1.0, 0.7 * most / (abs(value) or 1.0))
    variables[0].value, variables[1].value = value.real, value.imag
