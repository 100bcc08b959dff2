"""The numerical factorisation of [H A^T; A 0], straight from the blocks' scalings."""

import numpy as np

from opfcert.sdp.dense import PANEL, column, eliminate_panel, update_columns
from opfcert.sdp.elements import Elements
from opfcert.sdp.jit import kernel, subroutine
from opfcert.sdp.lanes import LANES, Pointer, Record, at, complexes, reals
from opfcert.sdp.ragged import ranges
from opfcert.sdp.schedule import ASSEMBLE, ELIMINATE, UPDATE, WHOLE, plan
from opfcert.sdp.schur import add_block, add_row
from opfcert.sdp.substitution import backward, forward
from opfcert.sdp.tree import Tree
from opfcert.sdp.workers import Workers, aligned_zeros


class Factorization:
    """Factorises and solves, given the values of the blocks' packed coefficients and of the equalities'."""

    def __init__(
        self,
        tree: Tree,
        elements: Elements,
        workers: Workers,
        coefficients: np.ndarray,
        equalities: np.ndarray,
    ) -> None:
        self._tree, self._workers = tree, workers
        self._schedule = schedule = plan(tree, elements, workers.count)
        front, self._rows = np.divmod(tree.keys, max(len(tree.position), 1))
        self._in_parent = tree.row_in(tree.parent[front], self._rows)
        self._storage = np.zeros(schedule.storage)
        self._per_row = np.zeros(len(self._rows))
        self._blocks = (
            elements.records,
            elements.place,
            elements.start,
            elements.entries,
            coefficients[elements.source],
        )
        self._links = elements.link_start, elements.link_place, equalities[elements.link_source]
        room = 3 * LANES * int(np.max(elements.records["parts"] * elements.records["stride"] ** 2, initial=0))
        work = [aligned_zeros(room) for _ in range(workers.count)]
        self._phases = [list(zip(phase, work, strict=False)) for phase in schedule.phases]

    def factorize(self, metric: np.ndarray, shift: np.ndarray | float) -> None:
        """Factorise for the scalings W in `metric`, with each pivot enlarged by its relative `shift`."""
        shifts = np.empty(len(self._tree.position))
        shifts[self._tree.position] = shift
        fronts = self._schedule.fronts, self._in_parent, self._storage, self._per_row
        for phase in self._phases:
            self._workers.run(_run_tasks, phase, *fronts, *self._blocks, *self._links, metric, shifts)

    def relative_pivots(self) -> np.ndarray:
        """Each unknown's pivot over the size of its row. Only valid between `factorize` and `solve`."""
        counts = self._schedule.fronts["pivots"]
        column, front = ranges(np.zeros_like(counts), counts), np.repeat(self._schedule.fronts, counts)
        pivots = self._storage[front["factor"] + column * (front["rows"] + 1)] ** -2
        return (pivots / self._per_row[front["index"] + column])[self._tree.position]

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        """The solution of the factorised system."""
        schedule = self._schedule
        subtrees = [(run,) for run in schedule.subtrees]
        vector = np.empty_like(right_side)
        vector[self._tree.position] = right_side
        factor = schedule.fronts, self._storage, self._per_row, vector
        self._workers.run(forward, subtrees, self._in_parent, *factor)
        forward(schedule.top, self._in_parent, *factor)
        backward(schedule.top, self._rows, *factor)
        self._workers.run(backward, subtrees, self._rows, *factor)
        return vector[self._tree.position]


@subroutine
def _extend_add(
    front: Record,
    child: Record,
    storage: Pointer,
    in_parent: Pointer,
    magnitude: Pointer,
    first: int,
    last: int,
) -> None:
    """Add what a child's update has for the columns `first` to `last`."""
    place = at(in_parent, child.index)
    for j in range(child.pivots, child.rows):
        if first <= place[j] < last:
            magnitude[front.index + place[j]] += magnitude[child.index + j]
            source, target = column(child, storage, j), column(front, storage, place[j])
            for i in range(j, child.rows):
                target[place[i]] += source[i]


@kernel
def _run_tasks(
    tasks: np.ndarray,
    work: np.ndarray,
    fronts: np.ndarray,
    in_parent: np.ndarray,
    numbers: np.ndarray,
    magnitudes: np.ndarray,
    elements: np.ndarray,
    places: np.ndarray,
    starts: np.ndarray,
    entries: np.ndarray,
    values: np.ndarray,
    link_start: np.ndarray,
    link_place: np.ndarray,
    link_value: np.ndarray,
    metrics: np.ndarray,
    shifts: np.ndarray,
) -> None:
    storage, entry, value = at(numbers, 0), at(entries, 0), at(values, 0)
    for index in range(len(tasks)):
        task = at(tasks, 6 * index)
        action, front, begin, end, first = task[0], fronts[task[1]], task[2], task[3], task[4]
        last = front.rows if action == WHOLE else task[5]
        magnitude, shift = at(magnitudes, front.index), at(shifts, front.position)
        if action <= ASSEMBLE:
            for j in range(first, last):
                magnitude[j], target = 0.0, column(front, storage, j)
                for i in range(j, front.rows):
                    target[i] = 0.0
                if j < front.positive:
                    for link in range(link_start[front.position + j], link_start[front.position + j + 1]):
                        target[link_place[link]] = link_value[link]
            child = front.child
            while child >= 0:
                _extend_add(front, fronts[child], storage, at(in_parent, 0), at(magnitudes, 0), first, last)
                child = fronts[child].sibling
            for element in elements[front.first_element : front.last_element]:
                place, start, metric = (
                    at(places, element.first),
                    at(starts, element.first),
                    at(metrics, element.metric),
                )
                a, b = 0, element.count
                while a < b and place[a] < first:
                    a += 1
                while a < b and place[b - 1] >= last:
                    b -= 1
                if element.rows == 1:
                    add_row(front, storage, metric[0] * metric[0], place, start, value, a, b, element.count)
                elif element.parts == 1:
                    add_block(
                        front, storage, reals(work, 0), element, metric, place, start, entry, value, a, b
                    )
                else:
                    add_block(
                        front, storage, complexes(work, 0), element, metric, place, start, entry, value, a, b
                    )
        if action == ELIMINATE:
            eliminate_panel(front, storage, magnitude, shift, begin, end, first, last)
        if action == UPDATE:
            update_columns(front, storage, begin, end, first, last)
        while action == WHOLE and begin < front.pivots:
            limit = front.positive if begin < front.positive else front.pivots
            end = begin + PANEL if begin + PANEL < limit else limit
            eliminate_panel(front, storage, magnitude, shift, begin, end, begin, last)
            update_columns(front, storage, begin, end, end, last)
            begin = end
