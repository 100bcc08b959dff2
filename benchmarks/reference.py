"""Published figures, and the PGLib v21.07 cases that they were computed on.

They are not part of the project. OPFCERT_REFERENCE names their folder; docs/results.md gives its layout.
"""

import csv
import os
import re
import sys
from pathlib import Path

from benchmarks.runs import short_name
from opfcert.casefile.pglib import locate

FOLDER = Path(os.environ.get("OPFCERT_REFERENCE", Path(__file__).parents[2] / "shared"))


def cases():
    """By short name: the case's path, a feasible cost, first-order bounds and the best published gap."""
    rows = _rows("pglib-v21.07.csv")
    return {short_name(row["case"]): row | {"path": _path(row["case"])} for row in rows}


def paper_rows(order):
    """By short name: Wang and Magron's results at this order, where they have one."""
    rows = (row for row in _rows("wang-magron.csv") if row["order"] == order and row["complex_bound"])
    return {short_name(row["case"]): row | {"path": _path(row["case"])} for row in rows}


def baseline():
    """By short name: the buses, AC cost and SOC gap in BASELINE.md of PGLib v23.07."""
    text = (locate("case5_pjm").parent / "BASELINE.md").read_text()
    rows = [[cell.strip() for cell in line.split("|")] for line in re.findall(r"^\| pglib.*", text, re.M)]
    return {
        short_name(row[1]): {"case": row[1], "buses": int(row[2]), "cost": row[5], "soc_gap": row[7]}
        for row in rows
    }


def _path(case):
    return FOLDER / "pglib-v21.07" / f"{case}.m"


def _rows(name):
    path = FOLDER / "reference" / name
    if not path.exists():
        sys.exit(f"{path} is missing: set OPFCERT_REFERENCE, as docs/results.md describes")
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
