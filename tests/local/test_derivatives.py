import numpy as np
import pytest
from networks import random_network
from pyomo.core import ConcreteModel, Constraint, Var, sin, value

from opfcert.local.expansion import Expander
from opfcert.local.ipopt import Solver
from opfcert.local.model import PowerFlowModel


def dense(structure, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, structure, values)
    return matrix


def differences(function, x, step=1e-5):
    return np.array(
        [(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(len(x))]
    ).T


@pytest.mark.parametrize("seed", range(6))
def test_values_agree_with_pyomo_and_derivatives_with_differences(seed):
    rng = np.random.default_rng(seed)
    network, point = random_network(rng)
    model = PowerFlowModel(network)
    model.minimize_cost()
    model.start_at(point)
    model.impose(True)
    solver = Solver(model.pyomo)
    calls = solver.derivatives()
    x = rng.normal(size=len(solver.variables))
    for variable, number in zip(solver.variables, x.tolist(), strict=True):
        variable.set_value(number, skip_validation=True)
    rows = [value(row.to_bounded_expression()[1]) for row in model.pyomo.component_data_objects(Constraint)]
    assert calls.objective(x) == pytest.approx(value(model.pyomo.objective))
    assert calls.constraints(x) == pytest.approx(rows)

    def jacobian(x):
        return dense(calls.jacobianstructure(), calls.jacobian(x), (len(rows), len(x)))

    weights = rng.normal(size=len(rows))
    hessian = dense(calls.hessianstructure(), calls.hessian(x, weights, 0.7), (len(x), len(x)))
    expected = differences(lambda x: 0.7 * calls.gradient(x) + weights @ jacobian(x), x)
    assert calls.gradient(x) == pytest.approx(differences(calls.objective, x), abs=1e-6)
    assert jacobian(x) == pytest.approx(differences(calls.constraints, x), rel=1e-6, abs=1e-5)
    assert hessian == pytest.approx(np.tril(expected), rel=1e-6, abs=1e-5)


def test_a_polynomial_is_expanded_and_anything_else_refused():
    model = ConcreteModel()
    model.x, model.y = Var(), Var()
    expanded = Expander().expand((model.x - model.y) ** 2 / 2 - model.y**2 / 2 + 3)
    assert expanded == {(0, 0): 0.5, (0, 1): -1, (): 3}
    for expression in (sin(model.x), model.x / model.y, model.x**0.5):
        with pytest.raises(ValueError, match="not a polynomial"):
            Expander().expand(expression)
