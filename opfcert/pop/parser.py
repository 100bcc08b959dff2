"""The statements of a problem file: `variables`, `minimize`, and the constraints after `subject to`."""

from collections.abc import Iterator

from opfcert.pop import terms
from opfcert.pop.algebra import Constraint, Polynomial, polynomial_of
from opfcert.pop.expressions import FUNCTIONS, ExpressionReader, error_at
from opfcert.pop.problem import Problem, checked
from opfcert.pop.tokens import END_OF_FILE, END_OF_LINE

_MINIMIZE = ("minimize", "minimise")
_MAXIMIZE = ("maximize", "maximise")
_KEYWORDS = ("variables", *_MINIMIZE, *_MAXIMIZE, "subject")
_RELATIONS = ("<=", ">=", "==")


def parse_problem(text: str) -> Problem:
    """The problem that a file's text states. Raises `InputError`, which names the line and the cause."""
    reader = ExpressionReader(text)
    _declarations(reader)
    objective = _objective(reader)
    return Problem(objective, list(_constraints(reader)), reader.variables)


def _keyword(reader: ExpressionReader, *spellings: str) -> bool:
    """Take a keyword, in any case, and the colon or the line's end that may follow it."""
    if reader.next.text.lower() not in spellings:
        return False
    reader.take()
    reader.skip(":")
    reader.skip(END_OF_LINE)
    return True


def _declarations(reader: ExpressionReader) -> None:
    while _keyword(reader, "variables"):
        while reader.next.kind == "name" and reader.next.text.lower() not in _KEYWORDS:
            name = reader.take()
            if name.text in FUNCTIONS:
                raise error_at(name, f"{name} is a function, so it cannot name a variable")
            if name.text in reader.variables:
                raise error_at(name, f"the variable {name} is declared twice")
            reader.variables[name.text] = polynomial_of(terms.variable(name.text))
            reader.skip(",")
        if not reader.variables or not (reader.skip(END_OF_LINE) or reader.next.kind == END_OF_FILE):
            raise reader.unexpected("the name of a variable")
    if not reader.variables:
        raise reader.unexpected("'variables' and their names")


def _objective(reader: ExpressionReader) -> Polynomial:
    start = reader.next
    if _keyword(reader, *_MAXIMIZE):
        raise error_at(start, "only 'minimize' is offered; negate the objective")
    if not _keyword(reader, *_MINIMIZE):
        raise reader.unexpected("'minimize' and the objective")
    objective = reader.expression()
    _end_of_line(reader)
    while reader.next.kind in ("+", "-"):  # no constraint can start here, so the sum goes on
        objective += reader.expression()
        _end_of_line(reader)
    return checked(objective, f"line {start.line}: the objective")


def _constraints(reader: ExpressionReader) -> Iterator[Constraint]:
    if reader.next.kind != END_OF_FILE and not (_keyword(reader, "subject") and _keyword(reader, "to")):
        raise reader.unexpected("'subject to' before the constraints")
    while reader.next.kind != END_OF_FILE:
        start = reader.next
        if start.text.lower() in _KEYWORDS:
            raise error_at(start, f"{start} is out of place: only constraints follow 'subject to'")
        left = reader.expression()
        if reader.next.kind not in _RELATIONS:
            raise reader.unexpected("an operator, or one of <=, >= and ==")
        while reader.next.kind in _RELATIONS:
            relation, right = reader.take().kind, reader.expression()
            difference = right - left if relation == "<=" else left - right
            yield Constraint(difference, relation == "==", f"line {start.line}: the constraint")
            left = right
        _end_of_line(reader)


def _end_of_line(reader: ExpressionReader) -> None:
    if not reader.skip(END_OF_LINE):
        raise reader.unexpected("an operator or the end of the line")
