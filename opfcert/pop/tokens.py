"""The words, numbers and signs of a problem file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

END_OF_LINE = "end of line"
END_OF_FILE = "end of file"

# What word processors and typeset pages put in place of plain signs.
_TYPESET = {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "\u2264": "<=", "\u2265": ">="}
_SIGNS = _TYPESET | {"**": "^", "=": "=="}
_TOKEN = re.compile(
    r"""(?P<skipped>(?:[^\S\n]|[\ufeff\u200b])+|\#.*)
      | (?P<newline>\n)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?[jJ]?)
      | (?P<name>[^\W\d]\w*)
      | (?P<sign>\*\*|[<>=]=|.)""",
    re.VERBOSE,
)
_CONTINUING = {"+", "-", "*", "/", "^", "<=", ">=", "==", ",", "(", END_OF_LINE}


class Token(NamedTuple):
    kind: str  # "number", "name", an end, or the sign itself
    text: str
    line: int
    column: int

    def __str__(self) -> str:
        if self.kind in (END_OF_LINE, END_OF_FILE):
            return f"the {self.kind}"
        return repr(self.text if len(self.text) <= 40 else self.text[:40] + "...")


def tokens(text: str) -> Iterator[Token]:
    """A line goes on past its end after an operator or inside brackets. Blank lines give nothing."""
    text = text.replace("\r\n", "\n").replace("\r", "\n") + "\n"
    line, line_start, depth, last = 1, 0, 0, Token(END_OF_LINE, "", 1, 1)
    for match in _TOKEN.finditer(text):
        kind, word, column = match.lastgroup or "", match[0], match.start() - line_start + 1
        if kind == "newline":
            if depth <= 0 and last.kind not in _CONTINUING:
                yield (last := Token(END_OF_LINE, "", line, column))
            line, line_start = line + 1, match.end()
        elif kind != "skipped":
            depth += (word == "(") - (word == ")")
            yield (last := Token(_SIGNS.get(word, word) if kind == "sign" else kind, word, line, column))
    while True:
        yield Token(END_OF_FILE, "", last.line, last.column + len(last.text))
