"""Check a request and settle what to run and where to save it, before any long work starts."""

import os
from dataclasses import dataclass
from pathlib import Path

from opfcert.batch.job import CERTIFICATE, SOLUTION
from opfcert.batch.journal import Journal, receipts_path
from opfcert.batch.resume import Remainder, find_remainder
from opfcert.batch.shelf import Shelf
from opfcert.batch.tasks import Task, list_tasks
from opfcert.casefile import CaseFile, fetch
from opfcert.errors import InputError
from opfcert.files import check_writable, is_stream
from opfcert.strategy.options import Options


@dataclass(frozen=True)
class Request:
    """The arguments of `opfcert run`."""

    cases: tuple[str, ...]
    options: Options
    format: str = "table"
    output: str | None = None
    resume: bool = False
    certificate: str | None = None
    solution: str | None = None
    save_solution: str | None = None
    jobs: int = 1
    scheduler: str | None = None

    @property
    def resumable(self) -> bool:
        """Whether the rows go to a file that can be read back."""
        return self.output is not None and self.format != "table" and not is_stream(self.output)


@dataclass(frozen=True)
class Plan:
    """A request made ready to run."""

    request: Request
    given: CaseFile | None
    remainder: Remainder
    paths: list[dict[str, Path]]  # per pending task, where each kind of file goes
    journal: Journal | None  # open, and its rows as yet untouched


def make_plan(request: Request) -> Plan:
    """The plan, or InputError. No file that exists is changed."""
    _check_usage(request)
    ours = request.output is not None and receipts_path(request.output).exists()
    tasks = list_tasks(request.cases, request.output if ours else None)
    if not tasks:
        raise InputError(f"no case files in {', '.join(request.cases)}")
    given = _given(request.solution, len(tasks))
    shelves = _shelves(request, several=len(tasks) > 1 or os.path.isdir(request.cases[0]))
    inputs = [task.argument for task in tasks] + ([request.solution] if request.solution else [])
    outputs = [request.output] if request.output else []
    _check_outputs(outputs, inputs)
    journal = Journal(request.output, request.format) if request.output and request.resumable else None
    try:
        remainder = Remainder(tasks)
        if journal and request.resume:
            remainder = find_remainder(tasks, journal.read(), request.options, given, shelves)
        paths = [_claim(task, shelves) for task in remainder.pending]
        outputs += [str(receipts_path(outputs[0]))] if journal else []
        _check_outputs(outputs + [str(path) for kinds in paths for path in kinds.values()], inputs)
    except BaseException:
        if journal:
            journal.close()
        raise
    return Plan(request, given, remainder, paths, journal)


def _check_usage(request: Request) -> None:
    if request.resume and not request.resumable:
        raise InputError("--resume needs --output FILE, with --format csv or --format json")
    if [*request.cases, request.solution].count("-") > 1:
        raise InputError("standard input (-) can be read only once")
    if request.scheduler is not None and request.jobs > 1:
        raise InputError("--jobs is for this machine; with --scheduler, each Dask thread runs one case")
    if "-" in (request.certificate, request.save_solution):
        raise InputError("--certificate and --save-solution need a path; standard output has the results")


def _given(solution: str | None, cases: int) -> CaseFile | None:
    if solution is None:
        return None
    if cases > 1:
        raise InputError(f"--solution belongs to one case, and there are {cases}")
    if solution != "-" and not os.path.exists(solution):
        raise InputError(f"{solution}: no such solution file")
    return fetch(solution)


def _shelves(request: Request, several: bool) -> dict[str, Shelf]:
    asked = ((CERTIFICATE, request.certificate, ".cert"), (SOLUTION, request.save_solution, ".m"))
    shelves = {kind: Shelf(path, suffix, several) for kind, path, suffix in asked if path is not None}
    for shelf in shelves.values():
        shelf.prepare()
    return shelves


def _claim(task: Task, shelves: dict[str, Shelf]) -> dict[str, Path]:
    return {kind: shelf.claim(task.name) for kind, shelf in shelves.items()}


def _check_outputs(outputs: list[str], inputs: list[str]) -> None:
    uses = {os.path.realpath(path): "is an input of this run" for path in inputs if os.path.isfile(path)}
    for path in outputs:
        if use := uses.get(os.path.realpath(path)):
            raise InputError(f"cannot write {path}: it {use}")
        check_writable(path)
        if not is_stream(path):
            uses[os.path.realpath(path)] = "would hold two different outputs"
