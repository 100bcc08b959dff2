"""The page's drawings."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from opfcert.report.markup import label, svg, tag
from opfcert.report.text import bound_text, cost_text, gap_text, seconds_text
from opfcert.strategy.result import Result

_SMALLEST_DECADE, _LARGEST_DECADE = -5, 3  # gaps beyond these powers of ten sit on the edge
_NAMED_ROWS = 60
_NAME_LENGTH = 36


def gap_chart(results: Sequence[Result]) -> Element | None:
    """Each case's gap on a log scale, widest first."""
    gaps = [(result.gap_percent, result) for result in results if result.gap_percent is not None]
    if not gaps:
        return None
    gaps.sort(key=lambda pair: -pair[0])
    decades = [min(math.log10(max(gap, 10.0**_SMALLEST_DECADE)), _LARGEST_DECADE) for gap, _ in gaps]
    low, high = min(math.floor(decades[-1]), -1), max(math.ceil(decades[0]), 1)
    named = len(gaps) <= _NAMED_ROWS
    left, right, top = (270 if named else 50), 860, 28
    pitch = 18 if named else 360 / len(gaps)
    bottom = top + pitch * len(gaps)
    parts = []
    for decade in range(low, high + 1):
        x = _place(decade, low, high, left, right)
        edge = {_SMALLEST_DECADE: "≤ ", _LARGEST_DECADE: "≥ "}.get(decade, "")
        parts += [_rule(x, top - 4, x, bottom), label(f"{edge}{10.0**decade:.{max(0, -decade)}f}%", x, 12)]
    for row, ((gap, result), position) in enumerate(zip(gaps, decades, strict=True)):
        x, y = _place(position, low, high, left, right), top + pitch * (row + 0.5)
        if named:
            parts += [label(_shortened(result.case), left - 12, y, "end"), _rule(left, y, x, y)]
        hint = tag("title", f"{result.case}: {gap_text(gap)}, {result.status}")
        parts.append(tag("circle", hint, cx=x, cy=y, r=5 if named else 3, class_=result.status))
    return svg(900, bottom + 8, "Gaps on a log scale", *parts)


def bound_chart(result: Result) -> Element | None:
    """The lower bound against time, under the upper bound."""
    rounds = [(step.seconds, step.lower_bound, step.step) for step in result.rounds]
    steps = [(seconds, bound, name) for seconds, bound, name in rounds if bound is not None]
    if not steps:
        return None
    left, right, top, bottom = 100, 410, 16, 160
    values = [bound for _, bound, _ in steps] + ([] if result.upper_bound is None else [result.upper_bound])
    low, high = min(values), max(values)
    end = max(result.seconds or 0.0, *(seconds for seconds, _, _ in rounds))
    parts = [_rule(left, bottom + 14, right, bottom + 14), _rule(left, top, left, bottom + 14)]
    parts += [label("0", left, bottom + 28), label(seconds_text(end), right, bottom + 28)]
    if result.upper_bound is not None:
        y = _place(result.upper_bound, low, high, bottom, top)
        parts += [_rule(left, y, right, y, "upper"), label("upper bound", right, y - 9, "end")]
    parts.append(
        label(cost_text(high) if high == result.upper_bound else bound_text(high), left - 8, top, "end")
    )
    if low < high:
        parts.append(label(bound_text(low), left - 8, bottom, "end"))
    points = [
        (_place(at, 0, end, left, right), _place(bound, low, high, bottom, top)) for at, bound, _ in steps
    ]
    stairs = "".join(f"H{x:.1f}V{y:.1f}" for x, y in points)
    parts.append(tag("path", d=f"M{points[0][0]:.1f} {points[0][1]:.1f}{stairs}H{right}", class_="lower"))
    for (x, y), (seconds, bound, name) in zip(points, steps, strict=True):
        hint = tag("title", f"{name}: {bound_text(bound)} at {seconds_text(seconds)}")
        parts.append(tag("circle", hint, cx=x, cy=y, r=4, class_="round"))
    return svg(440, bottom + 40, "The lower bound against time", *parts)


def weakness_chart(result: Result) -> Element | None:
    """The weak buses on a ring, joined by the weak branches. Area and width grow with the mismatch."""
    buses = _ring_order(result)
    if not buses:
        return None
    turns = {bus: 2 * math.pi * index / len(buses) for index, bus in enumerate(buses)}

    def at(bus: int, radius: float = 98) -> tuple[float, float]:
        return 220 + 1.5 * radius * math.sin(turns[bus]), 135 - radius * math.cos(turns[bus])

    mismatch = {weak.bus: abs(weak.mismatch) for weak in result.weak_buses}
    worst = max([*mismatch.values(), *(abs(weak.mismatch) for weak in result.weak_branches)]) or 1.0
    parts = []
    for weak in result.weak_branches:
        (x1, y1), (x2, y2) = at(weak.from_bus), at(weak.to_bus)
        hint = tag("title", f"{weak.branch}: {weak.mismatch:.3g} p.u.")
        width = 1 + 6 * (abs(weak.mismatch) / worst)
        parts.append(tag("line", hint, x1=x1, y1=y1, x2=x2, y2=y2, stroke_width=width, class_="weak"))
    for bus in buses:
        x, y = at(bus)
        hint = tag("title", f"bus {bus}" + (f": {mismatch[bus]:.3g} p.u." if bus in mismatch else ""))
        radius = 3 + 8 * math.sqrt(mismatch.get(bus, 0) / worst)
        parts.append(tag("circle", hint, cx=x, cy=y, r=radius, class_="open" if bus in mismatch else "bus"))
        parts.append(label(str(bus), *at(bus, 120)))
    return svg(440, 270, "The buses and branches where the gap lies", *parts)


def _ring_order(result: Result) -> list[int]:
    """Depth first along the weak branches, so that neighbours in the network are neighbours on the ring."""
    neighbours: dict[int, list[int]] = {weak.bus: [] for weak in result.weak_buses}
    for weak in result.weak_branches:
        neighbours.setdefault(weak.from_bus, []).append(weak.to_bus)
        neighbours.setdefault(weak.to_bus, []).append(weak.from_bus)
    order: dict[int, None] = {}
    stack = sorted(neighbours, key=lambda bus: len(neighbours[bus]) == 1)  # a chain is entered at its end
    while stack:
        if (bus := stack.pop()) not in order:
            order[bus] = None
            stack += neighbours[bus]
    return list(order)


def _place(value: float, low: float, high: float, start: float, end: float) -> float:
    """The coordinate of `value` on an axis from `low` at `start` to `high` at `end`."""
    return start + (end - start) * ((value - low) / (high - low)) if high > low else end


def _rule(x1: float, y1: float, x2: float, y2: float, style: str = "rule") -> Element:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_=style)


def _shortened(name: str) -> str:
    return name if len(name) <= _NAME_LENGTH else "…" + name[1 - _NAME_LENGTH :]
