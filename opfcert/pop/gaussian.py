"""Exact complex numbers, so that an expansion neither rounds nor leaves noise where terms cancel."""

from __future__ import annotations

import cmath
import math
import numbers
from dataclasses import dataclass
from fractions import Fraction

from opfcert.errors import InputError

MAX_DIGITS = 2000  # of a numerator or a denominator
_MAX_BITS = math.ceil(MAX_DIGITS * math.log2(10))


@dataclass(slots=True)
class Gaussian:
    """(a + b·j)/d in lowest terms, with d > 0. Several times quicker than a pair of `Fraction`s."""

    a: int
    b: int = 0
    d: int = 1

    @staticmethod
    def of(value: complex | Fraction) -> Gaussian:
        if isinstance(value, numbers.Rational):
            return _reduced(int(value.numerator), 0, int(value.denominator))
        number = complex(value)
        if not cmath.isfinite(number):
            raise InputError(f"a coefficient must be finite, not {value}")
        (a, p), (b, q) = number.real.as_integer_ratio(), number.imag.as_integer_ratio()
        return _reduced(a * q, b * p, p * q)

    def __bool__(self) -> bool:
        return bool(self.a or self.b)

    def __complex__(self) -> complex:
        """Each part correctly rounded."""
        return complex(self.a / self.d, self.b / self.d)

    def __add__(self, other: Gaussian) -> Gaussian:
        p, q = self.d, other.d
        return _reduced(self.a * q + other.a * p, self.b * q + other.b * p, p * q)

    def __mul__(self, other: Gaussian) -> Gaussian:
        a, b = self.a, self.b
        return _reduced(a * other.a - b * other.b, a * other.b + b * other.a, self.d * other.d)

    def conjugate(self) -> Gaussian:
        return Gaussian(self.a, -self.b, self.d)

    def reciprocal(self) -> Gaussian:
        return _reduced(self.a * self.d, -self.b * self.d, self.a**2 + self.b**2)

    @property
    def real(self) -> Fraction:
        return Fraction(self.a, self.d)

    @property
    def squared_modulus(self) -> Fraction:
        return Fraction(self.a**2 + self.b**2, self.d**2)

    @property
    def bits(self) -> int:
        return max(self.a.bit_length(), self.b.bit_length(), self.d.bit_length())


def _reduced(a: int, b: int, d: int) -> Gaussian:
    common = math.gcd(d, a, b)
    number = Gaussian(a // common, b // common, d // common)
    if number.bits > _MAX_BITS:
        raise InputError(f"a coefficient grows past the limit of {MAX_DIGITS} digits")
    return number
