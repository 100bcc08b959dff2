"""Tightened limits count only as far as their own identities prove them, and only up to their cutoff."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from proving import certificate_of, formulated, prove, through_a_file, tighten

from opfcert.casefile import load_case
from opfcert.formulation.model import Recipe
from opfcert.formulation.tightening import Target
from opfcert.hierarchy.settings import Settings
from opfcert.polynomial.identity import InvalidProof
from opfcert.proof.derivation import derive
from opfcert.proof.verify import verify

OPTIMUM = 5812.644  # of case3_lmbd, rounded up; order 2 closes the gap to it
TARGETS = [
    Target(quantity, element, sign)
    for quantity, elements in (("voltage", (1, 2)), ("generation", (0,)), ("angle", (0, 1)))
    for element in elements
    for sign in (1, -1)
]


@pytest.fixture(scope="module")
def network():
    return load_case("case3_lmbd").network


@pytest.fixture(scope="module")
def proof(network):
    first = tighten(network, TARGETS, OPTIMUM + 5, Recipe())
    second = tighten(network, TARGETS[-2:], OPTIMUM + 2, Recipe(real=True), [first])
    return prove(network, Recipe(), Settings(), [first, second])


def with_first(proof, **fields):
    return replace(proof, tightenings=(replace(proof.tightenings[0], **fields), *proof.tightenings[1:]))


def test_tightening_raises_the_bound_and_survives_the_file(network, proof):
    found = verify(through_a_file(certificate_of(network, proof)), network)
    loose = derive(network, prove(network, Recipe(), Settings()))
    assert found.valid and loose + 0.01 < found.lower_bound <= OPTIMUM


def test_every_kind_of_limit_is_tightened(network, proof):
    before, after = (formulated(network, Recipe(), steps).limits for steps in ((), proof.tightenings))
    for name in ("vmin", "vmax", "net_min", "net_max", "angle_min", "angle_max"):
        gain = (getattr(after, name) - getattr(before, name)) * (1 if name.endswith("min") else -1)
        assert gain.min() >= 0 and gain.max() > 1e-3, name


@pytest.mark.parametrize("cutoff", [5000.0, 5812.6])
def test_a_cutoff_under_the_optimum_caps_the_bound(network, cutoff):
    """Its limits exclude the optimum, and perhaps every point."""
    steps = [tighten(network, TARGETS, cutoff, Recipe())]
    proof = prove(network, Recipe(), Settings(), steps)
    assert max(derive(network, replace(proof, infeasible=claim)) for claim in (False, True)) == cutoff
    for claim in (False, True):
        with contextlib.suppress(InvalidProof):
            assert derive(network, with_first(replace(proof, infeasible=claim), cutoff=1e5)) <= OPTIMUM


@pytest.mark.parametrize("cutoff", [math.nan, math.inf, -math.inf])
def test_a_cutoff_that_is_no_number(network, proof, cutoff):
    with pytest.raises(InvalidProof, match="cutoff is not a finite number"):
        derive(network, with_first(proof, cutoff=cutoff))


def test_limits_are_lost_with_their_identities(network, proof):
    identities = proof.tightenings[0].identities
    spoilt = tuple(replace(one, factors=one.factors * np.nan) for one in identities)
    edits = [with_first(proof, identities=x) for x in (identities[::-1], spoilt)]
    bounds = [derive(network, edited) for edited in (*edits, replace(proof, tightenings=()))]
    assert max(bounds) < derive(network, proof) - 0.01


@pytest.mark.parametrize(
    "target",
    [("voltage", 3, 1), ("voltage", -1, 1), ("angle", 10**30, 1), ("voltage", 0, 2), ("rating", 0, 1)],
)
def test_a_target_that_is_no_limit(network, proof, target):
    with pytest.raises(InvalidProof, match="which is no limit"):
        derive(network, with_first(proof, targets=(Target(*target), *TARGETS[1:])))


def test_the_cutoff_is_no_constraint_of_the_last_identity(network, proof):
    with pytest.raises(InvalidProof, match="'cutoff 0', which does not follow"):
        derive(network, replace(proof, identity=proof.tightenings[0].identities[0]))
