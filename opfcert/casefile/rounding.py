"""How far printing may have moved the numbers of a column."""

from decimal import Decimal

import numpy as np


def rounding_error(values: np.ndarray, least_decimals: int) -> np.ndarray:
    """Half a unit in the last place that the column's format keeps, for each value.

    A format keeps a number of decimals (`%.4f`) or of significant digits (`%.9g`). The longest value shows
    each, and whichever is coarser for a value applies. A column of round numbers, such as a flat start,
    shows neither, so it is credited with `least_decimals`.
    """
    spelled = [Decimal(repr(value)).normalize() for value in values.tolist()]
    digits = np.array([len(number.as_tuple().digits) for number in spelled], dtype=int)
    leading = np.array([number.adjusted() for number in spelled], dtype=int)
    last_decimal = (leading - digits + 1).min(initial=0)
    last_digit = np.where(values == 0, last_decimal, leading - digits.max(initial=1) + 1)
    return 0.5 * 10.0 ** np.minimum(np.maximum(last_decimal, last_digit), -least_decimals)
