"""Every enclosure holds the value that 300-bit arithmetic finds."""

from dataclasses import replace

import numpy as np
import precise
import pytest
from flint import acb, arb
from networks import random_network
from precise import number
from proving import RELAXATIONS, formulated, prove

from opfcert.casefile import load_case
from opfcert.formulation.limits import stated_limits
from opfcert.polynomial.ball import Ball, arcsine_upper, phasor
from opfcert.polynomial.identity import gram
from opfcert.proof.derivation import derive

CIRCUITS = {"taps", "shifts", "parallel", "tiny_impedance", "current_limits", "idle", "negative_reactance"}


def assert_encloses(ball, exact):
    for mid, radius, value in zip(ball.mid, ball.radius, exact, strict=True):
        assert not np.isfinite(radius) or abs(value - number(mid)) <= arb(radius), (mid, radius, value)


def random_balls(rng, exponents):
    """Balls, half of them exact, and a number on the edge of each."""
    count = 400
    mid = (rng.normal(size=count) + 1j * rng.normal(size=count)) * 10.0 ** rng.choice(exponents, count)
    radius = abs(mid) * 10.0 ** rng.uniform(-18, -0.5, count) * rng.integers(2, size=count)
    turns = rng.uniform(0, 360, count)
    edge = [number(m) + precise.phasor(t) * r for m, r, t in zip(mid, radius, turns, strict=True)]
    return Ball(mid, radius), edge


@pytest.mark.parametrize("exponents", [(-1, 0, 3), (-322, -310, -160, -120, 0, 150, 300, 307)])
def test_arithmetic(exponents):
    rng = np.random.default_rng(0)
    (x, xs), (y, ys) = random_balls(rng, exponents), random_balls(rng, exponents)
    group = rng.integers(40, size=len(xs))
    with np.errstate(all="ignore"):
        assert_encloses(x - y, [a - b for a, b in zip(xs, ys, strict=True)])
        assert_encloses(x * y, [a * b for a, b in zip(xs, ys, strict=True)])
        assert_encloses(x.reciprocal(), [1 / a for a in xs])
        assert_encloses(
            x.sum_by(group, 40), [sum(xs[k] for k in np.flatnonzero(group == g)) for g in range(40)]
        )
    for value, lower, upper, modulus in zip(xs, x.lower, x.upper, x.modulus, strict=True):
        assert arb(lower) <= value.real <= arb(upper) and abs(value) <= arb(modulus)


def test_a_large_factor_does_not_magnify_an_underflow():
    assert_encloses(Ball.of([1e300]) * [3e-310], [acb(1e300) * acb(3e-310)])


def test_a_long_sum_that_loses_every_small_term():
    total = Ball.of([1.0] + [1e-16] * 9999).sum_by(np.zeros(10000, int), 1)
    assert_encloses(total, [1 + 9999 * acb(1e-16)])


def test_phasors():
    edges = np.arange(-16, 17) * 45.0
    random = np.random.default_rng(0).uniform(-400, 400, 200)
    degrees = np.concatenate((edges, np.nextafter(edges, 1e3), np.nextafter(edges, -1e3), random, [1e22]))
    ball = phasor(degrees)
    assert_encloses(ball, map(precise.phasor, degrees))
    assert ball.radius.max() < 1e-14


def test_arcsines():
    sines = np.concatenate((np.linspace(-0.999, 0.999, 201), [1e-300, -1e-300, 1e-9, -1e-9]))
    for sine, degrees in zip(sines, arcsine_upper(sines), strict=True):
        assert arb(sine).asin() * 180 / arb.pi() <= arb(degrees)
    assert np.all(arcsine_upper(np.array([1.0, 2.0, np.nan])) == np.inf)


@pytest.mark.parametrize("scale", [1e-170, 1.0, 1e150])
def test_gram_matrices(scale):
    rng, sizes = np.random.default_rng(0), np.array([3, 1, 25, 3])
    rows = [[(rng.normal(size=(a + 1, 2)) @ [scale, 1j * scale]) for a in range(size)] for size in sizes]
    exact = [
        sum(number(x) * number(y).conjugate() for x, y in zip(factor[a], factor[b], strict=False))
        for factor in rows
        for a in range(len(factor))
        for b in range(a + 1)
    ]
    assert_encloses(gram(sizes, np.concatenate([row for factor in rows for row in factor])), exact)


def physics_of(network, recipe, formulation):
    return precise.Physics(network, stated_limits(network) if recipe.plain else formulation.limits)


@pytest.mark.parametrize("name", ["1.5", "plain 1"])
@pytest.mark.parametrize("seed", range(6))
def test_constraints_enclose_the_exact_admittances_and_angles(name, seed):
    network, recipe = random_network(np.random.default_rng(seed), 5, CIRCUITS)[0], RELAXATIONS[name][0]
    formulation = formulated(network, recipe)
    physics = physics_of(network, recipe, formulation)
    compared = [
        (family.name, precise.encloses(family.entries, k, exact[0]))
        for family in formulation.problem.families
        for k, element in enumerate(family.elements)
        if (exact := physics.constraint(family.name, element))
    ]
    assert len(compared) > 30 and not [name for name, enclosed in compared if not enclosed]


@pytest.mark.parametrize("name", RELAXATIONS)
@pytest.mark.parametrize("case", ["case3_lmbd", "random"])
def test_the_bound_is_just_under_its_exact_value(name, case):
    network = (
        random_network(np.random.default_rng(4), 3, CIRCUITS, active=0)[0]
        if case == "random"
        else load_case(case).network
    )
    recipe, settings = RELAXATIONS[name]
    proof, formulation = prove(network, recipe, settings), formulated(network, recipe)
    physics = physics_of(network, recipe, formulation)
    exact = precise.bound_of(formulation.problem, physics, proof.identity, recipe.real)
    bound = derive(network, proof)
    assert bound > 0 and arb(bound) <= exact <= arb(bound * (1 + (1e-6 if recipe.quartic else 1e-8)))


def test_the_bound_stays_under_its_exact_value_when_huge_terms_cancel():
    network = load_case("case3_lmbd").network
    recipe, settings = RELAXATIONS["1"]
    proof, formulation = prove(network, recipe, settings), formulated(network, recipe)
    identity = proof.identity
    identity = replace(
        identity,
        equalities=np.tile(identity.equalities, 3),
        equality_letters=np.tile(identity.equality_letters, (3, 1)),
        multipliers=np.concatenate([identity.multipliers * scale for scale in (1, 1e11, -1e11)]),
    )
    exact = precise.bound_of(formulation.problem, physics_of(network, recipe, formulation), identity, False)
    assert 0 < arb(derive(network, replace(proof, identity=identity))) <= exact
