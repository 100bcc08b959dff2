"""Vectors of real polynomials as arrays of terms, with their exact sparse derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# A monomial is its variables' positions in ascending order, repeated for a power: x0·x2² is (0, 2, 2).
Polynomial = dict[tuple[int, ...], float]

ONE = -1  # pads the shorter terms; an evaluation appends 1 to the point


@dataclass(frozen=True)
class Terms:
    """Entry r is the sum, over terms t with row[t] = r, of coefficient[t]·Π x[factors[:, t]]."""

    size: int
    row: np.ndarray
    coefficient: np.ndarray
    factors: np.ndarray  # shape (degree, terms)

    @classmethod
    def of(cls, polynomials: Sequence[Polynomial]) -> "Terms":
        monomials = [monomial for polynomial in polynomials for monomial in polynomial]
        degrees = np.fromiter(map(len, monomials), int, len(monomials))
        factors = np.full((len(monomials), degrees.max(initial=0)), ONE)
        factors[np.arange(factors.shape[1]) < degrees[:, None]] = [k for one in monomials for k in one]
        row = np.repeat(np.arange(len(polynomials)), np.fromiter(map(len, polynomials), int))
        coefficient = np.array([value for one in polynomials for value in one.values()], dtype=float)
        return cls(len(polynomials), row, coefficient, np.ascontiguousarray(factors.T))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        padded, values = np.append(x, 1.0), self.coefficient
        for factor in self.factors:
            values = values * padded.take(factor)
        return np.bincount(self.row, values, self.size).astype(float, copy=False)

    def then(self, other: "Terms") -> "Terms":
        """This vector followed by the other."""
        degree = max(len(self.factors), len(other.factors))
        padded = [
            np.pad(part.factors, ((0, degree - len(part.factors)), (0, 0)), constant_values=ONE)
            for part in (self, other)
        ]
        return Terms(
            self.size + other.size,
            np.concatenate([self.row, other.row + self.size]),
            np.concatenate([self.coefficient, other.coefficient]),
            np.hstack(padded),
        )

    def derivative(self) -> tuple[np.ndarray, np.ndarray, "Terms"]:
        """The Jacobian's non-zeros: their rows, their columns, and the vector of their values."""
        degree = len(self.factors)
        position, term = np.nonzero(self.factors != ONE)
        others = np.arange(max(degree - 1, 0))[:, None]
        remaining = np.ascontiguousarray(self.factors[others + (others >= position), term])
        rows, columns, entry = distinct_pairs(self.row[term], self.factors[position, term])
        return rows, columns, Terms(len(rows), entry, self.coefficient[term], remaining)


def distinct_pairs(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct (row, column) pairs, and the position among them of each given pair."""
    width = columns.max(initial=0) + 1
    keys, position = np.unique(rows * width + columns, return_inverse=True)
    return keys // width, keys % width, position


class Derivatives:
    """The callbacks that cyipopt asks of a problem, for a polynomial objective and constraints."""

    def __init__(self, objective: Terms, constraints: Terms) -> None:
        self._objective, self.constraints = objective, constraints
        _, self._gradient_columns, self._gradient = objective.derivative()
        self._rows, self._columns, self.jacobian = constraints.derivative()
        owner, first, slopes = objective.then(constraints).derivative()
        slope, second, self._curvatures = slopes.derivative()
        self._lower = np.flatnonzero(second <= first[slope])
        self._owner = owner[slope][self._lower]
        self._first, self._second, self._entry = distinct_pairs(
            first[slope][self._lower], second[self._lower]
        )

    def objective(self, x: np.ndarray) -> float:
        return float(self._objective(x)[0])

    def gradient(self, x: np.ndarray) -> np.ndarray:
        gradient = np.zeros(len(x))
        gradient[self._gradient_columns] = self._gradient(x)
        return gradient

    def jacobianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._rows, self._columns

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._first, self._second

    def hessian(self, x: np.ndarray, multipliers: np.ndarray, objective_factor: float) -> np.ndarray:
        """The lower triangle of the Hessian of objective_factor·objective + multipliers·constraints."""
        weights = np.append(objective_factor, multipliers)[self._owner]
        return np.bincount(self._entry, weights * self._curvatures(x)[self._lower], len(self._first))
