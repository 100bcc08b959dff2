"""Runs statements. It has no loops and no access to anything but its own variables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from opfcert.casefile.matlab import indexing, syntax
from opfcert.casefile.matlab.evaluator import Evaluator
from opfcert.casefile.matlab.tokens import located
from opfcert.casefile.matlab.values import Opaque, Value, array, describe, scalar
from opfcert.errors import InputError

# Rows of plain numbers are read before any variable exists, so these names must keep their meaning.
_RESERVED = ("Inf", "inf", "NaN", "nan", "~")


@dataclass(frozen=True)
class Library:
    """What a file may use beyond the language itself."""

    constants: Mapping[str, tuple[Value, ...]]  # functions without arguments, and their outputs
    scripts: Mapping[str, Mapping[str, Value]]  # commands, and the variables that they set


def run(program: syntax.Program, library: Library) -> dict[str, Value]:
    """The variables that the program leaves."""
    interpreter = _Interpreter(library)
    with np.errstate(all="ignore"):  # MATLAB divides by zero without a word
        interpreter.block(program.body)
    return interpreter.variables


class _Interpreter(Evaluator):
    def __init__(self, library: Library) -> None:
        super().__init__(library.constants)
        self._scripts = library.scripts

    def block(self, statements: tuple[syntax.Statement, ...]) -> bool:
        """False once the program has returned."""
        for statement in statements:
            with located(statement.line):
                match statement:
                    case syntax.Assignment(_, target, value):
                        self._assign(target, value)
                    case syntax.Unpacking(_, names, call):
                        self._unpack(names, call)
                    case syntax.Command(_, expression):
                        self._command(expression)
                    case syntax.If(_, clauses):
                        if not self.block(self._chosen(clauses)):
                            return False
                    case syntax.Return():
                        return False
        return True

    def _chosen(self, clauses: tuple[syntax.Clause, ...]) -> tuple[syntax.Statement, ...]:
        for clause in clauses:
            with located(clause.line):
                if clause.condition is None or self.holds(clause.condition):
                    return clause.body
        return ()

    def _set(self, name: str, value: Value) -> None:
        if name in _RESERVED:
            raise InputError(f"unsupported statement: assigning to {name}")
        self.variables[name] = value

    def _called(self, expression: syntax.Expression) -> str:
        """The name in `name` or `name()`, unless a variable hides it; otherwise empty."""
        match expression:
            case syntax.Reference(name, () | (syntax.Subscripts((), False),)) if name not in self.variables:
                return name
        return ""

    def _command(self, expression: syntax.Expression) -> None:
        name = self._called(expression)
        if name in self._scripts:
            self.variables.update(self._scripts[name])
            return
        if name:
            raise InputError(f"unsupported statement calling {name}")
        self.evaluate(expression)  # names an unknown function, if that is the cause
        raise InputError("unsupported statement: a value that is assigned to nothing")

    def _unpack(self, names: tuple[str | None, ...], call: syntax.Expression) -> None:
        function = self._called(call)
        values = self.constants[function] if function in self.constants else (self.evaluate(call),)
        match call:
            case syntax.Reference("size", (syntax.Subscripts((_,)),)) if "size" not in self.variables:
                if len(names) > 1:
                    values = tuple(scalar(extent) for extent in array(values[0])[0])
        if len(names) > len(values):
            raise InputError(
                f"unsupported statement: {len(names)} names are assigned from {len(values)} values"
            )
        for name, value in zip(names, values, strict=False):
            if name is not None:
                self._set(name, value)

    def _assign(self, target: syntax.Reference, expression: syntax.Expression) -> None:
        match target.path, expression:
            case (*_, syntax.Subscripts(_, False)), syntax.Table((), False):
                value = None
            case _:
                value = self.evaluate(expression)
        self._set(target.name, self._stored(self.variables.get(target.name), target.path, value))

    def _stored(
        self, old: Value | None, path: tuple[str | syntax.Subscripts, ...], value: Value | None
    ) -> Value:
        """`old` with the part at `path` replaced by `value`, or deleted where that is None."""
        if not path:
            assert value is not None
            return value
        step = path[0]
        vacant = old is None or (isinstance(old, np.ndarray) and old.shape == (0, 0))
        if isinstance(step, str) and (vacant or isinstance(old, dict)):
            fields = old if isinstance(old, dict) else {}
            self.budget.spend(len(fields))
            return fields | {step: self._stored(fields.get(step), path[1:], value)}
        if isinstance(step, syntax.Subscripts) and not step.curly and len(path) == 1:
            if isinstance(old, np.ndarray) and not isinstance(value, Opaque | dict | str):
                return self._edited(old, step, value)
            if old is None and isinstance(value, np.ndarray):
                return self._edited(np.empty((0, 0), value.dtype), step, value)
        if isinstance(old, Opaque) or (vacant and value is not None):
            # Cell arrays and struct arrays. Their subscripts are run only so that an unknown call is refused.
            result = Opaque(old.kind if isinstance(old, Opaque) else "an array of text, structs or cells")
            for later in path:
                if isinstance(later, syntax.Subscripts):
                    self.subscripts(result, later)
            return result
        kind = "an undefined variable" if old is None else describe(old)
        raise InputError(f"unsupported statement: this assignment to part of {kind}")

    def _edited(self, old: np.ndarray, step: syntax.Subscripts, value: np.ndarray | None) -> np.ndarray:
        subscripts = self.subscripts(old, step)
        if value is None:
            return indexing.delete(old, subscripts, self.budget)
        if self.unshared.pop(id(old), None) is None:
            self.budget.allocate(*old.shape)
            old = old.copy()
        new = indexing.assign(old, subscripts, value, self.budget)
        self.unshared[id(new)] = new
        return new
