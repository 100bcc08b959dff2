"""Arithmetic on polynomials must agree with arithmetic on their values."""

import numpy as np
import pytest

from opfcert.polynomial import monomials
from opfcert.polynomial.ball import Ball
from opfcert.polynomial.polynomials import Polynomials

POINT = np.random.default_rng(0).normal(size=8).view(complex)


def drawn(seed, count=5, terms=30):
    random = np.random.default_rng(seed)
    letters = monomials.letter(random.integers(4, size=(terms, 3)), random.integers(1, 3, (terms, 3)))
    letters[random.random(letters.shape) < 0.3] = 0
    coefficients = Ball.of(random.normal(size=2 * terms).view(complex))
    owner = random.integers(count - 1, size=terms)  # the last polynomial is zero
    return Polynomials.of_terms(owner, monomials.ordered(letters), coefficients, count)


@pytest.mark.parametrize(
    "formula",
    [
        lambda p, q: p + q,
        lambda p, q: p - q * 2j + 1.5,
        lambda p, q: p * q,
        lambda p, q: p.conj() * np.arange(5),
        lambda p, q: p.real * q.imag,
        lambda p, q: p[np.array([4, 0, 0, 2])],
    ],
)
def test_operations(formula):
    p, q = drawn(1), drawn(2)
    assert formula(p, q).evaluate(POINT) == pytest.approx(formula(p.evaluate(POINT), q.evaluate(POINT)))


def test_real_variables():
    p = drawn(3)
    assert p.in_real_variables().evaluate(POINT.view(float)) == pytest.approx(p.evaluate(POINT))


def test_terms_that_cancel_are_not_significant():
    p = drawn(4)
    assert len(p.abs2().imag.significant().letters) == 0
    assert len(p.significant().letters) == len(p.letters)


def test_rows_too_wide_for_one_integer_are_still_told_apart():
    rows = np.random.default_rng(5).choice([0, 2**30], (300, 8))
    example, number = monomials.distinct(list(rows.T), len(rows))
    assert np.array_equal(rows[example], np.unique(rows, axis=0))
    assert np.array_equal(rows[example][number], rows)


def test_each_monomial_is_a_kept_one_or_its_conjugate():
    letters = drawn(6).letters
    kept, place, side = monomials.up_to_conjugation(letters)
    value = monomials.values(kept, POINT)[place]
    assert value.real + 1j * side * value.imag == pytest.approx(monomials.values(letters, POINT))
