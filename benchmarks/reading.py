"""How reading time grows with a file, and how it compares with matpowercaseframes (the `bench` extra).

`python -m benchmarks.reading` prints the least processor time of several runs. With `--all` it also reads
every bundled PGLib case.
"""

import argparse
import time

from opfcert.casefile import CaseFile, fetch, load_case, pglib, pglib_names, read_case

CASES = ["case1354_pegase", "case9241_pegase", "case30000_goc", "case78484_epigrids"]
CHAIN_SIZES = [1000, 4000, 16000]


def least_seconds(*jobs, runs=3):
    """The jobs take turns, so that a busy spell slows them alike."""
    times = [[] for _ in jobs]
    for _ in range(runs):
        for job, taken in zip(jobs, times, strict=True):
            start = time.process_time()
            job()
            taken.append(time.process_time() - start)
    return [min(taken) for taken in times]


def chain(buses, load="1.5", edits=False):
    """A line of buses fed from one end."""
    bus = [f"{k} {1 if k > 1 else 3} {load} 0 0 0 1 1 0 20 1 1.1 0.9;" for k in range(1, buses + 1)]
    branch = [f"{k} {k + 1} 0.001 0.002 0 0 0 0 0 0 1 -360 360;" for k in range(1, buses)]
    lines = ["mpc.version = '2'; mpc.baseMVA = 100;", "mpc.bus = [", *bus, "];", "mpc.branch = [", *branch]
    lines += ["];", "mpc.gen = [1 0 0 Inf -Inf 1 100 1 Inf 0];", "mpc.gencost = [2 0 0 2 10 0];"]
    lines += [f"mpc.bus({k}, 4) = 0.5;" for k in range(1, buses + 1) if edits]
    return "\n".join(lines)


SHAPES = {
    "plain tables": chain,
    "each table on one line": lambda buses: chain(buses).replace("\n", " "),
    "arithmetic in every bus row": lambda buses: chain(buses, load="3/2"),
    "a statement per bus": lambda buses: chain(buses, edits=True),
}


def side_by_side(name):
    from matpowercaseframes import CaseFrames

    path = pglib.locate(name)
    ours, theirs = least_seconds(lambda: load_case(path), lambda: CaseFrames(str(path)))
    size = path.stat().st_size / 1e6
    return f"| {name} | {size:.1f} | {ours:.3f} | {ours / size:.3f} | {theirs:.3f} | {theirs / ours:.1f} |"


def growth(shape):
    files = [CaseFile("chain", "chain", "chain.m", SHAPES[shape](buses).encode()) for buses in CHAIN_SIZES]
    seconds = least_seconds(*(lambda file=file: read_case(file) for file in files))
    rates = [f"{taken / len(file.data) * 1e6:.3f}" for taken, file in zip(seconds, files, strict=True)]
    return f"| {shape} | {' | '.join(rates)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="also read every bundled case")
    arguments = parser.parse_args()
    print("| Case | MB | opfcert (s) | s per MB | matpowercaseframes (s) | Times faster |")
    print("| --- " + "| ---: " * 5 + "|")
    for name in CASES:
        print(side_by_side(name), flush=True)
    print(f"\n| Seconds per MB | {' | '.join(f'{buses:,} buses' for buses in CHAIN_SIZES)} |")
    print("| --- " + "| ---: " * len(CHAIN_SIZES) + "|")
    for shape in SHAPES:
        print(growth(shape), flush=True)
    if arguments.all:
        start = time.process_time()
        buses = [len(read_case(fetch(name)).network.buses) for name in pglib_names()]
        print(f"\nRead {len(buses)} cases, {sum(buses):,} buses, in {time.process_time() - start:.1f} s.")


if __name__ == "__main__":
    main()
