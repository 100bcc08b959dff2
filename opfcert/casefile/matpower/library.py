"""MATPOWER's own functions that case files call: those that name the columns."""

from enum import IntEnum

from opfcert.casefile.matlab.interpreter import Library
from opfcert.casefile.matlab.values import Value, scalar
from opfcert.casefile.matpower.columns import Branch, Bus, BusType, Cost, CostModel, DcLine, Gen


def _named(members: type[IntEnum], first: int) -> dict[str, Value]:
    return {member.name: scalar(member + first) for member in members}


_INDEX_FUNCTIONS = {
    "idx_bus": _named(BusType, 0) | _named(Bus, 1),
    "idx_brch": _named(Branch, 1),
    "idx_gen": _named(Gen, 1),
    "idx_cost": _named(CostModel, 0) | _named(Cost, 1),
}

LIBRARY = Library(
    constants={name: tuple(names.values()) for name, names in _INDEX_FUNCTIONS.items()}
    | {"idx_dcline": (_named(DcLine, 1),)},
    scripts={"define_constants": {k: v for names in _INDEX_FUNCTIONS.values() for k, v in names.items()}},
)
