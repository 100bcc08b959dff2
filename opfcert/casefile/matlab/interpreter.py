"""Runs a program that assigns numbers, text and tables."""

from typing import Any

import numpy as np

from opfcert.casefile.matlab import syntax
from opfcert.casefile.matlab.tokens import LineError


def run(program: syntax.Program) -> dict[str, Any]:
    """The variables that the program leaves."""
    variables: dict[str, Any] = {}
    for statement in program.body:
        match statement:
            case syntax.Assignment(line, syntax.Reference(name, (str(field),)), value):
                variables.setdefault(name, {})[field] = _literal(value, line)
            case _:
                raise LineError(statement.line, "unsupported statement")
    return variables


def _literal(value: syntax.Expression, line: int) -> Any:
    match value:
        case float():
            return np.array([[value]])
        case syntax.Text(text):
            return text
        case syntax.Table(rows, False):
            blocks = [
                row.numbers
                if isinstance(row, syntax.PlainRows)
                else np.hstack([_literal(cell, line) for cell in row.cells])
                for row in rows
            ]
            if len({block.shape[1] for block in blocks}) == 1:
                return np.vstack(blocks)
    raise LineError(line, "unsupported statement")
