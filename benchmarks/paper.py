"""Each fixed order against the tables of Wang and Magron, on PGLib v21.07."""

import math

from benchmarks import reference
from benchmarks.runs import parse_arguments, run_all
from benchmarks.tables import claim, figure, proofs, seconds, soundness, table

REAL_BUSES = 300
REAL_SECONDS = 120


def lower(record):
    return -math.inf if record["lower_bound"] is None else record["lower_bound"]


def gap(bound, case):
    known = bound not in ("", None, -math.inf)
    return figure(100 * (1 - float(bound) / float(case["feasible_cost"]))) if known else ""


def never_above(records, cases):
    limits = {name: float(cases[name]["feasible_cost"]) * (1 + 1e-7) for name in records}  # its last digit
    claim("Lower bound at or under the feasible cost", {n: lower(r) <= limits[n] for n, r in records.items()})
    soundness(records)


def first_order(arguments, cases):
    records = run_all(arguments, "order-1", [case["path"] for case in cases.values()], order="1")
    in_paper = [case["path"] for case in cases.values() if case["in_paper"] == "yes"]
    plain = run_all(arguments, "plain-1", in_paper, order="1", plain=True)
    rows = [
        (
            name,
            figure(record["upper_bound"], 2),
            gap(lower(plain[name]), cases[name]) if name in plain else "",
            gap(lower(record), cases[name]),
            seconds(record["seconds"]),
        )
        for name, record in records.items()
    ]
    print("## Order 1")
    table(("case", "upper bound", "plain gap %", "gap %", "seconds"), rows)

    def excess(found, field, column):
        return {name: (r[field] or -math.inf) / float(cases[name][column]) - 1 for name, r in found.items()}

    costs = excess(records, "upper_bound", "feasible_cost")
    claim("Upper bound within 1e-5 of the reference", {name: abs(x) <= 1e-5 for name, x in costs.items()})
    bounds = excess(plain, "lower_bound", "plain_shor_bound")
    claim("Plain bound within 2e-5 of the reference", {name: abs(x) <= 2e-5 for name, x in bounds.items()})
    bounds = excess(records, "lower_bound", "cut_shor_bound")
    claim("Bound at least the reference, less 2e-5", {name: x >= -2e-5 for name, x in bounds.items()})
    never_above(records, cases)
    never_above(plain, cases)
    proofs(records)


def higher_order(arguments, cases, order, hierarchy="complex", **options):
    paper = reference.paper_rows(order)
    if hierarchy == "real":
        paper = {name: row for name, row in paper.items() if int(name.split("_")[0]) <= REAL_BUSES}
    paths = [row["path"] for row in paper.values()]
    records = run_all(arguments, f"{hierarchy}-{order}", paths, order=order, hierarchy=hierarchy, **options)
    theirs = {name: paper[name][f"{hierarchy}_bound"] for name in records}
    rows = [
        (
            name,
            gap(lower(record), cases[name]),
            seconds(record["seconds"]),
            record["max_block"],
            gap(theirs[name], cases[name]),
            seconds(paper[name][f"{hierarchy}_seconds"]),
        )
        for name, record in records.items()
    ]
    print(f"\n## Order {order}, {hierarchy} hierarchy")
    table(("case", "gap %", "seconds", "largest block", "paper's gap %", "paper's seconds"), rows)
    met = {name: lower(record) >= float(theirs[name]) * (1 - 5e-5) for name, record in records.items()}
    claim("Bound at least the paper's, less 5e-5", met)
    never_above(records, cases)
    proofs(records)


PARTS = {
    "1": first_order,
    "1.5": lambda arguments, cases: higher_order(arguments, cases, "1.5"),
    "2": lambda arguments, cases: higher_order(arguments, cases, "2"),
    "real": lambda arguments, cases: higher_order(arguments, cases, "1.5", "real", time_limit=REAL_SECONDS),
}

if __name__ == "__main__":
    chosen = parse_arguments(__doc__, PARTS)
    for part in chosen.parts:
        PARTS[part](chosen, reference.cases())
