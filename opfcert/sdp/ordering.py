"""Greedy minimum-fill elimination, for chordal extensions and for the sparse factorisation."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from opfcert.sdp.jit import kernel, subroutine
from opfcert.sdp.ragged import ranges, starts

_DONE, _PAUSED, _POOL_FULL = range(3)
_VISITS_PER_PAUSE = 20_000_000


class TooMuchFill(Exception):
    """An elimination given up, since its edges already weigh more than allowed."""

    def __init__(self, weight: float) -> None:
        self.weight = weight


@dataclass(frozen=True)
class Elimination:
    """An elimination order, and the neighbours that each vertex still had when its turn came."""

    order: np.ndarray
    parent: np.ndarray  # the first of those neighbours to go, or -1
    first: np.ndarray  # they are `pool[first[v] : first[v] + count[v]]`
    count: np.ndarray
    degree: np.ndarray  # their total weight
    pool: np.ndarray


def chordal_cliques(size: int, start: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maximal cliques of a chordal graph in which every `members[start[k] : start[k + 1]]` is a clique.

    They come in the same form, each sorted. A vertex in no set is a clique of its own.
    """
    sets = scipy.sparse.csr_array((np.ones(len(members), bool), members, start), (len(start) - 1, size))
    tree = eliminate(sets.T @ sets, np.ones(size), size)
    extends_parent = (tree.parent >= 0) & (tree.count == tree.count[tree.parent] + 1)
    maximal = np.ones(size, bool)
    maximal[tree.parent[extends_parent]] = False
    leaders = tree.order[maximal[tree.order]]
    count = tree.count[leaders]
    label = np.arange(len(leaders))
    keys = np.concatenate(
        [
            label * size + leaders,
            np.repeat(label * size, count) + tree.pool[ranges(tree.first[leaders], count)],
        ]
    )
    return starts(count + 1), np.sort(keys) % max(size, 1)


def eliminate(
    graph: scipy.sparse.sparray, weight: np.ndarray, first_held: int, most: float = np.inf
) -> Elimination:
    """Eliminate the vertices of a symmetric graph, always the one that adds the least weight of edges.

    A vertex from `first_held` on waits until all its neighbours in `graph` have gone. Raises `TooMuchFill`
    during a long elimination once the edges weigh more than `most`.
    """
    size = len(weight)
    start, adjacent = graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False)
    capacity = 4 * len(adjacent) + 16 * size
    while True:
        pool = np.empty(capacity, np.int32)
        lists, scores, work = (
            np.zeros((3, size), np.int64),
            np.zeros((3, size)),
            np.zeros((7, size), np.int64),
        )
        _count_fill(start, adjacent, weight, pool, lists, scores, work[0])
        order, parent = np.empty(size, np.int64), np.full(size, -1)
        state = np.array([0, len(adjacent), 0, 0, size])
        arrays = pool, lists, scores, work[1:], order, parent, state
        while (ending := _eliminate(start, adjacent, weight, first_held, *arrays)) == _PAUSED:
            # Python also handles Ctrl-C and the time limit's alarm here.
            gone, degree = work[3] > 0, scores[1]
            if (edges := float(weight @ (degree * np.where(gone, 1.0, 0.5)))) > most:
                raise TooMuchFill(edges)
        if ending == _DONE:
            return Elimination(order, parent, lists[0], lists[1], scores[1], pool)
        capacity *= 4


@kernel
def _count_fill(
    start: np.ndarray,
    adjacent: np.ndarray,
    weight: np.ndarray,
    pool: np.ndarray,
    lists: np.ndarray,
    scores: np.ndarray,
    higher: np.ndarray,
) -> None:
    """Copy the graph into `pool`, and find each vertex's fill: its pairs of neighbours less its triangles.

    Neighbours of higher degree are listed first, so that each triangle is met once and hubs cost little.
    """
    first, count, room = lists[0], lists[1], lists[2]
    fill, degree, marked = scores[0], scores[1], scores[2]
    for v in range(len(weight)):
        length = start[v + 1] - start[v]
        first[v], room[v] = start[v], length
        for sweep in range(2):
            higher[v] = count[v]
            for p in range(start[v], start[v + 1]):
                u = adjacent[p]
                other = start[u + 1] - start[u]
                if u != v and (other > length or (other == length and u > v)) == (sweep == 0):
                    pool[first[v] + count[v]] = u
                    count[v] += 1
                    fill[v] += degree[v] * weight[u]
                    degree[v] += weight[u]
    for v in range(len(weight)):
        for p in range(first[v], first[v] + higher[v]):
            marked[pool[p]] = 1.0
        for p in range(first[v], first[v] + higher[v]):
            u = pool[p]
            both, common = weight[u] * weight[v], 0.0
            for q in range(first[u], first[u] + higher[u]):
                t = np.uint32(pool[np.uint64(q)])
                common += marked[t] * weight[t]
                fill[t] -= marked[t] * both
            fill[v] -= common * weight[u]
            fill[u] -= common * weight[v]
        for p in range(first[v], first[v] + higher[v]):
            marked[pool[p]] = 0.0


@subroutine
def _place(heap: np.ndarray, where: np.ndarray, key: np.ndarray, length: int, v: int) -> None:
    """Move `v` up or down a binary heap, from `where[v]` to where its key belongs."""
    i = where[v]
    while i > 0 and key[heap[(i - 1) >> 1]] > key[v]:
        heap[i] = heap[(i - 1) >> 1]
        where[heap[i]] = i
        i = (i - 1) >> 1
    while 2 * i + 1 < length:
        child = 2 * i + 1
        if child + 1 < length and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[v]:
            break
        heap[i] = heap[child]
        where[heap[i]] = i
        i = child
    heap[i], where[v] = v, i


@subroutine
def _prune(pool: np.ndarray, lists: np.ndarray, turn: np.ndarray, v: int) -> None:
    """Drop eliminated vertices from the neighbours of `v`."""
    neighbours = pool[lists[0, v] : lists[0, v] + lists[1, v]]
    kept = 0
    for u in neighbours:
        neighbours[kept] = u
        kept += turn[np.uint32(u)] == 0
    lists[1, v] = kept


@subroutine
def _append(pool: np.ndarray, lists: np.ndarray, used: int, v: int, u: int) -> int:
    """Add `u` to the neighbours of `v`, moving them to the pool's end if need be. Returns the new end."""
    first, count = lists[0, v], lists[1, v]
    if count == lists[2, v]:
        if used + 2 * count + 4 > len(pool):
            return len(pool) + 1
        for p in range(count):
            pool[used + p] = pool[first + p]
        lists[0, v], lists[2, v] = used, 2 * count + 4
        used += 2 * count + 4
    pool[lists[0, v] + count] = u
    lists[1, v] += 1
    return used


@kernel
def _eliminate(
    start: np.ndarray,
    adjacent: np.ndarray,
    weight: np.ndarray,
    first_held: int,
    pool: np.ndarray,
    lists: np.ndarray,
    scores: np.ndarray,
    work: np.ndarray,
    order: np.ndarray,
    parent: np.ndarray,
    state: np.ndarray,
) -> int:
    """Go on with the elimination from `state`, keeping every fill exact edge by edge."""
    fill, degree, key = scores[0], scores[1], scores[2]
    heap, where, turn, mark, changed, seen = work[0], work[1], work[2], work[3], work[4], work[5]
    resumed, used, length, stamp, changes = state[0], state[1], state[2], state[3], state[4]
    size, visits = len(weight), 0
    for v in range(0 if resumed else size):
        changed[v] = v
        where[v] = -1 - (lists[1, v] if v >= first_held else 0)  # counts up to -1 as its neighbours go
    for step in range(resumed, size):
        if visits > _VISITS_PER_PAUSE:
            state[0], state[1], state[2], state[3], state[4] = step, used, length, stamp, changes
            return _PAUSED
        for u in changed[:changes]:
            if turn[u] == 0 and where[u] >= -1:
                if where[u] == -1:
                    where[u] = length
                    length += 1
                key[u] = fill[u] / weight[u] - 1e-3 / (1.0 + degree[u])
                _place(heap, where, key, length, u)
        v = order[step] = heap[0]
        length -= 1
        where[heap[length]] = 0
        _place(heap, where, key, length, heap[length])
        _prune(pool, lists, turn, v)
        neighbours = pool[lists[0, v] : lists[0, v] + lists[1, v]]
        changes = 0
        for a in neighbours:
            changed[changes], seen[a] = a, step + 1
            changes += 1
        for i in range(len(neighbours)):
            if fill[v] < 0.5:
                break
            a = neighbours[i]
            stamp += 1
            _prune(pool, lists, turn, a)
            for t in pool[lists[0, a] : lists[0, a] + lists[1, a]]:
                mark[np.uint32(t)] = stamp
            for b in neighbours[i + 1 :]:
                if mark[b] == stamp:
                    continue
                both, common = weight[a] * weight[b], 0.0
                visits += lists[1, b]
                for other in pool[lists[0, b] : lists[0, b] + lists[1, b]]:
                    t = np.uint32(other)
                    if mark[t] == stamp:
                        common += weight[t]
                        fill[t] -= both
                        if seen[t] <= step:
                            changed[changes], seen[t] = t, step + 1
                            changes += 1
                fill[a] += weight[b] * (degree[a] - common)
                fill[b] += weight[a] * (degree[b] - common)
                degree[a] += weight[b]
                degree[b] += weight[a]
                mark[b] = stamp
                used = _append(pool, lists, _append(pool, lists, used, a, b), b, a)
                if used > len(pool):
                    return _POOL_FULL
        turn[v] = step + 1
        for a in neighbours:
            fill[a] -= weight[v] * (degree[a] - weight[v] - degree[v] + weight[a])
            degree[a] -= weight[v]
        for u in adjacent[start[v] : start[v + 1]]:
            if where[u] < -1:
                where[u] += 1
    for v in range(size):
        for u in pool[lists[0, v] : lists[0, v] + lists[1, v]]:
            if parent[v] < 0 or turn[u] < turn[parent[v]]:
                parent[v] = u
    return _DONE
