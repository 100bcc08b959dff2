"""Every ball must hold the exact result, which Arb computes here to 300 bits."""

import operator

import flint
import numpy as np
import pytest

from opfcert.polynomial.ball import Ball, arcsine_upper, phasor


@pytest.fixture(autouse=True)
def precision():
    with flint.ctx.workprec(300):
        yield


def drawn(seed, count=200):
    """Balls of widely varying size, and an exact number near the edge of each."""
    random = np.random.default_rng(seed)
    mid = random.normal(size=2 * count).view(complex) * 10.0 ** random.integers(-12, 12, count)
    radius = np.abs(mid) * random.choice([0, 1e-16, 1e-3], count)
    offset = radius * 0.999999 * np.exp(2j * np.pi * random.random(count))
    return Ball(mid, radius), [flint.acb(m) + flint.acb(o) for m, o in zip(mid, offset, strict=True)]


def holds(ball, exact):
    pairs = zip(ball.mid.tolist(), ball.radius.tolist(), exact, strict=True)
    return all(abs(value - flint.acb(mid)) <= radius for mid, radius, value in pairs)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul])
def test_arithmetic(operation):
    (a, x), (b, y) = drawn(0), drawn(1)
    assert holds(operation(a, b), map(operation, x, y))


def test_reciprocal():
    ball, exact = drawn(2)
    result = ball.reciprocal()
    assert holds(result, [1 / value for value in exact])
    assert np.all(result.radius <= 0.01 * np.abs(result.mid))


def test_the_reciprocal_of_a_ball_around_zero_is_unknown():
    assert not np.isfinite(Ball(np.array([1e-3]), np.array([2e-3])).reciprocal().radius[0])


def test_sums_that_cancel():
    ball, exact = drawn(3)
    group = np.tile(np.arange(200) % 5, 2)
    both = Ball.concatenate([ball, Ball.of(-ball.mid)])
    exact += [flint.acb(-mid) for mid in ball.mid]
    assert holds(both.sum_by(group, 5), [sum(exact[i] for i in np.flatnonzero(group == g)) for g in range(5)])


def test_real_bounds():
    ball, exact = drawn(4)
    for low, high, modulus, value in zip(ball.lower, ball.upper, ball.modulus, exact, strict=True):
        assert flint.arb(low) <= value.real <= flint.arb(high)
        assert abs(value) <= flint.arb(modulus)


def test_phasors():
    degrees = np.concatenate(
        (np.random.default_rng(5).uniform(-1000, 1000, 100), [0, 45, 90, -135, 360, 1e-9])
    )
    result = phasor(degrees)
    assert holds(result, [(flint.acb(angle) / 180).exp_pi_i() for angle in degrees])
    assert result.radius.max() < 1e-14


def test_arcsine():
    sine = np.linspace(-1, 1, 41)
    assert np.all(arcsine_upper(sine) >= np.degrees(np.arcsin(sine)))
