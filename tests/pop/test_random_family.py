from benchmarks.random_family import BASELINE, RELAXATIONS, largest_term_block, random_problem
from opfcert.pop import solve


def test_the_family_has_the_cliques_and_blocks_of_the_paper():
    """The paper reports blocks of 6 to 8 real rows."""
    result = solve(random_problem(3), order=2, recover=False, **RELAXATIONS[BASELINE])
    assert result.cliques == tuple(tuple(f"z{first + i}" for i in range(10)) for first in (1, 6, 11))
    assert largest_term_block(result) in (3, 4)
    assert result.guaranteed
