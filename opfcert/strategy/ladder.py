"""Ever stronger relaxations, until the gap closes."""

from opfcert.hierarchy.settings import TooLarge
from opfcert.strategy.search import Search
from opfcert.strategy.steps import fixed_order


def climb(search: Search) -> None:
    if not search.finished:
        try:
            search.solve(search.build(fixed_order("1.5", search.options)))
        except TooLarge as large:
            search.notes.append(f"order 1.5 was left out: {large}")
