"""Results as a table whose rows can be printed as they finish."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import click
from rich.cells import cell_len

from opfcert.cli.output import is_terminal, wants_colour
from opfcert.report.text import bound_text, cost_text, count_text, gap_text, printable, seconds_text
from opfcert.strategy.result import Result

_COLOURS = {
    "certified": "green",
    "open": "yellow",
    "no_solution": "yellow",
    "infeasible": "magenta",
    "error": "red",
}
_PIPED_WIDTH = 80
_FIGURES_WIDTH = 49  # all that follows the name
_WEAKEST = 5


class Table:
    """One line of figures per case, with what explains it indented beneath."""

    def __init__(self, names: Iterable[str], stream: IO[Any]) -> None:
        self._width = max(shutil.get_terminal_size().columns, 40) if is_terminal(stream) else _PIPED_WIDTH
        self._colour = wants_colour(stream)
        longest = max((cell_len(printable(name)) for name in names), default=0)
        self._name_width = max(min(longest, self._width - _FIGURES_WIDTH), len("case"))

    def header(self) -> str:
        text = self._figures("case", "upper bound", "lower bound", "gap") + "verdict"
        return (
            f"{self._styled(text, bold=True)}\n{'-' * min(self._name_width + _FIGURES_WIDTH, self._width)}\n"
        )

    def row(self, result: Result) -> str:
        bounds = cost_text(result.upper_bound), bound_text(result.lower_bound), gap_text(result.gap_percent)
        verdict = self._styled(result.status, fg=_COLOURS[result.status], bold=True)
        lines = [self._figures(printable(result.case), *bounds) + verdict]
        lines += [self._styled(line, dim=True) for line in self._wrapped(_facts(result))]
        lines += self._wrapped([result.message] if result.message else [])
        if result.status == "open":
            lines += self._explanation(result)
        return "".join(f"{line}\n" for line in lines)

    def _figures(self, name: str, upper: str, lower: str, gap: str) -> str:
        room = self._name_width - cell_len(name)
        name += " " * room if room >= 0 else "\n" + " " * self._name_width  # a name is never cut
        return f"{name}  {upper:>11}  {lower:>11}  {gap:>8}  "

    def _explanation(self, result: Result) -> Iterator[str]:
        if result.rounds:
            yield f"  {'after':>9}  {'lower bound':>11}  round"
        for step in result.rounds:
            figures = f"  {seconds_text(step.seconds):>9}  {bound_text(step.lower_bound):>11}  "
            yield from self._wrapped([step.step], figures, " " * len(figures))
        buses = [f"{weak.bus} ({weak.mismatch:.2g})" for weak in result.weak_buses]
        branches = [
            f"{weak.branch} ({weak.from_bus}-{weak.to_bus}, {weak.mismatch:.2g})"
            for weak in result.weak_branches
        ]
        for title, places in (("weak buses", buses[:_WEAKEST]), ("weak branches", branches[:_WEAKEST])):
            if places:
                yield from self._wrapped(
                    [f"{title} (mismatch, p.u.): {places[0]}", *places[1:]], later="    "
                )

    def _wrapped(self, phrases: Sequence[str], first: str = "  ", later: str = "  ") -> list[str]:
        """The phrases with commas between. Only the first is broken, and never inside a word or a path."""
        if not phrases:
            return []
        lines = textwrap.wrap(
            printable(phrases[0]),
            self._width - 1,
            initial_indent=first,
            subsequent_indent=later,
            break_long_words=False,
            break_on_hyphens=False,
        ) or [first]
        for phrase in map(printable, phrases[1:]):
            if cell_len(f"{lines[-1]}, {phrase},") <= self._width:
                lines[-1] += f", {phrase}"
            else:
                lines[-1:] = [lines[-1] + ",", later + phrase]
        return lines

    def _styled(self, text: str, **style: Any) -> str:
        return click.style(text, **style) if self._colour else text


def _facts(result: Result) -> list[str]:
    facts = [f"from {result.source}"]
    if result.buses is not None:
        facts.append(count_text(result.buses, "bus", "buses"))
    if result.order is not None:
        facts.append(f"order {result.order}")
    if result.seconds is not None:
        facts.append(seconds_text(result.seconds))
    return facts
