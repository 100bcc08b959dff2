"""Solved cases, written and read."""

import re
from dataclasses import replace

import numpy as np
import pytest
from case_texts import FEEDER, FOUR_BUS, TWO_ISLANDS, as_file, edited, read, same_problem

from opfcert import local
from opfcert.casefile import read_solution, solution_text
from opfcert.casefile.formats import read_content
from opfcert.errors import InputError
from opfcert.grid.check import assess

PIECEWISE = edited("mpc.gencost(2, 1:10) = [1 0 0 3 0 0 50 1000 100 2500];")


def solved(text):
    case = read(text)
    point = local.solve(case.network)
    return case, point, solution_text(case, point)


@pytest.mark.parametrize("text", [FOUR_BUS, FEEDER, TWO_ISLANDS], ids=["four bus", "feeder", "two islands"])
def test_a_saved_solution_reads_back(text):
    case, point, saved = solved(text)
    assert same_problem(saved, text)
    again = assess(case.network, read_solution(as_file(saved), case).point)
    assert again.feasible
    assert again.cost == pytest.approx(assess(case.network, point).cost, rel=1e-12)
    assert read_content(as_file(saved))["f"].item() == pytest.approx(again.cost, rel=1e-12)


def test_saved_flows_balance_the_load():
    branch = read_content(as_file(solved(FOUR_BUS)[2]))["branch"]
    assert branch[0, 15] + branch[1, 13] == pytest.approx(-140, abs=1e-4)
    assert np.hypot(*branch[0, 13:15]) == pytest.approx(110, abs=1e-3)


def test_rows_may_come_in_another_order():
    case, point, saved = solved(FOUR_BUS)
    shuffled = saved + "mpc.bus = mpc.bus([3 1 4 2], :); mpc.gen = mpc.gen([2 1], :);"
    given = read_solution(as_file(shuffled), case).point
    assert given.voltage == pytest.approx(point.voltage)
    assert given.output == pytest.approx(point.output)


def test_the_digits_of_a_file_bound_its_rounding():
    case, point, saved = solved(FOUR_BUS)
    rounded = re.sub(r"\d+\.\d{6,}", lambda number: f"{float(number[0]):.4f}", saved)
    given = read_solution(as_file(rounded), case)
    assert given.magnitude_error == pytest.approx(5e-5)
    assert given.angle_error == pytest.approx(5e-5)
    assert (abs(given.point.output - point.output) <= given.output_error).all()
    assert given.output_error.max() < 1e-5


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("mpc.gen(2, GEN_STATUS) = 0;", "generators at bus 3 it has 0 in service, and the case has 1"),
        ("mpc.branch(1, T_BUS) = 3;", "branches between buses 1 and 2"),
        ("mpc.bus(2, VM) = NaN;", "NaN in bus row 2"),
    ],
)
def test_a_solution_that_does_not_fit(statements, cause):
    with pytest.raises(InputError, match=f"^theirs.m: .*{cause}"):
        read_solution(as_file(edited(statements), "theirs.m"), read(FOUR_BUS))


def test_a_network_of_another_format_is_saved_with_the_same_optimum():
    case, point, _ = solved(PIECEWISE)
    other, optimum, _ = solved(solution_text(replace(case, tables=None), point))
    assert assess(other.network, optimum).cost == pytest.approx(assess(case.network, point).cost, rel=1e-7)


def test_a_network_that_matpower_cannot_state_is_not_saved():
    case, point, _ = solved(FOUR_BUS)
    limited = replace(case.network, branches=replace(case.network.branches, current_to=np.ones(4)))
    with pytest.raises(InputError, match="branch 1 has a current limit"):
        solution_text(replace(case, network=limited, tables=None), point)
