"""Tokens to statements."""

from opfcert.casefile.matlab import syntax
from opfcert.casefile.matlab.expression_parser import ExpressionParser
from opfcert.casefile.matlab.tokens import UNSUPPORTED_KEYWORDS, LineError

_SEPARATORS = (";", ",", "\n")
_BLOCK_ENDS = ("end", "else", "elseif", "function", "eof")


def parse(text: str) -> syntax.Program:
    """Parse a function file or a script."""
    return _Parser(text).program()


class _Parser(ExpressionParser):
    def program(self) -> syntax.Program:
        self._skip_separators()
        outputs = self._header() if self.accept("function") else None
        body = self._block()
        if outputs is not None and self.accept("end"):
            self._skip_separators()
        if self.token.kind == "function":
            raise LineError(self.token.line, "unsupported statement: a function defined after other code")
        self.expect("eof")
        return syntax.Program(outputs, body)

    def _skip_separators(self) -> None:
        while self.accept(*_SEPARATORS):
            pass

    def _header(self) -> tuple[str, ...]:
        line = self.token.line
        outputs = self.expression()
        if not self.accept("="):
            raise LineError(line, "the function returns nothing; a case begins `function mpc = name`")
        # The name and the parameters have no effect. People copy the name from the file's, hyphens and all.
        self.expect("name", "number")
        while self.accept("name", "number", "-", "."):
            pass
        if self.accept("("):
            while self.accept("name", ",", "~"):
                pass
            self.expect(")")
        self.expect(*_SEPARATORS)
        return tuple(name or "~" for name in _names(outputs, line))

    def _block(self) -> tuple[syntax.Statement, ...]:
        statements = []
        self._skip_separators()
        while self.token.kind not in _BLOCK_ENDS:
            statements.append(self._statement())
            if self.token.kind not in _BLOCK_ENDS:
                self.expect(*_SEPARATORS)
            self._skip_separators()
        return tuple(statements)

    def _statement(self) -> syntax.Statement:
        line, self.label = self.token.line, ""
        if self.token.kind in UNSUPPORTED_KEYWORDS:
            raise LineError(line, f"unsupported statement `{self.token.text}`")
        if self.accept("return"):
            return syntax.Return(line)
        if self.token.kind == "if":
            with self.nested():
                return self._if()
        left = self.expression()
        if not self.accept("="):
            if isinstance(left, syntax.Reference) and not left.path and self.token.kind in ("name", "text"):
                raise LineError(line, f"unsupported statement calling {left.name}")
            return syntax.Command(line, left)
        if isinstance(left, syntax.Reference):
            self.label = left.label
            return syntax.Assignment(line, left, self.expression())
        return syntax.Unpacking(line, _names(left, line), self.expression())

    def _if(self) -> syntax.If:
        first = keyword = self.take()
        clauses = []
        while keyword.kind != "end":
            condition = None if keyword.kind == "else" else self.expression()
            clauses.append(syntax.Clause(keyword.line, condition, self._block()))
            if self.token.kind == "eof":
                raise LineError(first.line, "the file ends inside the `if` that opens here")
            keyword = self.expect("end") if condition is None else self.expect("end", "else", "elseif")
        return syntax.If(first.line, tuple(clauses))


def _names(left: syntax.Expression, line: int) -> tuple[str | None, ...]:
    """The names to the left of `=`, with None for `~`."""
    cells: tuple[syntax.Expression, ...] = (left,)
    match left:
        case syntax.Table(rows=(syntax.Row() as row,), curly=False):
            cells = row.cells
    names = [cell.name for cell in cells if isinstance(cell, syntax.Reference) and not cell.path]
    if not names or len(names) != len(cells):
        raise LineError(
            line, "unsupported statement: the left of `=` is neither a variable nor a list of names"
        )
    return tuple(None if name == "~" else name for name in names)
