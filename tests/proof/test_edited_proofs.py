"""Nothing that a certificate says about itself is believed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from networks import changed
from proving import RELAXATIONS, certificate_of, formulated, prove, solved, through_a_file

from opfcert.errors import InputError
from opfcert.formulation.circuit import Circuit
from opfcert.formulation.limits import implied_limits, stated_limits
from opfcert.formulation.model import Recipe
from opfcert.grid.validate import validate
from opfcert.hierarchy.settings import Settings
from opfcert.polynomial import identity as identities
from opfcert.polynomial import monomials
from opfcert.polynomial.identity import InvalidProof, proved_bound
from opfcert.polynomial.problem import Family
from opfcert.proof.certificate import Proof
from opfcert.proof.derivation import derive
from opfcert.proof.verify import verify


def with_identity(certificate, **fields):
    proof = certificate.proof
    return replace(certificate, proof=replace(proof, identity=replace(proof.identity, **fields)))


def with_blocks(certificate, **fields):
    return with_identity(certificate, blocks=replace(certificate.proof.identity.blocks, **fields))


def refusal(certificate, network):
    found = verify(through_a_file(certificate), network)
    assert not found.valid and found.lower_bound is found.upper_bound is found.gap_percent is None
    return found.message


def first_of(identity, family):
    names = list(identity.directory)
    return sum(len(identity.directory[name]) for name in names[: names.index(family)])


def test_a_raised_bound(ring):
    raised = replace(ring.certificate, lower_bound=ring.certificate.lower_bound * (1 + 1e-7))
    assert "claims a lower bound" in refusal(raised, ring.network)


def test_a_lowered_claim_does_not_change_the_bound(ring):
    found = verify(replace(ring.certificate, lower_bound=0.0), ring.network)
    assert found.valid and found.lower_bound == ring.certificate.lower_bound


def test_a_lowered_cost(ring):
    assert "claims a cost" in refusal(replace(ring.certificate, upper_bound=5000.0), ring.network)


@pytest.mark.parametrize("claim", ["lower_bound", "upper_bound"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, None])
def test_a_claim_that_is_no_number(ring, claim, value):
    assert not verify(replace(ring.certificate, **{claim: value}), ring.network).valid


@pytest.mark.parametrize("part", ["voltage", "output"])
@pytest.mark.parametrize("edit", [lambda x: x * 0.999, lambda x: x * math.nan, lambda x: x[:-1]])
def test_an_edited_point(ring, part, edit):
    point = ring.certificate.point
    point = replace(point, **{part: edit(getattr(point, part))})
    assert "point is infeasible" in refusal(replace(ring.certificate, point=point), ring.network)


def test_infeasibility_claimed_of_a_feasible_case(ring):
    proof = replace(ring.certificate.proof, infeasible=True)
    assert derive(ring.network, proof) == -math.inf


@pytest.mark.parametrize("part", ["factors", "multipliers"])
@pytest.mark.parametrize("scale", [0, 0.999, 1.001, 1e100, 1e-200])
def test_scaled_numbers(ring, part, scale):
    values = getattr(ring.certificate.proof.identity, part)
    scaled = with_identity(ring.certificate, **{part: values * scale})
    assert "claims a lower bound" in refusal(scaled, ring.network)
    assert derive(ring.network, scaled.proof) < ring.certificate.lower_bound


@pytest.mark.parametrize("part", ["factors", "multipliers"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, complex(0, math.nan), 1e308 + 1e308j])
def test_numbers_that_are_not_finite_or_overflow(ring, part, value):
    values = getattr(ring.certificate.proof.identity, part).copy()
    values[0] = value
    assert "proves no lower bound" in refusal(with_identity(ring.certificate, **{part: values}), ring.network)


def test_each_block_dropped_in_turn(ring):
    identity, problem = (
        ring.certificate.proof.identity,
        formulated(ring.network, Recipe(quartic=True)).problem,
    )
    sizes = identity.blocks.sizes
    owner = np.repeat(np.arange(len(sizes)), sizes * (sizes + 1) // 2)
    bounds = [
        proved_bound(problem, replace(identity, factors=identity.factors * (owner != block)))
        for block in range(0, len(sizes), 3)
    ]
    assert min(bounds) < 0.99 * ring.ceiling and max(bounds) <= ring.ceiling


def test_an_identity_with_nothing_in_it_still_bounds_the_cost(ring):
    identity, none = ring.certificate.proof.identity, np.zeros(0, int)
    empty = with_identity(
        ring.certificate,
        blocks=identity.blocks[none],
        factors=identity.factors[none],
        equalities=none,
        equality_letters=identity.equality_letters[none],
        multipliers=identity.multipliers[none],
    )
    assert -1e5 < derive(ring.network, through_a_file(empty).proof) < 0


def test_a_negative_multiplier_on_an_inequality(ring):
    identity = ring.certificate.proof.identity
    equalities, multipliers = identity.equalities.copy(), identity.multipliers.copy()
    equalities[0], multipliers[0] = first_of(identity, "voltage max"), -1e4
    edited = with_identity(ring.certificate, equalities=equalities, multipliers=multipliers)
    assert "multiplier of free sign" in refusal(edited, ring.network)


@pytest.mark.parametrize(
    ("name", "element", "message"),
    [
        ("new cut", 0, "'new cut 0', which"),
        ("current", 0, "'current 0', which"),
        ("flow", 8, "'flow 8', which"),
    ],
)
def test_an_invented_cut(ring, name, element, message):
    """The cut holds bus 1 under 1 per unit, and so proves a bound above the optimum."""
    formulation = formulated(ring.network, Recipe())
    cut = Family(name, np.array([element]), -formulation.flows.square[np.array([0])] + 1.0)
    problem = replace(formulation.problem, families=(*formulation.problem.families, cut))
    identity = solved(problem, Recipe(), Settings())
    assert proved_bound(problem, identity) > ring.ceiling
    assert message in refusal(replace(ring.certificate, proof=Proof(Recipe(), identity)), ring.network)


def test_an_invented_limit(ring):
    narrow = changed(ring.network, "buses", vmax=np.full(4, 1.0))
    proof = prove(narrow, *RELAXATIONS["1"])
    assert derive(narrow, proof) > ring.ceiling > derive(ring.network, proof)


@pytest.mark.parametrize("family", ["balance", "voltage min"])
@pytest.mark.parametrize("role", ["constraint", "cofactor"])
def test_any_scalar_constraint_may_multiply_a_block(ring, family, role):
    identity = ring.certificate.proof.identity
    numbers = getattr(identity.blocks, role)
    edited = with_blocks(ring.certificate, **{role: np.where(numbers, numbers, first_of(identity, family))})
    assert derive(ring.network, edited.proof) < ring.ceiling


def test_a_matrix_as_a_cofactor(ring):
    identity = ring.certificate.proof.identity
    cofactor = np.full(len(identity.blocks), first_of(identity, "flow cone"))
    assert "two matrix constraints" in refusal(with_blocks(ring.certificate, cofactor=cofactor), ring.network)


@pytest.mark.parametrize("edit", [lambda row: row + 1, lambda row: np.roll(row, -1), lambda row: 2 * row])
def test_rows_that_a_constraint_lacks_or_that_fall(ring, edit):
    row = edit(ring.certificate.proof.identity.blocks.row)
    assert "names the rows" in refusal(with_blocks(ring.certificate, row=row), ring.network)


@pytest.mark.parametrize("letter", [4, 4001, 2**31 - 1])
def test_a_letter_of_no_variable(ring, letter):
    letters = ring.certificate.proof.identity.blocks.letters.copy()
    letters[0, 0] = letter
    assert "does not have" in refusal(with_blocks(ring.certificate, letters=letters), ring.network)


def test_letters_in_any_order_name_the_same_monomial(ring):
    identity = ring.certificate.proof.identity
    edited = with_blocks(ring.certificate, letters=identity.blocks.letters[:, ::-1])
    edited = with_identity(edited, equality_letters=identity.equality_letters[:, ::-1])
    assert derive(ring.network, edited.proof) == pytest.approx(ring.certificate.lower_bound, rel=1e-9)


@pytest.mark.parametrize("kind", [monomials.PLAIN, monomials.CONJUGATE, monomials.REAL])
@pytest.mark.parametrize("name", ["1", "real 1"])
def test_letters_of_the_wrong_kind(ring, name, kind):
    certificate = certificate_of(ring.network, prove(ring.network, *RELAXATIONS[name]))
    letters = certificate.proof.identity.blocks.letters
    edited = with_blocks(certificate, letters=np.where(letters, letters // 4 * 4 + kind, 0))
    assert derive(ring.network, edited.proof) <= ring.ceiling


@pytest.mark.parametrize("limit", ["MAX_TERMS", "MAX_TERMS_AT_ONCE"])
def test_an_identity_too_large_to_expand(ring, limit, monkeypatch):
    monkeypatch.setattr(identities, limit, 100)
    assert "expands to over 100 terms" in refusal(ring.certificate, ring.network)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"cut_buses": [4]}, "the network lacks"),
        ({"cut_buses": [1, 1]}, "out of order"),
        ({"eliminated": [-1]}, "the network lacks"),
        ({"drops": [-(2**63), 2**63 - 1]}, "the network lacks"),
        ({"eliminated": [1]}, "may draw current"),
        ({"drops": [0, 3]}, "twice"),
        ({"drops": [0, 4]}, "circular"),
    ],
)
def test_a_change_of_variables_that_does_not_hold(ring, choices, message):
    recipe = Recipe(**{name: np.array(values) for name, values in choices.items()})
    edited = replace(ring.certificate, proof=replace(ring.certificate.proof, recipe=recipe))
    assert message in refusal(edited, ring.network)


def test_an_idle_bus_with_no_branch_cannot_be_eliminated(ring):
    """Its voltage is free. Taken as the empty sum of its neighbours', it would prove the case infeasible."""
    alone = {"number": 5, "load": 0, "shunt": 0, "vmin": 0.9, "vmax": 1.1, "reference": False, "angle": 0}
    columns = {name: np.append(getattr(ring.network.buses, name), value) for name, value in alone.items()}
    with pytest.raises(InvalidProof, match="may sum to zero"):
        formulated(changed(ring.network, "buses", **columns), Recipe(eliminated=np.array([4])))


def test_a_zero_rating_at_a_bus_with_no_least_voltage_implies_finite_limits(ring):
    network = changed(changed(ring.network, "buses", vmin=np.zeros(4)), "branches", rating=np.zeros(4))
    limits = implied_limits(network, Circuit.of(network), stated_limits(network))
    assert all(np.isfinite(values).all() for values in vars(limits).values())


@pytest.mark.parametrize(("table", "column"), [("buses", "vmax"), ("branches", "ratio")])
@pytest.mark.parametrize("value", [1e-100, 1e100])
def test_scales_that_could_magnify_an_underflow_are_refused(ring, table, column, value):
    network = changed(changed(ring.network, "buses", vmin=np.zeros(4)), table, **{column: np.full(4, value)})
    with pytest.raises(InputError, match="outside 1e-30 to"):
        validate(network)
