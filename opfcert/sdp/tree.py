"""The symbolic factorisation of [H A^T; A 0], where each block makes H dense over its own variables."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from opfcert.sdp.jit import kernel
from opfcert.sdp.ordering import Elimination, eliminate
from opfcert.sdp.ragged import ranges, starts

# What a front costs beside its arithmetic, in floating-point operations of the same duration.
_PER_FRONT = 4000.0
_PER_UPDATE_ENTRY = 12.0
_PER_FACTOR_ENTRY = 100.0


@dataclass(frozen=True)
class Tree:
    """The fronts, children before parents. Unknowns are the variables and then the equalities' multipliers.

    A front's rows are its pivots, variables first, and then the later unknowns that they touch.
    """

    position: np.ndarray  # of each unknown in the elimination order
    parent: np.ndarray  # or -1
    positive: np.ndarray  # how many of the pivots are variables
    pivots: np.ndarray
    sizes: np.ndarray
    keys: np.ndarray  # front·unknowns + position, for every row of every front, sorted

    def owner(self, position: np.ndarray) -> np.ndarray:
        """The front in which each of these is a pivot."""
        return np.repeat(np.arange(len(self.pivots)), self.pivots)[position]

    def row_in(self, front: np.ndarray, position: np.ndarray) -> np.ndarray:
        """Which row of its front each of these is."""
        index = np.searchsorted(self.keys, front * len(self.position) + position)
        return (index - starts(self.sizes)[front]).astype(np.int32)

    def flops(self) -> np.ndarray:
        """The floating-point operations that factorise each front."""
        return (self.sizes.astype(float) ** 3 - (self.sizes - self.pivots).astype(float) ** 3) / 3


def build_tree(
    incidence: scipy.sparse.csr_array, equalities: scipy.sparse.csr_array, most_entries: float = np.inf
) -> Tree:
    """Order and group the unknowns, given which variables each block and each equality has."""
    variables, count = incidence.shape[1], equalities.shape[0]
    elements = _outermost(incidence)
    group, groups = _alike(elements)
    merge = scipy.sparse.csr_array(
        (np.ones(variables, bool), group, np.arange(variables + 1)), (variables, groups)
    )
    elements, coupling = elements @ merge, equalities @ merge
    graph = scipy.sparse.block_array(
        [
            [(elements.T @ elements).T, coupling.T.tocsr()],
            [coupling, scipy.sparse.csr_array((count, count), dtype=bool)],
        ],
        format="csr",
    )
    vertex = np.concatenate([group, groups + np.arange(count)])
    weight = np.bincount(vertex)
    return _fronts(eliminate(graph, weight.astype(float), groups, most_entries), vertex, weight, variables)


def _outermost(incidence: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Drop each block whose variables all lie in another, for it adds nothing to the pattern."""
    holders = incidence.tocsc()
    keep = np.ones(incidence.shape[0], bool)
    arrays = incidence.indptr, incidence.indices, holders.indptr, holders.indices
    _find_nested(*(array.astype(np.int64) for array in arrays), keep)
    return incidence[np.flatnonzero(keep)]


def _alike(elements: scipy.sparse.csr_array) -> tuple[np.ndarray, int]:
    """Label alike the variables that lie in the same elements. A hash collision would only add fill."""
    signature = elements.T @ np.random.default_rng(0).random(elements.shape[0])
    distinct, group = np.unique(signature, return_inverse=True)
    return group, len(distinct)


def _fronts(elimination: Elimination, vertex: np.ndarray, weight: np.ndarray, variables: int) -> Tree:
    unknowns = len(vertex)
    front, pivots, span = np.zeros((3, len(weight)), np.int64)
    pivots[:] = weight
    _amalgamate(elimination.order, elimination.parent, elimination.degree, pivots, span, front)
    tops = np.flatnonzero(pivots)
    tops = tops[np.argsort(front[tops])]
    above = elimination.parent[tops]

    position = np.empty(unknowns, np.int64)
    turn = np.argsort(elimination.order)
    order = np.lexsort((turn[vertex], np.arange(unknowns) >= variables, front[vertex]))
    position[order] = np.arange(unknowns)
    first = np.empty(len(weight), np.int64)
    first[vertex[order[::-1]]] = np.arange(unknowns)[::-1]

    later = elimination.pool[ranges(elimination.first[tops], elimination.count[tops])]
    holder = np.concatenate([front, np.repeat(front[tops], elimination.count[tops])])
    member = np.concatenate([np.arange(len(weight)), later])
    keys = np.sort(ranges(holder * unknowns + first[member], weight[member]))
    return Tree(
        position,
        parent=np.where(above >= 0, front[above], -1),
        positive=np.bincount(front[vertex[:variables]], minlength=len(tops)),
        pivots=pivots[tops],
        sizes=pivots[tops] + elimination.degree[tops].astype(np.int64),
        keys=keys,
    )


@kernel
def _find_nested(
    start: np.ndarray, members: np.ndarray, holder_start: np.ndarray, holders: np.ndarray, keep: np.ndarray
) -> None:
    """Clear `keep` for each sorted set that lies within another that is kept."""
    for inner in range(len(keep)):
        rarest, fewest = 0, 0
        for v in members[start[inner] : start[inner + 1]]:
            if fewest == 0 or holder_start[v + 1] - holder_start[v] < fewest:
                rarest, fewest = holder_start[v], holder_start[v + 1] - holder_start[v]
        for outer in holders[rarest : rarest + fewest]:
            p, q = start[inner], start[outer]
            if outer == inner or not keep[outer]:
                continue
            while 0 < start[inner + 1] - p <= start[outer + 1] - q and members[q] <= members[p]:
                p += members[q] == members[p]
                q += 1
            if p == start[inner + 1]:
                keep[inner] = False
                break


@kernel
def _amalgamate(
    order: np.ndarray,
    parent: np.ndarray,
    degree: np.ndarray,
    pivots: np.ndarray,
    span: np.ndarray,
    front: np.ndarray,
) -> None:
    """Merge each front into its parent where the zeros that adds cost less than passing an update.

    Leaves `pivots` zero for the vertices merged, and numbers the fronts so that each subtree is one run.
    """
    for v in order:
        above, middle = parent[v], degree[v] + 0.5 * pivots[v]
        zeros = pivots[above] + degree[above] - degree[v]
        added = pivots[v] * zeros * (2 * middle + zeros + _PER_FACTOR_ENTRY)
        if above >= 0 and added < _PER_FRONT + _PER_UPDATE_ENTRY * degree[v] * degree[v]:
            pivots[above] += pivots[v]
            pivots[v] = 0
        span[v] += pivots[v] > 0
        if above >= 0:
            span[above] += span[v]
    used = 0
    for step in range(len(order) - 1, -1, -1):  # from here on, span[v] is the end of what is free below v
        v = order[step]
        above = parent[v]
        if above >= 0:
            end = span[above]
            span[above] -= span[v]
        else:
            end = used = used + span[v]
        span[v] = end - (pivots[v] > 0)
        front[v] = span[v] if pivots[v] > 0 else front[above]
