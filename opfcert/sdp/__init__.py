"""Block Hermitian semidefinite programs and their solvers.

Numba and CVXPY take long to import, so each is loaded only by the function that needs it.
"""

import functools

from opfcert.sdp.program import Estimate, Program, Settings, Solution

__all__ = ["check_solver", "compile_kernels", "estimate", "kernels_cached", "solve"]

_NATIVE = "native"


def solve(program: Program, settings: Settings | None = None) -> Solution:
    """Solve with the native solver, or through CVXPY with the one that the settings name."""
    settings = settings or Settings()
    if settings.solver.lower() == _NATIVE:
        from opfcert.sdp.native import solve_natively

        return solve_natively(program, settings)
    from opfcert.sdp.external import solve_externally

    return solve_externally(program, settings)


def estimate(program: Program, memory_bytes: float = float("inf")) -> Estimate:
    """What the native solver will need. A later `solve` of the same pattern reuses the analysis.

    Counting may stop once the factors alone pass `memory_bytes`. The memory is then a low estimate.
    """
    from opfcert.sdp.analysis import estimate_cost

    return estimate_cost(program, memory_bytes)


def check_solver(name: str) -> None:
    """Raise `InputError` unless a solver of this name is installed and takes semidefinite blocks."""
    if name.lower() != _NATIVE:
        from opfcert.sdp.external import installed_name

        installed_name(name)


def kernels_cached() -> bool:
    """Whether the native solver can start without compiling."""
    from opfcert.sdp import jit, native  # noqa: F401  (importing the solver registers its kernels)

    return jit.all_cached()


@functools.cache
def compile_kernels() -> None:
    """Compile the kernels, or load them from the cache."""
    from opfcert.sdp.native import warm_up

    warm_up()
