"""Proofs made step by step, with any recipe, and without the strategy or the local solver."""

import io

import numpy as np

from opfcert import sdp
from opfcert.formulation.circuit import Circuit
from opfcert.formulation.limits import stated_limits
from opfcert.formulation.model import Recipe, formulate
from opfcert.formulation.tightening import target_problem
from opfcert.grid.digest import digest
from opfcert.hierarchy.relaxation import relax
from opfcert.hierarchy.settings import Settings
from opfcert.proof.archive import decode, encode
from opfcert.proof.certificate import Certificate, Proof, Tightening
from opfcert.proof.derivation import derive, stated, tighter_limits

_STRONG = {"normal": True, "everywhere": True}
RELAXATIONS = {
    "1": (Recipe(), Settings()),
    "1.5": (Recipe(quartic=True), Settings(order=None, **_STRONG)),
    "2": (Recipe(quartic=True), Settings(order=2, **_STRONG)),
    "plain 1": (Recipe(plain=True), Settings()),
    "plain 1.5": (Recipe(plain=True, quartic=True), Settings(order=None)),
    "real 1": (Recipe(real=True), Settings()),
    "real 1.5": (Recipe(quartic=True, real=True), Settings(order=None, everywhere=True)),
    "real 2": (Recipe(plain=True, quartic=True, real=True), Settings(order=2)),
}


def formulated(network, recipe, tightenings=()):
    circuit, limits = Circuit.of(network), stated_limits(network)
    for step in tightenings:
        limits = tighter_limits(network, formulate(network, circuit, limits, step.recipe), limits, step)
    return formulate(network, circuit, limits, recipe)


def solved(problem, recipe, settings):
    relaxation = relax(stated(problem, recipe), settings)
    return relaxation.identity(sdp.solve(relaxation.program, sdp.Settings(slack=1e-8)).dual)


def prove(network, recipe, settings, tightenings=(), infeasible=False):
    problem = formulated(network, recipe, tightenings).problem
    return Proof(recipe, solved(problem, recipe, settings), tuple(tightenings), infeasible)


def tighten(network, targets, cutoff, recipe, earlier=()):
    formulation = formulated(network, recipe, earlier)
    identities = [solved(target_problem(formulation, t, cutoff), recipe, Settings()) for t in targets]
    return Tightening(recipe, cutoff, tuple(targets), tuple(identities))


def certificate_of(network, proof):
    """With a true claim and no point, so that only the derivation stands between it and `valid`."""
    bound = derive(network, proof)
    return Certificate(digest(network), proof, None, bound if np.isfinite(bound) else None, None)


def through_a_file(certificate):
    return decode(io.BytesIO(encode(certificate)))
