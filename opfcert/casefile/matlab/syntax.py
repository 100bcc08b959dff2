"""The syntax tree. Runs of operators and of subscripts are flat, so its depth is that of the brackets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class Colon:
    """A lone `:` as a subscript."""


@dataclass(frozen=True, slots=True)
class End:
    """`end` within a subscript."""


@dataclass(frozen=True, slots=True)
class Subscripts:
    arguments: tuple[Expression, ...]
    curly: bool


@dataclass(frozen=True, slots=True)
class Reference:
    """A variable or a function, then its field names and subscripts: `mpc.bus(:, 3)`."""

    name: str
    path: tuple[str | Subscripts, ...]

    @property
    def label(self) -> str:
        """What messages call it: its last name."""
        return next((step for step in reversed(self.path) if isinstance(step, str)), self.name)


@dataclass(frozen=True, slots=True)
class Unary:
    operator: str
    operand: Expression


@dataclass(frozen=True, slots=True)
class Chain:
    """Operators of one precedence, applied from the left. A transpose has no right operand."""

    first: Expression
    rest: tuple[tuple[str, Expression | None], ...]


@dataclass(frozen=True, slots=True)
class Range:
    parts: tuple[Expression, ...]  # start and stop, or start, step and stop


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class PlainRows:
    line: int
    numbers: np.ndarray


@dataclass(frozen=True, slots=True)
class Table:
    """A matrix or, in curly brackets, a cell array."""

    rows: tuple[Row | PlainRows, ...]
    curly: bool
    label: str  # the name being assigned, for messages


Expression = float | str | Colon | End | Reference | Unary | Chain | Range | Table


@dataclass(frozen=True, slots=True)
class Assignment:
    line: int
    target: Reference
    value: Expression


@dataclass(frozen=True, slots=True)
class Unpacking:
    """`[a, ~, b] = function(...)`."""

    line: int
    names: tuple[str | None, ...]
    call: Expression


@dataclass(frozen=True, slots=True)
class Command:
    """An expression that is assigned to nothing."""

    line: int
    expression: Expression


@dataclass(frozen=True, slots=True)
class Clause:
    line: int
    condition: Expression | None  # None for `else`
    body: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class If:
    line: int
    clauses: tuple[Clause, ...]


@dataclass(frozen=True, slots=True)
class Return:
    line: int


Statement = Assignment | Unpacking | Command | If | Return


@dataclass(frozen=True, slots=True)
class Program:
    outputs: tuple[str, ...] | None  # None for a script, which has no function header
    body: tuple[Statement, ...]
