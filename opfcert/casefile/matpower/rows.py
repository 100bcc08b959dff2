"""Rows of a table that remember their place in the file, so that every check can name its row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from opfcert.errors import InputError


@dataclass(frozen=True)
class Rows:
    table: str  # "gen"
    noun: str  # "generator"
    cells: np.ndarray
    index: np.ndarray  # of each row in the file's table, from 0

    @staticmethod
    def of(table: str, noun: str, cells: np.ndarray) -> "Rows":
        return Rows(table, noun, cells, np.arange(len(cells)))

    def __len__(self) -> int:
        return len(self.index)

    def select(self, which: np.ndarray) -> "Rows":
        return replace(self, cells=self.cells[which], index=self.index[which])

    def name(self, row: int) -> str:
        label = number_text(self.cells[row, 0]) if self.table == "bus" else self.index[row] + 1
        return f"{self.noun} {label}"

    def names(self, prefix: str = "") -> tuple[str, ...]:
        return tuple(f"{prefix}{self.noun} {row + 1}" for row in self.index.tolist())

    def some(self, which: np.ndarray | np.bool) -> str:
        """The first of the marked rows and how many follow, for a note."""
        others = np.count_nonzero(which) - 1
        return self.name(int(np.argmax(which))) + (f" and {others} more" if others else "")

    def refuse(self, bad: np.ndarray | np.bool, cause: str | Callable[[int], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{self.name(row)} {cause if isinstance(cause, str) else cause(row)}")

    def column(self, column: IntEnum, infinite: bool = False) -> np.ndarray:
        """A column that the problem uses, so NaN is refused, and Inf unless `infinite` allows it."""
        values = self.cells[:, column].copy()
        bad = np.isnan(values) if infinite else ~np.isfinite(values)
        if bad.any():
            row = int(np.argmax(bad))
            place = f"{self.table} row {self.index[row] + 1}, column {column + 1} ({column.name})"
            raise InputError(f"{number_text(values[row])} in {place}")
        return values

    def interval(self, lower: IntEnum, upper: IntEnum, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        """Two columns of limits, which must leave some value between them."""
        low, high = self.column(lower, infinite=True), self.column(upper, infinite=True)
        self.refuse(low > high, lambda i: f"has {quantity}min above {quantity}max ({low[i]:g} > {high[i]:g})")
        self.refuse(low == np.inf, f"has {quantity}min = Inf")
        self.refuse(high == -np.inf, f"has {quantity}max = -Inf")
        return low, high


def number_text(value: float) -> str:
    """The shortest MATLAB spelling that reads back to the same number."""
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
