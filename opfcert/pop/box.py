"""A bound on each variable's modulus, derived from the constraints in exact arithmetic.

A *ray* is one direction along an axis (see `axes`). Each constraint is weakened to 0 <= c + Σ φ(axis), with
each φ a polynomial in one axis. If φ falls without limit along a ray and every other φ is bounded above, then
that ray has an end. The ends found are put back into the other constraints until no more follow.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from opfcert.pop import terms
from opfcert.pop.algebra import Constraint, terms_of
from opfcert.pop.axes import IMAGINARY, MODULUS, REAL, Inequality, in_moduli, in_parts
from opfcert.pop.problem import Problem

_FARTHEST, _NEAREST = 2.0**200, 2.0**-200

Curve = dict[int, Fraction]  # a coefficient for each power of the distance along a ray


@dataclass(frozen=True)
class Box:
    """`radius` is infinite where no bound was found."""

    radius: dict[str, float]
    implied: set[str]  # those whose radius a first-order moment relaxation already respects


def derive_box(problem: Problem) -> Box:
    if any(map(_is_absurd, problem.constraints)):  # any box holds the empty set
        return Box(dict.fromkeys(problem.variables, 1.0), set(problem.variables))
    ends = _Ends()
    balls = [constraint for constraint in problem.constraints if _is_hermitian_form(constraint)]
    ends.propagate([inequality for ball in balls for inequality in in_moduli(ball)])
    implied = {name for name in problem.variables if ends.reach(MODULUS + name) < math.inf}
    rest = [c for c in problem.constraints if not implied.issuperset(terms.names(terms_of(c.polynomial)))]
    ends.propagate([one for c in rest for one in (*in_moduli(c), *in_parts(c))])
    return Box({name: ends.reach(MODULUS + name) for name in problem.variables}, implied)


class _Ends:
    """How far each ray is known to reach."""

    def __init__(self) -> None:
        self._end: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)

    def reach(self, axis: str, sign: int = 0) -> float:
        """Along one ray of an axis, or with no sign along both."""
        name = axis[1:]
        if axis[0] == MODULUS:
            parts = [max(self._end[part + name, 1], self._end[part + name, -1]) for part in (REAL, IMAGINARY)]
            corner = math.inf if math.inf in parts else _root(sum(Fraction(part) ** 2 for part in parts), 2)
            return min(self._end[axis, 1], corner)
        farthest = max(self._end[axis, each] for each in ((sign,) if sign else (1, -1)))
        return min(farthest, self._end[MODULUS + name, 1])

    def propagate(self, inequalities: list[Inequality]) -> None:
        """An inequality is read again only when one of its rays gets its first end, so this stops."""
        users = defaultdict(list)
        for index, inequality in enumerate(inequalities):
            for name in {axis[1:] for axes in inequality for axis in axes}:
                users[name].append(index)
        queue = deque(range(len(inequalities)))
        waiting = set(queue)
        while queue:
            waiting.remove(index := queue.popleft())
            for (axis, sign), end in list(self._deduced(inequalities[index])):
                if end < self._end[axis, sign] == math.inf:
                    woken = [user for user in users[axis[1:]] if user not in waiting]
                    queue.extend(woken)
                    waiting.update(woken)
                self._end[axis, sign] = min(end, self._end[axis, sign])

    def _deduced(self, inequality: Inequality) -> Iterator[tuple[tuple[str, int], float]]:
        constant, curves = self._separated(inequality)
        peak: dict[str, Fraction] = defaultdict(Fraction)
        unlimited = set()
        for (axis, sign), curve in curves.items():
            end = min(self.reach(axis, sign), _last_root(curve, Fraction(0)))
            rising = {power: value for power, value in curve.items() if value > 0}
            if rising and end == math.inf:
                unlimited.add(axis)
            else:
                peak[axis] = max(
                    peak[axis], sum((v * Fraction(end) ** p for p, v in rising.items()), Fraction())
                )
        total = constant + sum(peak.values())
        for (axis, sign), curve in curves.items():
            if unlimited <= {axis}:
                yield (axis, sign), _last_root(curve, total - peak[axis])

    def _separated(self, inequality: Inequality) -> tuple[Fraction, dict[tuple[str, int], Curve]]:
        """A constant, and a curve along each ray, whose sum is at least the inequality's right side."""
        constant = Fraction(0)
        curves: dict[tuple[str, int], Curve] = defaultdict(lambda: defaultdict(Fraction))
        for axes, value in inequality.items():
            powers = Counter(axes)
            if len(powers) == 1:
                for sign in _signs(axes[0]):
                    curves[axes[0], sign][len(axes)] += value * sign ** len(axes)
            elif not axes:
                constant += value
            elif value > 0 or any(power % 2 and axis[0] != MODULUS for axis, power in powers.items()):
                loose = [axis for axis in axes if self.reach(axis) == math.inf]
                size = abs(value) * math.prod(Fraction(self.reach(a)) for a in axes if a not in loose)
                constant += 0 if loose else size
                for axis in loose:  # a product of k numbers is at most the mean of their k-th powers
                    for sign in _signs(axis):
                        curves[axis, sign][len(loose)] += size / len(loose)
        return constant, curves


def _signs(axis: str) -> tuple[int, ...]:
    return (1,) if axis[0] == MODULUS else (1, -1)


def _last_root(curve: Curve, constant: Fraction) -> float:
    """A distance t past which constant + curve(t) is negative.

    With the leading term -a·t^n and r = (b/a)^(1/(n - m)), a positive term b·t^m is at most a·t^n·r/t for
    t >= r. So the sum of those r will do.
    """
    top = max((power for power, value in curve.items() if value), default=0)
    if top == 0 or curve[top] > 0:
        return math.inf
    roots = [_root(b / -curve[top], top - m) for m, b in {**curve, 0: constant}.items() if b > 0]
    return math.nextafter(math.fsum(roots), math.inf) if len(roots) > 1 else sum(roots, 0.0)


def _root(value: Fraction | int, degree: int) -> float:
    """An upper bound on a root, exact where it can be."""
    if not value:
        return 0.0
    exponent = (math.log2(value.numerator) - math.log2(value.denominator)) / degree
    if exponent > math.log2(_FARTHEST):
        return math.inf
    root = max(2.0**exponent, _NEAREST)
    while Fraction(root) ** degree < value:
        root *= 1 + 1e-14
    return root


def _is_absurd(constraint: Constraint) -> bool:
    own = terms_of(constraint.polynomial)
    return set(own) == {terms.CONSTANT} and (constraint.equality or own[terms.CONSTANT].real < 0)


def _is_hermitian_form(constraint: Constraint) -> bool:
    """Whether it has order 1, and every variable in it has its squared modulus there."""
    own = terms_of(constraint.polynomial)
    squares = all(((name,), (name,)) in own for name in terms.names(own))
    return squares and all(len(plain) <= 1 and len(conjugated) <= 1 for plain, conjugated in own)
