"""Decide which rows of an earlier run still stand."""

import dataclasses
import json
import os
from collections import defaultdict
from dataclasses import dataclass, field

from opfcert.batch.journal import Receipt, digest
from opfcert.batch.shelf import Shelf
from opfcert.batch.tasks import Task
from opfcert.casefile import CaseFile
from opfcert.report.text import printable
from opfcert.strategy.options import Options
from opfcert.strategy.result import Result


@dataclass(frozen=True)
class Remainder:
    """What is left to do."""

    pending: list[Task]
    done: list[Result] = field(default_factory=list)  # the rows of the other tasks
    kept: list[Result] = field(default_factory=list)  # those, and the rows of cases not named in this run


def inputs_digest(case: CaseFile | Result, options: Options, given: CaseFile | None) -> str:
    """A digest of all that bears on a row."""
    # The number of threads changes no answer. Defaults are left out, so that a new option changes no digest.
    chosen = dataclasses.asdict(dataclasses.replace(options, threads=None)).items()
    changed = {name: value for name, value in chosen if value != getattr(Options(), name)}
    content = case.message if isinstance(case, Result) else digest(case.data)
    return digest(json.dumps([content, changed, given and digest(given.data)], sort_keys=True).encode())


def find_remainder(
    tasks: list[Task],
    earlier: list[tuple[Result, Receipt | None]],
    options: Options,
    given: CaseFile | None,
    shelves: dict[str, Shelf],
) -> Remainder:
    """Match tasks with earlier rows, and reserve the file names that the rows kept have."""
    unmatched = defaultdict(list)
    for index, (row, _) in enumerate(earlier):
        unmatched[_identity(row)].append(index)
    pending, done, named = [], [], set()
    for task in tasks:
        case = task.fetch()
        named.add(_identity(case))
        candidates, inputs = unmatched[_identity(case)], inputs_digest(case, options, given)
        match = next((index for index in candidates if _stands(earlier[index][1], inputs, shelves)), None)
        if match is None:
            pending.append(task)
        else:
            candidates.remove(match)
            done.append(match)
    stale = {index for identity in named for index in unmatched[identity]}
    kept = [entry for index, entry in enumerate(earlier) if index not in stale]
    for _, receipt in kept:
        for kind, shelf in shelves.items():
            if receipt and (saved := receipt.files.get(kind)):
                shelf.reserve(saved[0])
    return Remainder(pending, [earlier[index][0] for index in done], [row for row, _ in kept])


def _identity(case: CaseFile | Result) -> tuple[str, str]:
    """The same for a case and its row, however the path was spelled."""
    name = case.case if isinstance(case, Result) else case.name
    return printable(name), os.path.realpath(printable(case.source))


def _stands(receipt: Receipt | None, inputs: str, shelves: dict[str, Shelf]) -> bool:
    if receipt is None or receipt.inputs != inputs or not shelves.keys() <= receipt.files.keys():
        return False
    saved = [(shelf, file) for kind, shelf in shelves.items() if (file := receipt.files[kind])]
    try:
        return all(digest(shelf.path(name).read_bytes()) == expected for shelf, (name, expected) in saved)
    except OSError:
        return False
