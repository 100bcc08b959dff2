import pickle
from fractions import Fraction

import numpy as np
import pytest
from problems import written

from opfcert.pop import InputError, Polynomial, Problem, abs2, conj, im, re, variables
from opfcert.pop.algebra import terms_of

z, w = variables("z, w")
POINT = {"z": 0.3 - 1.2j, "w": -0.7 + 0.4j}


@pytest.mark.parametrize(
    "formula",
    [
        lambda z, w: (z + 2j) * (1 - w) / 4,
        lambda z, w: -(z**5) + w.conjugate() ** 0 - (+w),
        lambda z, w: np.float64(0.1) * z - np.complex64(2j) * w ** np.int64(2) + Fraction(1, 3),
        lambda z, w: sum(k * z ** (k % 7) * w ** (k % 5) for k in range(100)),
        lambda z, w: np.conj(np.array([z, w])) @ np.array([[1, 2j], [3, 4]]) @ np.array([z, w]),
    ],
)
def test_operators_agree_with_those_of_numbers(formula):
    assert formula(z, w)(POINT) == pytest.approx(formula(**POINT))


def test_functions():
    p = z * w + 1j
    value = p(POINT)
    expected = [value.conjugate(), value.real, value.imag, abs(value) ** 2]
    assert [function(p)(POINT) for function in (conj, re, im, abs2)] == pytest.approx(expected)


def test_terms_cancel_exactly():
    assert repr((z / 3 + 0.1) ** 3 * 27 - (z + Polynomial(0.1) * 3) ** 3) == "0"


def test_an_operation_changes_neither_operand():
    p = z + w
    assert repr(p + p - z) == "z + 2.0*w"
    assert repr(p) == "z + w"


def test_the_text_of_a_polynomial_is_read_back():
    p = re((1 - 2j) * z**2 * conj(w)) - abs2(z) + im(w) + 1e-20
    assert written("z w", repr(p)).objective(POINT) == pytest.approx(p(POINT))
    assert terms_of(pickle.loads(pickle.dumps(p))) == terms_of(p)


def test_comparisons_from_either_side():
    constraints = [abs2(z) <= 2, np.float64(2) >= abs2(z), -abs2(z) >= -2, 2 - abs2(z) == 0]
    assert [c.polynomial({"z": 1}) for c in constraints] == [1, 1, 1, 1]
    assert [c.equality for c in constraints] == [False, False, False, True]


@pytest.mark.parametrize(
    ("action", "kind", "cause"),
    [
        (lambda: 0 <= re(z) <= 1, TypeError, "two constraints"),
        (lambda: abs(z), TypeError, "abs2"),
        (lambda: z + "1", TypeError, "not str"),
        (lambda: z / w, InputError, "divisor must be a number"),
        (lambda: z / 0, InputError, "division by zero"),
        (lambda: z**-1, InputError, "whole number"),
        (lambda: z**0.5, InputError, "whole number"),
        (lambda: z * np.nan, InputError, "finite"),
        (lambda: z**65, InputError, "limit of 64"),
        (lambda: variables("z[1]"), InputError, "not a name"),
        (lambda: Problem(z), InputError, "objective is not real-valued"),
        (lambda: Problem(1e15 * abs2(z) + 1e-15 * z), InputError, "not real-valued"),
        (
            lambda: Problem(re(z), [re(w) >= 0, z * w <= 1]),
            InputError,
            r"constraints\[1\] is not real-valued",
        ),
        (lambda: Problem(re(z), [True]), TypeError, r"constraints\[0\]"),
        (lambda: Problem(re(z), variables=["w"]), InputError, "z occurs"),
        (lambda: Problem(1), InputError, "no variable"),
    ],
)
def test_errors(action, kind, cause):
    with pytest.raises(kind, match=cause):
        action()


def test_a_matrix_that_is_hermitian_up_to_rounding_is_accepted():
    problem = Problem((0.1 + 0.2) * z * conj(w) + 0.3 * w * conj(z))
    assert terms_of(problem.objective) == terms_of(conj(problem.objective))


def test_variables_sort_by_their_numbers():
    assert Problem(sum(map(abs2, variables("z10 z2 a")))).variables == ("a", "z2", "z10")
