"""Show that batches scale, survive SIGKILL and keep their memory flat.

python -m benchmarks.batches [scaling] [kills] [memory]
"""

import argparse
import contextlib
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.tables import table
from opfcert.casefile import fetch

SMALL_CASES = ("3_lmbd", "5_pjm", "14_ieee", "24_ieee_rts", "30_as", "30_ieee", "39_epri", "57_ieee")


def make_cases(folder, count):
    """PGLib's eight smallest cases in turn, each copy with its own load."""
    folder.mkdir()
    for index in range(count):
        scaled = f"\nmpc.bus(:, 3) = mpc.bus(:, 3) * {1 - 0.1 * index / count};\n"
        data = fetch(f"case{SMALL_CASES[index % len(SMALL_CASES)]}").data
        (folder / f"case{index:04}.m").write_bytes(data + scaled.encode())
    return folder


def start(cases, output, *options):
    words = [sys.executable, "-m", "opfcert", "run", cases, "--order", "1", "--quiet", "--output", output]
    return subprocess.Popen([*words, *options])


def timed(cases, output, *options):
    begun = time.perf_counter()
    if start(cases, output, *options).wait() not in (0, 1):
        sys.exit("a case failed")
    return time.perf_counter() - begun


def rows(output):
    return [json.loads(line) for line in output.read_text().splitlines()]


def count_rows(output):
    return output.read_bytes().count(b"\n") if output.exists() else 0


def without_times(output):
    def strip(record):
        return {key: value for key, value in record.items() if not key.endswith("seconds")}

    untimed = [strip(row) | {"rounds": [strip(step) for step in row["rounds"]]} for row in rows(output)]
    return sorted(untimed, key=lambda row: row["case"])


def scaling(scratch, count=100, repeats=2):
    """Two jobs against one job of one thread, and a batch against a command per case."""
    cases, output = make_cases(scratch / "cases", count), scratch / "rows.json"
    runs = ((cases / "case0000.m", "--threads=1"), (cases, "--threads=1"), (cases, "--jobs=2"))
    turns = [[timed(path, output, option) for path, option in runs] for _ in range(repeats)]
    alone, serial, parallel = map(min, zip(*turns, strict=True))
    return {
        "cases": count,
        "one case, s": alone,
        "`--jobs 1 --threads 1`, s": serial,
        "`--jobs 2`, s": parallel,
        "ratio (target: under 0.6)": parallel / serial,
        "time of each further case, over the first's": (serial - alone) / (count - 1) / alone,
    }


def kills(scratch, count=60):
    """Kill the command at random moments until resuming finishes it."""
    cases = make_cases(scratch / "cases", count)
    whole, broken = scratch / "whole.json", scratch / "broken.json"
    seconds = timed(cases, whole, "--jobs", "2")
    rng, killed, orphans = random.Random(0), 0, 0
    while True:
        before = count_rows(broken)
        run = start(cases, broken, "--jobs", "2", "--resume", "--certificate", scratch / "proofs")
        if rng.random() < 0.3:  # while it starts up, reads the rows and writes them again
            time.sleep(rng.uniform(0, 1.5))
        else:
            while count_rows(broken) <= before and run.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 8 * seconds / count))
        if run.poll() is not None:
            break
        workers = psutil.Process(run.pid).children(recursive=True)
        run.kill()
        run.wait()
        killed += 1
        orphans += sum(map(is_running, psutil.wait_procs(workers, timeout=1)[1]))
    return {
        "cases": count,
        "kills": killed,
        "orphaned workers": orphans,
        "certificates": len(list((scratch / "proofs").glob("*.cert"))),
        "same rows as an unbroken run": without_times(broken) == without_times(whole),
    }


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def memory(scratch, count=1000):
    """The resident memory of the command and its worker, early and late in a batch."""
    cases, output = make_cases(scratch / "cases", count), scratch / "rows.json"
    run = start(cases, output, "--threads", "1", "--certificate", scratch / "proofs")
    command, samples = psutil.Process(run.pid), []
    while run.poll() is None:
        with contextlib.suppress(psutil.Error):
            resident = sum(process.memory_info().rss for process in [command, *command.children(True)])
            samples.append((count_rows(output) / count, resident / 1e6))
        time.sleep(0.1)
    early, late = (
        statistics.median(size for done, size in samples if first <= done < first + 0.1)
        for first in (0.1, 0.9)
    )
    return {
        "cases": count_rows(output),
        "second tenth, MB": early,
        "last tenth, MB": late,
        "ratio": late / early,
    }


def main():
    measures = {measure.__name__: measure for measure in (scaling, kills, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(measures), default=list(measures))
    parser.add_argument("--cases", type=int, help="how many, in place of each measure's own number")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(measures):
        parser.error(f"no measure is called {unknown.pop()}")
    for name in arguments.names:
        with tempfile.TemporaryDirectory() as scratch:
            timed("case3_lmbd", Path(scratch, "warm.json"))  # compiles the kernels
            figures = measures[name](Path(scratch), *filter(None, [arguments.cases]))
        print(f"## Batches: {name}\n\n{measures[name].__doc__}")
        table(
            figures, [[f"{value:.3g}" if isinstance(value, float) else value for value in figures.values()]]
        )


if __name__ == "__main__":
    main()
