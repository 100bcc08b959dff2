"""Square brackets: cells side by side, and rows one under another."""

from collections import Counter

import numpy as np

from opfcert.casefile.matlab.tokens import LineError
from opfcert.casefile.matlab.values import Budget, Opaque, Value, is_empty
from opfcert.errors import InputError

_MIXED = Opaque("an array of text, structs or cells")


def side_by_side(cells: list[Value], budget: Budget) -> Value:
    if len(cells) == 1:
        return cells[0]
    texts = [cell for cell in cells if isinstance(cell, str)]
    if texts and len(texts) == len(cells):
        budget.allocate(sum(map(len, texts)))
        return "".join(texts)
    parts = [cell for cell in cells if isinstance(cell, np.ndarray)]
    if len(parts) < len(cells):
        return _MIXED
    filled = [part for part in parts if part.size] or _shaped(parts)
    if len({len(part) for part in filled}) > 1:
        raise InputError("arrays with different numbers of rows stand side by side")
    budget.allocate(len(filled[0]), sum(part.shape[1] for part in filled))
    return _typed(np.hstack(filled), parts)


def stacked(rows: list[tuple[int, Value]], label: str, budget: Budget) -> Value:
    """Each block of rows comes with its line, so that a ragged one can be named."""
    if len(rows) == 1:
        return rows[0][1]
    blocks = [(line, block) for line, block in rows if isinstance(block, np.ndarray)]
    if len(blocks) < len(rows):
        return _MIXED
    _refuse_ragged([(line, block) for line, block in blocks if not is_empty(block)], label)
    parts = [block for _, block in blocks]
    filled = [part for part in parts if part.size] or _shaped(parts)
    if len({part.shape[1] for part in filled}) > 1:
        raise InputError("empty arrays with different numbers of columns are stacked")
    budget.allocate(sum(map(len, filled)), filled[0].shape[1])
    return _typed(np.vstack(filled), parts)


def _shaped(empties: list[np.ndarray]) -> list[np.ndarray]:
    """Among empty arrays, `[]` gives way to one such as `zeros(0, 13)`."""
    return [part for part in empties if part.shape != (0, 0)] or [np.empty((0, 0))]


def _typed(joined: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
    """Even an empty array of numbers turns booleans into numbers."""
    return joined if all(part.dtype == bool for part in parts) else joined.astype(float, copy=False)


def _refuse_ragged(blocks: list[tuple[int, np.ndarray]], label: str) -> None:
    widths: Counter[int] = Counter()
    for _, block in blocks:
        widths[block.shape[1]] += len(block)
    if len(widths) <= 1:
        return
    usual, row = widths.most_common(1)[0][0], 1
    for line, block in blocks:
        if block.shape[1] != usual:
            raise LineError(line, f"{label} row {row} has {block.shape[1]} columns, not {usual}".lstrip())
        row += len(block)
