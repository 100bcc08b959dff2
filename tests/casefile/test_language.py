"""Statements mean what they mean in MATLAB, or are refused by line."""

import math

import numpy as np
import pytest
from case_texts import FOUR_BUS, refusal

from opfcert.casefile.matlab.interpreter import run
from opfcert.casefile.matlab.parser import parse
from opfcert.casefile.matpower.library import LIBRARY

VALUES = {
    "x = [70 -45]": [[70, -45]],
    "x = [70 - 45, 70-45, 70- 45, (70 -45)]": [[25] * 4],
    "x = [70 - ...\n45 ...\n-1]": [[25, -1]],
    "x = [1 - 2 -3 + 4 +5]": [[-1, 1, 5]],
    "a = 2; x = [a -1 a' -a (3)]": [[2, -1, 2, -2, 3]],
    "x = [-2^2, 2^-1, 2^3^2, 8/2/2, 2\\8, 1-2-3]": [[-4, 0.5, 64, 2, 4, -4]],
    "x = [~0 == 2, 3 > 2 > 1, 1 | 0 & 0]": [[0, 0, 1]],
    "x = 1./[2 4].^2": [[0.25, 0.0625]],
    "x = [1 2; 3 4] * [1; 10]": [[21], [43]],
    "x = [1 2] + [10; 20]": [[11, 12], [21, 22]],
    "x = (1:2+1)'": [[1], [2], [3]],
    "x = [0:0.1:0.3, 5:-2:1, 2:1]": [[0, 0.1, 0.2, 0.3, 5, 3, 1]],
    "x = [round([0.5 2.5 -0.5]), fix(-1.5), mod(-1, 3), mod(5, 0)]": [[1, 3, -1, -1, 2, 5]],
    "x = [max([1 NaN 3]), min([4 1], 2), sum([1 2; 3 4])]": [[3, 2, 1, 4, 6]],
    "x = 10 * sin(acos(0.8))": [[6]],
    "x = [1/0 -Inf pi]": [[math.inf, -math.inf, math.pi]],
    "x = [ones(2, 1) * [1 2], repmat(7, 2, 1); [], zeros(1, 3)]": [[1, 2, 7], [1, 2, 7], [0, 0, 0]],
    "a = [1 2; 3 4]; x = [a(2), a(end), a(end, 1), a(min(end, 9))]": [[3, 4, 3, 4]],
    "a = [1 2; 3 4]; x = a(a > 1)": [[3], [2], [4]],
    "a = [5 6 7]; x = [a([1 1 1]), a(logical([1 0 1]))]": [[5, 5, 5, 5, 7]],
    "x = find(isinf([1; Inf; -Inf]) & [1; 0; 1])": [[3]],
    "x = [1 2; 3 4]; x(:, [1 2]) = x(:, [2 1])": [[2, 1], [4, 3]],
    "x = [1 2; 3 4]; x(:, 1) = [8 9]": [[8, 2], [9, 4]],
    "x = [1 2]; x(end + 1, 3) = 5": [[1, 2, 0], [0, 0, 5]],
    "x = [1 2; 3 4; 5 6]; x(x(:, 1) == 3, :) = []; x(:, 1) = []": [[2], [6]],
    "x = [1 2]; x(find(x > 5)) = 0": [[1, 2]],
    "x = [1 2] > 1; x(1) = 0.5": [[0.5, 1]],
    "x = [1 2]; x(1) = 3; y = x; y(1) = 4": [[3, 2]],
    "y = [1 2]; y(1) = 3; x = y'; y(2) = 4": [[3], [2]],
    "s.a = [1 2]; s.a(1) = 3; t = s; s.a(2) = 4; x = t.a": [[3, 2]],
    "[m, n] = size(ones(2, 3)); x = [m n numel(1:4) isempty([])]": [[2, 3, 4, 1]],
    "x = 1; if [1 0], x = 2; elseif [], x = 3; elseif 1 < 2, x = 4; else x = 5; end": [[4]],
    "x = 1; if 0 && unknown(1), x = unknown(2); end": [[1]],
    "x = 1; if 1, return; end; x = 2": [[1]],
    "function x = f(scale)\nif nargin < 1, scale = 3; end\nx = scale": [[3]],
    "pi = 3; sum = [4 5]; x = [pi sum(2)]": [[3, 5]],
    # The outputs of idx_bus and its kin bind by position, whatever they are called.
    "[a, b, c, d, e, ~, PD] = idx_bus; x = [d e PD]": [[4, 1, 3]],
    f"[{'~, ' * 11}a, {'~, ' * 5}b] = idx_brch; x = [a b]": [[14, 12]],
    f"[{'~, ' * 10}a, ~, ~, ~, b] = idx_gen(); x = [a b]": [[22, 11]],
    "define_constants; x = [REF VMIN PMIN APF RATE_A ANGMAX NCOST]": [[3, 13, 10, 21, 6, 13, 4]],
    "c = idx_dcline; x = c.LOSS1": [[17]],
}


@pytest.mark.parametrize("code", VALUES)
def test_value(code):
    value = run(parse(code + "\n"), LIBRARY)["x"]
    assert value.shape == np.shape(VALUES[code])
    assert value.astype(float) == pytest.approx(np.array(VALUES[code], dtype=float))


REFUSED = {
    "mpc = scale_load(1.1, mpc);": "calling scale_load",
    "mpc.bus(:, 3) = profile(18) * mpc.bus(:, 3);": "calling profile",
    "mpc.bus_name = {lookup(1)};": "calling lookup",
    "eval('mpc.baseMVA = 1');": "calling eval",
    "load changes": "calling load",
    "apply_changes": "calling apply_changes",
    "for k = 1:2, mpc.bus(k, 3) = 0; end": "`for`",
    "f = @(x) 2 * x;": "function handle",
    "mpc.bus(:, PD) = 0;": "PD is neither a variable nor a supported function",
    "mpc.baseMVA += 1;": "unexpected `=`",
    "mpc.('baseMVA') = 1;": "unexpected `(`",
    "mpc(2).baseMVA = 1;": "assignment to part of a struct",
    "mpc.baseMVA * 2": "assigned to nothing",
    "x = sqrt(-1);": "complex",
    "x = (-8)^(1/3);": "complex",
    "x = [1 2] / [3 4];": "`/` on matrices",
    "x = 2^-1^2;": "add parentheses",
    "x = 'a' + 1;": "numbers are needed",
    "x = mpc.bus(5, 1);": "the subscript 5 exceeds the size, 4",
    "mpc.bus(0, 1) = 1;": "not a positive whole number",
    "mpc.bus(:, 3) = [1 2 3];": "cannot assign a 1-by-3 array to 4-by-1",
    "mpc.bus(1, 3) = [];": "only whole rows or columns",
    "if NaN, end": "neither true nor false",
    "Inf = 5;": "assigning to Inf",
}


@pytest.mark.parametrize("statement", REFUSED)
def test_refused_by_line(statement):
    cause = refusal(FOUR_BUS + statement)
    assert cause.startswith(f"line {len(FOUR_BUS.splitlines()) + 1}: ")
    assert REFUSED[statement] in cause
