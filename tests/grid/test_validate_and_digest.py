from dataclasses import fields, replace

import numpy as np
import pytest
from networks import changed, random_network

from opfcert.errors import InputError
from opfcert.grid.digest import digest
from opfcert.grid.validate import validate

NETWORK, _ = random_network(np.random.default_rng(0), buses=40)
COLUMNS = [
    (table, field.name)
    for table in ("buses", "branches", "generators", "costs", "couplings")
    for field in fields(getattr(NETWORK, table))
    if field.name not in ("name", "number")
]


def column_of(table, column):
    return getattr(getattr(NETWORK, table), column)


def with_first(table, column, value):
    values = column_of(table, column).copy()
    values.flat[0] = value
    return changed(NETWORK, table, **{column: values})


@pytest.mark.parametrize(("table", "column"), [key for key in COLUMNS if column_of(*key).dtype.kind in "fc"])
def test_nan_is_refused_in_every_column(table, column):
    with pytest.raises(InputError, match=r"^(bus|branch|generator|coupling) \d+ has .*NaN"):
        validate(with_first(table, column, np.nan))


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("buses", "number", NETWORK.buses.number[1], "duplicate bus number"),
        ("buses", "vmin", 2, "Vmin above Vmax"),
        ("buses", "vmin", -1, "negative Vmin"),
        ("buses", "vmax", np.inf, "Vmax that is NaN or infinite"),
        ("branches", "to_bus", 40, "branch 1 refers to an unknown bus"),
        ("branches", "impedance", 0, "branch 1 has zero impedance"),
        ("branches", "impedance", 1e-320, "branch 1 has an admittance"),
        ("branches", "angle_min", -360, "branch 1 has an angle limit beyond"),
        ("generators", "lower", np.inf, "generator 1 has Pmin of"),
        ("generators", "upper", -1e3, "generator 1 has Pmin above Pmax"),
        ("couplings", "outputs", -1, "coupling 1 refers to an unknown generator"),
    ],
)
def test_faults_name_their_element(table, column, value, message):
    with pytest.raises(InputError, match=message):
        validate(with_first(table, column, value))


@pytest.mark.parametrize(("table", "column"), COLUMNS)
def test_every_number_counts_in_the_digest(table, column):
    first = column_of(table, column).flat[0]
    other = np.nextafter(first, 0.5) if isinstance(first, float) else not first
    assert digest(with_first(table, column, other)) != digest(NETWORK)


def test_labels_and_storage_do_not_count_in_the_digest():
    branches = NETWORK.branches
    same = changed(
        changed(replace(NETWORK, base_mva=100), "buses", number=NETWORK.buses.number + 1),
        "branches",
        name=("line",) * len(branches),
        from_bus=branches.from_bus.astype(np.int32),
        ratio=branches.ratio.astype(">f8"),
        shift=np.where(branches.shift == 0, -np.copysign(0, branches.shift), branches.shift),
    )
    same = changed(same, "costs", polynomial=np.asfortranarray(NETWORK.costs.polynomial))
    assert digest(same) == digest(NETWORK)
