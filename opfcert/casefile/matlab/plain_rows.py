"""The fast path: rows of plain numbers go to NumPy's parser thousands at a time, never becoming tokens."""

import re

import numpy as np

from opfcert.errors import InputError

# The batch is bounded so that one odd cell sends only its neighbours down the slow path.
# Here and in the tokenizer no group is possessive, since Python before 3.11.5 matches those wrongly.
_BATCH = re.compile(
    r"""(?: (?> (?: [-+0-9.eE \t,]++ | Inf | inf | NaN | nan ){0,100} )
            (?: ; | \n | %(?!\{) [^\n]*+ \n )
        ){1,1000}""",
    re.VERBOSE,
)
_COMMENT = re.compile(r"%[^\n]*")
_EMPTY_CELL = re.compile(r",[ \t]*+,")
# MATLAB would read `0,016` as two cells. Between spaces, and with that leading zero, nobody means it so.
_DECIMAL_COMMA = re.compile(r"[ \t](-?\d++,0\d++)\s")


def read_plain_rows(text: str, start: int) -> tuple[np.ndarray | None, int]:
    """The rows that begin at `start`, and where they end.

    None means that the text up to that end needs the tokenizer: it has arithmetic, or rows of unequal length.
    """
    batch = _BATCH.match(text, start, start + 2**20)
    if batch is None:
        return None, start
    cells = _COMMENT.sub("", batch.group()).replace(";", "\n")
    if "," in cells:
        if "." not in cells and (decimal := _DECIMAL_COMMA.search(cells)):
            raise InputError(f"the table has decimal commas, as in {decimal[1][:20]}; write decimal points")
        if _EMPTY_CELL.search(cells):
            return None, batch.end()
        cells = cells.replace(",", " ")
    if cells.isspace():
        return None, batch.end()
    try:
        return np.loadtxt(cells.split("\n"), ndmin=2, comments=None), batch.end()
    except ValueError:
        return None, batch.end()
