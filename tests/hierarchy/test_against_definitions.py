"""The array code against the definitions, written out slowly on dictionaries and sets."""

from itertools import combinations, combinations_with_replacement

import cvxpy
import networkx
import pytest
from problems import random_problem

from opfcert.pop import Polynomial, solve
from opfcert.pop.algebra import terms_of
from opfcert.pop.terms import monomial_text


def localizers(problem, order):
    """The terms and the basis of the moment matrix, and then of each localizing matrix."""
    for polynomial in (Polynomial(1), *(constraint.polynomial for constraint in problem.constraints)):
        terms = terms_of(polynomial)
        degrees = range(order - max(len(plain) for plain, _ in terms) + 1)
        yield terms, [word for d in degrees for word in combinations_with_replacement(problem.variables, d)]


def shifted(monomial, row, column):
    return tuple(sorted(monomial[0] + row)), tuple(sorted(monomial[1] + column))


def term_blocks(problem, order, steps):
    matrices = list(localizers(problem, order))
    known = {*terms_of(problem.objective), *(m for terms, _ in matrices for m in terms)}
    known |= {(word, word) for word in matrices[0][1]}
    for _ in range(steps):
        blocks = []
        for index, (terms, basis) in enumerate(matrices):
            graph = networkx.empty_graph(basis)
            graph.add_edges_from(
                p for p in combinations(basis, 2) if any(shifted(m, *p) in known for m in terms)
            )
            blocks += [(index, component) for component in networkx.connected_components(graph)]
        known |= {shifted(m, a, b) for i, rows in blocks for m in matrices[i][0] for a in rows for b in rows}
    return {(i - 1 if i else None, frozenset(monomial_text((w, ())) for w in rows)) for i, rows in blocks}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("order", "steps"), [(2, 1), (2, 2), (3, 1), (3, 3)])
def test_term_sparse_blocks(seed, order, steps):
    problem = random_problem(seed, width=3, count=2)
    result = solve(problem, order=order, sparse_order=steps, correlative=False, plain=True, time_limit=1e-9)
    trivial = {(None, frozenset({"1"}))}
    assert {(b.constraint, frozenset(b.basis)) for b in result.blocks} == term_blocks(
        problem, order, steps
    ) - trivial


@pytest.mark.parametrize("seed", range(2))
def test_the_dense_bound(seed):
    problem = random_problem(seed, size=2, count=5)
    matrices = list(localizers(problem, 2))
    place = {word: index for index, word in enumerate(matrices[0][1])}
    y = cvxpy.Variable((len(place), len(place)), hermitian=True)

    def moment(terms, row=(), column=()):
        return sum(complex(c) * y[tuple(map(place.get, shifted(m, row, column)))] for m, c in terms.items())

    blocks = [cvxpy.bmat([[moment(g, a, b) for b in basis] for a in basis]) >> 0 for g, basis in matrices[1:]]
    objective = cvxpy.Minimize(cvxpy.real(moment(terms_of(problem.objective))))
    expected = cvxpy.Problem(objective, [y >> 0, y[0, 0] == 1, *blocks]).solve("SCS", eps=1e-8)
    assert solve(problem, order=2, dense=True, plain=True).lower_bound == pytest.approx(expected, abs=1e-5)
