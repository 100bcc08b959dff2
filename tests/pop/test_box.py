import math

import numpy as np
import pytest
from problems import feasible_points, random_polynomial, written

from opfcert.pop import Problem, abs2, im, re, variables
from opfcert.pop.box import derive_box


def radius(*constraints):
    return derive_box(written("z w", "re(z + w)", *constraints)).radius["z"]


@pytest.mark.parametrize(
    ("constraints", "largest", "looseness"),
    [
        ("abs2(z) + abs2(w) <= 4", 2, 1),
        ("4*abs2(z) + abs2(w) == 1", 0.5, 1),
        ("1 == abs2(z) + abs2(w)", 1, 1),
        ("abs2(z) <= 9; abs2(z) <= 1", 1, 1),
        ("abs2(z)^2 + abs2(z*w) <= 16", 2, 1),
        ("(abs2(z) + abs2(w))^2 <= 16", 2, 1),
        ("abs2(z - 3j) + abs2(w + 1) <= 1", 4, 2),
        ("abs2(z - w) <= 1; abs2(w) <= 1", 2, 3),
        ("abs2(z) <= abs2(w); abs2(w) <= 4", 2, 1),
        ("z == w^2; abs2(w) <= 4", 4, 1),
        ("z^3 == 8j", 2, 1),
        ("-3 <= re(z) <= 1; -1 <= im(z) <= 4", 5, 1),
        ("im(z) == 0; re(z)^2 <= 4", 2, 1),
        ("re(z) >= 0; im(z) >= 0; re(z) + im(z) <= 1", 1, 1.5),
        ("abs2(z) - re(z^2)/2 <= 1", math.sqrt(2), 1.3),
        ("abs2(z + w) + abs2(z + 2*w) <= 1", math.sqrt(5), 2.2),
        ("abs2(abs2(z) - 1) <= 1", math.sqrt(2), 1),
    ],
)
def test_a_box_holds_the_set_and_is_not_far_off(constraints, largest, looseness):
    assert largest <= radius(*constraints.split(";")) <= largest * looseness * (1 + 1e-12)


@pytest.mark.parametrize(
    "constraints",
    [
        "abs2(z) >= 1",
        "abs2(w) <= 1",
        "abs2(z) - abs2(w) <= 1",
        "abs2(z) + re(w) <= 1",
        "abs2(z - w) <= 1",
        "abs2(z/3 - w/7) <= 1",
        "abs2(z*w) <= 1; abs2(w) <= 1",
        "re(z^2) == 1",
        "z^2 == conj(z)^2",
        "z == conj(z)",
        "re(z)^2 <= 1",
        "re(z)^2 + im(z)^3 <= 1",
        "-1 <= re(z) <= 1; im(z) <= 1",
        "abs2(z) <= abs2(w); abs2(w) <= abs2(z)",
        "abs2(z) - 1e-30*abs2(z)^2 <= 1",
    ],
)
def test_an_unbounded_set_gets_no_box(constraints):
    assert radius(*constraints.split(";")) == math.inf


def test_no_feasible_point_lies_outside_a_box():
    z, w = variables("z w")
    leading = [abs2(z) ** 2 + abs2(w) ** 2, re(z) ** 2 + im(z) ** 4 + abs2(w), abs2(z + w) + abs2(z - 1j * w)]
    checked = 0
    for seed in range(45):
        random = np.random.default_rng(seed)
        constraint = leading[seed % 3] + random_polynomial(random, (z, w), 1 + (seed % 5 == 0), 4) <= 1
        problem = Problem(re(z), [constraint])
        box = derive_box(problem).radius
        for point in feasible_points(problem, 150, reach=1.5) if min(box.values()) < math.inf else ():
            assert abs(point["z"]) <= box["z"] and abs(point["w"]) <= box["w"]
            checked += 1
    assert checked > 500
