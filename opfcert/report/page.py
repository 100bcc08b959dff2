"""Results as one HTML page that loads nothing."""

import base64
import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import resources
from xml.etree.ElementTree import Element, tostring

from opfcert.report.charts import bound_chart, gap_chart, weakness_chart
from opfcert.report.markup import Child, tag
from opfcert.report.text import UNKNOWN, VERDICTS, bound_text, cost_text, count_text, gap_text, seconds_text
from opfcert.strategy.result import Result

_MEANINGS = {
    "certified": "within the gap asked for",
    "open": "the gap proved is wider",
    "infeasible": "proved to have no solution",
    "no_solution": "no feasible point, no proof",
    "error": "bad input or a failure",
}
_COLUMNS = ("Case", "Verdict", "Buses", "Upper bound", "Lower bound", "Gap", "Order", "Time")
_UNFOLDED = 10  # the most cases whose details start unfolded


def render(results: Sequence[Result]) -> str:
    """The whole page."""
    gaps = gap_chart(results)
    unfolded = [
        index for index, result in enumerate(results) if result.status != "certified" or len(results) == 1
    ]
    body = tag(
        "body",
        tag("h1", "opfcert report"),
        tag("p", f"{count_text(len(results), 'case')}. Lower bounds are rounded down, and gaps up."),
        _verdicts(results),
        None if gaps is None else tag("section", tag("h2", "Gaps"), gaps),
        tag("h2", "Results"),
        tag("div", _results_table(results), class_="wide"),
        tag("h2", "Cases"),
        *(_details(index, result, index in unfolded[:_UNFOLDED]) for index, result in enumerate(results)),
    )
    script = _asset("script", "page.js")
    body.append(script)
    page = tag("html", _head(script), body, lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _head(script: Element) -> Element:
    checksum = base64.b64encode(hashlib.sha256((script.text or "").encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{checksum}'"
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", "opfcert report"),
        _asset("style", "page.css"),
    )


def _asset(name: str, filename: str) -> Element:
    element = Element(name)
    element.text = resources.files("opfcert.report").joinpath(filename).read_text(encoding="utf-8")
    return element


def _verdicts(results: Sequence[Result]) -> Element:
    counts: Counter[str] = Counter(result.status for result in results)
    cards = (
        tag("li", tag("b", f"{counts[verdict]} {verdict}"), tag("small", _MEANINGS[verdict]), class_=verdict)
        for verdict in VERDICTS
        if counts[verdict]
    )
    return tag("ul", *cards, class_="verdicts")


def _results_table(results: Sequence[Result]) -> Element:
    heads = (tag("th", tag("button", column), scope="col") for column in _COLUMNS)
    body = (_result_row(index, result) for index, result in enumerate(results))
    return tag("table", tag("thead", tag("tr", *heads)), tag("tbody", *body), id="results")


def _result_row(index: int, result: Result) -> Element:
    def number(value: float | None, text: str) -> Element:
        return tag("td", text, data_number="" if value is None else repr(value))

    return tag(
        "tr",
        tag("td", tag("a", result.case or "(unnamed)", href=f"#case-{index}", title=result.source)),
        tag("td", result.status, class_=result.status),
        number(result.buses, UNKNOWN if result.buses is None else str(result.buses)),
        number(result.upper_bound, cost_text(result.upper_bound)),
        number(result.lower_bound, bound_text(result.lower_bound)),
        number(result.gap_percent, gap_text(result.gap_percent)),
        tag("td", result.order or UNKNOWN),
        number(result.seconds, seconds_text(result.seconds)),
    )


def _details(index: int, result: Result, unfolded: bool) -> Element:
    gap = "" if result.gap_percent is None else f", gap {gap_text(result.gap_percent)}"
    facts = [f"Source: {result.source}."] if result.source else []
    if result.max_violation is not None:
        facts.append(f"Largest violation: {result.max_violation:.1e} p.u.")
    if result.max_block is not None:
        facts.append(f"Largest block: {count_text(result.max_block, 'row')}.")
    return tag(
        "details",
        tag("summary", result.case, " ", tag("span", result.status + gap, class_=result.status)),
        tag("p", " ".join(facts)),
        tag("p", result.message, class_="message") if result.message else None,
        tag("div", _rounds(result), _weaknesses(result), class_="figures"),
        id=f"case-{index}",
        open="" if unfolded else None,
    )


def _rounds(result: Result) -> Child:
    if all(step.lower_bound is None for step in result.rounds):
        return None
    rows = [(step.step, bound_text(step.lower_bound), seconds_text(step.seconds)) for step in result.rounds]
    return _figure("Lower bound against time", bound_chart(result), ("Round", "Lower bound", "Time"), rows)


def _weaknesses(result: Result) -> Child:
    places = [(f"bus {weak.bus}", weak.mismatch) for weak in result.weak_buses]
    places += [
        (f"{weak.branch} ({weak.from_bus} to {weak.to_bus})", weak.mismatch) for weak in result.weak_branches
    ]
    rows = [(place, f"{mismatch:.3g}") for place, mismatch in places]
    heads = ("Least physical at", "Mismatch, p.u.")
    return _figure("Where the gap lies", weakness_chart(result), heads, rows)


def _figure(caption: str, chart: Child, heads: Iterable[str], rows: Sequence[Iterable[str]]) -> Child:
    if not rows:
        return None
    head = tag("tr", *(tag("th", text) for text in heads))
    body = (tag("tr", *(tag("td", text) for text in row)) for row in rows)
    return tag("figure", tag("figcaption", caption), chart, tag("table", head, *body))
