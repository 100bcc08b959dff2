"""A case file, of whatever format, to its network."""

import os
from dataclasses import dataclass, field

from opfcert.casefile.decoding import decode, decompress
from opfcert.casefile.matlab.interpreter import run
from opfcert.casefile.matlab.parser import parse
from opfcert.casefile.matpower.tables import Tables, case_fields, read_tables
from opfcert.casefile.matpower.to_network import to_network
from opfcert.casefile.sources import CaseFile, fetch
from opfcert.errors import InputError
from opfcert.grid.network import Network


@dataclass(frozen=True)
class Case:
    name: str
    source: str
    network: Network
    notes: tuple[str, ...] = ()  # the readings used where tools disagree
    tables: Tables | None = field(default=None, repr=False)  # of a MATPOWER file, to write solutions into


def read_case(file: CaseFile) -> Case:
    try:
        program = parse(decode(decompress(file.data)))
        tables = read_tables(case_fields(run(program), program.outputs))
        network, notes = to_network(tables)
    except InputError as error:
        raise InputError(f"{file.filename}: {error}") from None
    return Case(file.name, file.source, network, notes, tables)


def load_case(case: str | os.PathLike[str]) -> Case:
    """Read a path, `-` or a PGLib name."""
    return read_case(fetch(os.fspath(case)))
