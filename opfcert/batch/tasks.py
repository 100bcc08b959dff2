"""The cases that the arguments name. A case is read only when needed, so a batch's memory stays flat."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

from opfcert.casefile import CaseFile, case_name, expand, fetch
from opfcert.errors import InputError
from opfcert.files import is_stream
from opfcert.strategy.result import Result


@dataclass(frozen=True)
class Task:
    """One case of a batch."""

    argument: str
    name: str
    held: CaseFile | Result | None = None  # what cannot be fetched a second time

    def fetch(self) -> CaseFile | Result:
        """The case's bytes, or the `error` row that says why there are none."""
        if self.held is not None:
            return self.held
        try:
            return fetch(self.argument)
        except InputError as error:
            return Result(self.name, self.argument, message=str(error))


def list_tasks(arguments: Iterable[str], results_file: str | None = None) -> list[Task]:
    """A task per case. `results_file` is no case, even in a folder of cases."""
    skipped = results_file and os.path.realpath(results_file)
    tasks = []
    for argument in arguments:
        try:
            paths = expand(argument)
        except InputError as error:
            name = case_name(argument)
            tasks.append(Task(argument, name, Result(name, argument, message=str(error))))
        else:
            tasks += [_task(path) for path in paths if path == argument or os.path.realpath(path) != skipped]
    return tasks


def _task(argument: str) -> Task:
    task = Task(argument, case_name(argument))
    return Task(argument, task.name, task.fetch()) if argument == "-" or is_stream(argument) else task
