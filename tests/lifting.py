"""An operating point as a point of a formulation, and a check that its moments satisfy a program."""

import numpy as np

from opfcert.polynomial import monomials


def lifted(network, formulation, point):
    """The problem's variables at the point: the complex ones by solving for the voltages."""
    voltage, count = formulation.flows.voltage, len(network.buses)
    matrix = np.zeros((count, count), complex)
    matrix[voltage.owner, monomials.variable_of(voltage.letters[:, 0])] = voltage.coefficients.mid
    used = np.flatnonzero(matrix.any(axis=0))
    scale = np.abs(matrix[:, used]).max(axis=0)
    values = [np.zeros(count, complex)]
    values[0][used] = np.linalg.lstsq(matrix[:, used] / scale, point.voltage)[0] / scale
    assert np.allclose(matrix @ values[0], point.voltage, atol=1e-10)
    costs = network.costs
    for auxiliary in formulation.auxiliaries:
        if auxiliary.power:
            values.append((point.output[auxiliary.output] / auxiliary.unit) ** auxiliary.power)
        else:
            lines = costs.piece_slope * point.output[costs.piece_output] + costs.piece_intercept
            values.append([lines[costs.piece_output == x].max() for x in auxiliary.output] / auxiliary.unit)
    return np.concatenate(values)


def in_real_parts(point):
    return np.column_stack((point.real, point.imag)).ravel()


def worst_violation(program, y):
    """The most by which y breaks a block, an equality or the box, each relative to its coefficients."""
    slots, weight = program.constant + program.coefficients @ y, abs(program.coefficients) @ (1 + 0 * y) + 1
    worst, at = max(0.0, np.max(abs(y) / program.box - 1, initial=0)), 0
    for size, hermitian in zip(program.sizes, program.hermitian, strict=True):
        block, first = np.zeros((size, size), complex), at
        for offset, unit in ((0, 1), (-1, 1j))[: 1 + hermitian]:
            rows, columns = np.tril_indices(size, offset)
            block[rows, columns] += unit * slots[at : at + len(rows)]
            at += len(rows)
        worst = max(worst, -np.linalg.eigvalsh(block)[0] / weight[first:at].max())
    residual = abs(program.equalities @ y - program.rhs) / (abs(program.equalities) @ (1 + 0 * y) + 1)
    return max(worst, residual.max(initial=0))
