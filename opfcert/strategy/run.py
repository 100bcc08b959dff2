"""Certify one case."""

import time
from collections.abc import Callable

import numpy as np

from opfcert import sdp
from opfcert.casefile import Case
from opfcert.errors import InputError
from opfcert.grid.network import GivenPoint
from opfcert.hierarchy.settings import TooLarge
from opfcert.strategy.budget import Budget, OutOfTime
from opfcert.strategy.building import Built
from opfcert.strategy.ladder import climb
from opfcert.strategy.options import Options
from opfcert.strategy.result import Progress
from opfcert.strategy.search import Search
from opfcert.strategy.steps import fixed_order
from opfcert.strategy.verdict import Outcome, outcome

_QUICK_SECONDS = 10.0  # a fixed order restarts Ipopt only if its first solve took less


def certify_case(
    case: Case,
    options: Options,
    given: GivenPoint | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    """Raises `InputError` for a refusal and `InternalError` for bounds that cross.

    Ctrl-C raises nothing: the outcome holds the best bounds so far.
    """
    sdp.check_solver(options.solver)
    budget = Budget(options, time.monotonic())
    search = Search(case.network, options, budget, given, progress or (lambda _: None))
    try:
        with np.errstate(all="ignore"):  # an overflow ends in a bound of -inf
            _bound(case, search)
    except KeyboardInterrupt:
        budget.interrupted = True
    except OutOfTime:
        budget.expire()
    search.upper.wait()
    with budget.deferring_interrupt():
        return outcome(case, search)


def _bound(case: Case, search: Search) -> None:
    options, upper = search.options, search.upper
    if not sdp.kernels_cached():
        search.report("compiling the solver, on the first run only")
        with search.budget.not_counting():
            sdp.compile_kernels()
    search.report("local solve")
    upper.start()
    if search.budget.remaining:
        sdp.compile_kernels()  # loads them, so that the first relaxation's times are its own
        search.solve(_first_relaxation(case, search))
    search.report("local solve")
    upper.wait()
    search.improve_point(due=options.order != "auto" and upper.seconds < _QUICK_SECONDS)
    if options.order == "auto" and not upper.rejected:
        climb(search)


def _first_relaxation(case: Case, search: Search) -> Built:
    options = search.options
    step = fixed_order("1" if options.order == "auto" else options.order, options)
    try:
        return search.build(step)
    except TooLarge as large:
        cheaper = "" if step.order == "1" else "--order auto, a lower order, --chordal min, or "
        raise InputError(
            f"{case.name}: {step.name} needs an estimated {large.memory_bytes / 1e9:.3g} GB or more, above "
            f"the limit of {search.budget.memory_bytes / 1e9:.3g} GB; try {cheaper}a higher --memory-limit"
        ) from None
