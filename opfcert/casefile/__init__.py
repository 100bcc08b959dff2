"""Files to a network, and a solution back to a file."""

from opfcert.casefile.case import Case, load_case, read_case
from opfcert.casefile.pglib import pglib_names
from opfcert.casefile.solution import read_solution, solution_text
from opfcert.casefile.sources import CaseFile, case_name, expand, fetch

__all__ = [
    "Case",
    "CaseFile",
    "case_name",
    "expand",
    "fetch",
    "load_case",
    "pglib_names",
    "read_case",
    "read_solution",
    "solution_text",
]
