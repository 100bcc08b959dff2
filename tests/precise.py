"""A network's polynomials and an identity's bound in 300-bit arithmetic, after docs/certificates.md."""

from collections import defaultdict

import numpy as np
from flint import acb, arb, ctx

ctx.prec = 300


def number(value):
    return value if isinstance(value, acb | arb) else acb(complex(value))


def phasor(degrees):
    return (number(degrees) / 180).exp_pi_i()


class Polynomial:
    """A coefficient for each sorted tuple of letters."""

    def __init__(self, terms=()):
        self.terms = defaultdict(acb)
        for letters, coefficient in terms:
            self.terms[tuple(sorted(int(x) for x in letters if x))] += number(coefficient)

    @staticmethod
    def of(value):
        return value if isinstance(value, Polynomial) else Polynomial([((), value)])

    @staticmethod
    def sum(parts):
        return Polynomial(term for part in parts for term in Polynomial.of(part).terms.items())

    def __add__(self, other):
        return Polynomial.sum([self, other])

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __mul__(self, other):
        theirs = Polynomial.of(other).terms.items()
        return Polynomial((m + n, a * b) for m, a in self.terms.items() for n, b in theirs)

    def conj(self):
        turned = {1: 1, 2: -1, 3: 0}
        return Polynomial(([x + turned[x % 4] for x in m], c.conjugate()) for m, c in self.terms.items())

    def real(self):
        return (self + self.conj()) * 0.5

    def imag(self):
        return (self * -1j).real()

    def abs2(self):
        return self * self.conj()

    def in_real_variables(self):
        def part(letter):
            x, y = (8 * (letter // 4) + 3,), (8 * (letter // 4) + 7,)
            return Polynomial([(x, 1), (y, {1: 1j, 2: -1j, 3: 0}[letter % 4])])

        products = []
        for letters, coefficient in self.terms.items():
            products.append(Polynomial.of(coefficient))
            for letter in letters:
                products[-1] *= part(letter)
        return Polynomial.sum(products)


def midpoints(polynomials, k):
    terms = slice(*polynomials.start[k : k + 2])
    return Polynomial(zip(polynomials.letters[terms], polynomials.coefficients.mid[terms], strict=True))


def encloses(polynomials, k, exact):
    radii = defaultdict(float)
    for term in range(*polynomials.start[k : k + 2]):
        letters = tuple(sorted(int(x) for x in polynomials.letters[term] if x))
        radii[letters] += polynomials.coefficients.radius[term]
    errors = (exact - midpoints(polynomials, k)).terms.items()
    return all(abs(error) <= arb(float(radii[letters])) + 1e-70 for letters, error in errors)


class Physics:
    """The constraints that hold admittances or angles, from the circuit, with a variable per voltage."""

    def __init__(self, network, limits):
        self.network, self.limits = network, limits
        branches = network.branches
        self.voltage = [Polynomial([((4 * bus + 1,), 1)]) for bus in range(len(network.buses))]
        self.near = [*branches.from_bus, *branches.to_bus]
        self.cross, into_from, into_to = [], [], []
        for k, (f, t) in enumerate(zip(branches.from_bus, branches.to_bus, strict=True)):
            tap = phasor(branches.shift[k]) * number(branches.ratio[k])
            inner = self.voltage[f] * (1 / tap)
            series = (inner - self.voltage[t]) * (1 / number(branches.impedance[k]))
            into_from.append((series + inner * branches.shunt_from[k]) * (1 / tap.conjugate()))
            into_to.append(self.voltage[t] * branches.shunt_to[k] - series)
            self.cross.append(self.voltage[f] * self.voltage[t].conj())
        self.current = into_from + into_to

    def power(self, end):
        return self.voltage[self.near[end]] * self.current[end].conj()

    def net(self, group):
        reactive, bus = divmod(group, len(self.voltage))
        shunt = self.voltage[bus].abs2() * self.network.buses.shunt[bus].conjugate()
        power = Polynomial.sum([shunt, *(self.power(e) for e, near in enumerate(self.near) if near == bus)])
        return power.imag() if reactive else power.real()

    def varying(self, group):
        buses, generators = self.network.buses, self.network.generators
        here = np.concatenate((generators.bus, generators.bus + len(buses))) == group
        fixed = generators.lower[here & (generators.lower == generators.upper)]
        return Polynomial.sum([self.net(group), [*buses.load.real, *buses.load.imag][group], *-fixed])

    def lifted(self, k, own, other):
        limits, ends = self.limits, (self.near[k], self.near[k + len(self.cross)])
        centre = (limits.angle_min[k] + limits.angle_max[k]) / 2
        half = max(limits.angle_max[k] - centre, centre - limits.angle_min[k]) * (1 + 2.0**-47) + 2.0**-400
        (vf, vt), (of, ot) = ([number(v[bus]) for bus in ends] for v in (own, other))
        wf, wt = (self.voltage[bus].abs2() for bus in ends)
        inner = wf * (vt * (vt + ot)) + wt * (vf * (vf + of)) + vf * vt * (of * ot - vf * vt)
        return (self.cross[k] * phasor(-centre)).real() * ((vf + of) * (vt + ot)) - inner * phasor(half).real

    def constraint(self, family, k):
        """Its lower triangle, or None for a family that is not written out here."""
        limits, square = self.limits, lambda values, at=k: number(values[at]) ** 2
        rules = {
            "voltage min": lambda: [self.voltage[k].abs2() - square(limits.vmin)],
            "voltage max": lambda: [-self.voltage[k].abs2() + square(limits.vmax)],
            "balance": lambda: [self.varying(k)],
            "generation min": lambda: [self.net(k) - limits.net_min[k]],
            "generation max": lambda: [-self.net(k) + limits.net_max[k]],
            "angle min": lambda: [(self.cross[k] * phasor(-limits.angle_min[k])).imag()],
            "angle max": lambda: [-(self.cross[k] * phasor(-limits.angle_max[k])).imag()],
            "current": lambda: [-self.current[k].abs2() + square(limits.current)],
            "flow": lambda: [-self.power(k).abs2() + square(limits.power)],
            "flow at least voltage": lambda: [
                -self.current[k].abs2() * square(limits.vmin, self.near[k]) + square(limits.power)
            ],
            "lifted max": lambda: [self.lifted(k, limits.vmax, limits.vmin)],
            "lifted min": lambda: [self.lifted(k, limits.vmin, limits.vmax)],
        }
        return rules[family]() if family in rules else None


def constraints_of(problem, physics):
    """Each constraint by family and element. Those that `physics` lacks are their balls' midpoints."""
    found = {("one", 0): [Polynomial.of(1)]}
    for family in problem.families:
        count = family.size * (family.size + 1) // 2
        for k, element in enumerate(family.elements):
            entries = physics.constraint(family.name, element)
            found[family.name, element] = entries or [
                midpoints(family.entries, k * count + entry) for entry in range(count)
            ]
    return found


def bound_of(problem, physics, identity, real):
    """`problem` is in complex variables, and the identity in their parts if `real`."""
    convert = Polynomial.in_real_variables if real else Polynomial.of
    known = constraints_of(problem, physics)
    named = [
        [convert(entry) for entry in known[family, element]]
        for family, elements in identity.directory.items()
        for element in elements
    ]
    parts = [convert(midpoints(problem.objective, 0)), *(-trace for trace in _traces(identity, named))]
    for k, letters, multiplier in zip(
        identity.equalities, identity.equality_letters, identity.multipliers, strict=True
    ):
        parts.append(named[k][0] * Polynomial([(letters, -multiplier)]))
    box, total = problem.bound.repeat(2) if real else problem.bound, arb(0)
    for letters, coefficient in Polynomial.sum(parts).real().terms.items():
        loss = abs(coefficient)
        for letter in letters:
            loss *= float(box[letter // 4])
        total += -loss if letters else coefficient.real
    return total


def _traces(identity, named):
    blocks, factors, first = identity.blocks, iter(identity.factors), 0
    for constraint, cofactor, size in zip(blocks.constraint, blocks.cofactor, blocks.sizes, strict=True):
        factor = [[number(next(factors)) for _ in range(a + 1)] for a in range(size)]
        basis, by_rows = [], defaultdict(list)
        for a in range(first, first + size):
            monomial = Polynomial([(blocks.letters[a], 1)])
            basis.append((blocks.row[a], (monomial, monomial.real(), monomial.imag())[blocks.part[a]]))
        first += size
        for (i, p), left in zip(basis, factor, strict=True):
            for (j, q), right in zip(basis, factor, strict=True):
                gram = sum(y * x.conjugate() for x, y in zip(left, right, strict=False))
                by_rows[i, j].append(p * q.conj() * gram)
        for (i, j), products in by_rows.items():
            entry = named[constraint][max(i, j) * (max(i, j) + 1) // 2 + min(i, j)]
            yield Polynomial.sum(products) * (entry if i >= j else entry.conj()) * named[cofactor][0]
