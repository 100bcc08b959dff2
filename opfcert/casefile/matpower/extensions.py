"""Fields beyond the modelled tables: refused where some tool would let them change the problem."""

import re
from typing import Any

import numpy as np

from opfcert.casefile.matlab.values import Opaque, is_empty
from opfcert.errors import InputError

_GROUPS = {
    "user constraints": "A user_constraints",
    "user costs": "N Cw H fparm user_costs",
    "user variables": "z0 zl zu",
    "callback functions": "userfcn",
    "reserve requirements": "reserves",
    "interface flow limits": "if",
    "soft limits": "softlims",
    "storage units": "storage ne_storage",
    "switches": "switch",
    "candidate branches": "ne_branch",
    "current limits": "branch_currents",
    "DC grids": "busdc convdc branchdc dcbus dcconv dcbranch bus_dc branch_dc source_dc vsc",
    "FACTS devices": "svc tcsc ssc",
    "three-phase elements": "bus3p gen3p load3p line3p xfmr3p shunt3p buslink",
}
_UNMODELLED = {name: group for group, names in _GROUPS.items() for name in names.split()}
# pandapower's export writes these even where they hold only zeros.
_BRANCH_TERMS = ("branch_g", "branch_r_asym", "branch_x_asym", "branch_g_asym", "branch_b_asym")
_UNDERSTOOD = frozenset(
    {"version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost", "areas", *_BRANCH_TERMS}
    | {"x", "g", "dg", "l", "u"}  # results of runopf, and bounds that do nothing without A
)
# PowerModels merges such a table into a main one, where its columns replace or add to the data.
_MERGED = re.compile(
    r"%column_names%([^\n]*+)(?:\s++\w++\.((?:bus|gen|branch|dcline|load|shunt)_\w{1,64}+))?"
)
_DESCRIPTIVE_COLUMN = re.compile(r"(\w*_)?(name|id|lat|lon|latitude|longitude|fuel|zone|area)", re.IGNORECASE)


def refuse_merged_tables(text: str) -> None:
    for match in _MERGED.finditer(text):
        columns, table = match.groups()
        for column in columns.split(maxsplit=100) if table else ():
            if not _DESCRIPTIVE_COLUMN.fullmatch(column):
                raise InputError(
                    f"the {table} table is not modelled: PowerModels would apply its {column[:40]!r}"
                )


def check_extensions(fields: dict[str, Any], notes: list[str]) -> None:
    for name, value in fields.items():
        if name in _UNMODELLED and not is_empty(value):
            raise InputError(f"the {name} table (mpc.{name}) is not modelled: it states {_UNMODELLED[name]}")
        if name in _BRANCH_TERMS and (not isinstance(value, np.ndarray) or value.any()):
            raise InputError(f"mpc.{name} is not modelled; give the pandapower network instead of its export")
    unknown = [name for name, value in fields.items() if name not in _UNDERSTOOD and _is_table(value)]
    if unknown:
        listed = ", ".join(unknown[:5]) + (" and others" if len(unknown) > 5 else "")
        notes.append(f"unknown tables are ignored, as in MATPOWER: {listed}")


def _is_table(value: Any) -> bool:
    if isinstance(value, Opaque):
        return value.kind == "a sparse matrix" and not value.empty
    return isinstance(value, np.ndarray) and value.size > 1
