"""Feed the case reader damaged and invented files: `python -m benchmarks.fuzz [--seconds S] [--seed N]`.

Every file must be read, or refused with a one-line message that names it, quickly and without a warning.
A case that is read must survive being saved, and the fast path for plain rows must agree with the tokenizer.
The input of a seed is `random_file(random.Random(seed))`.
"""

import argparse
import functools
import gzip
import io
import itertools
import random
import re
import resource
import signal
import sys
import time
import warnings
import zlib
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.io

from opfcert.casefile import CaseFile, read_case, read_solution, solution_text
from opfcert.casefile.formats import read_content
from opfcert.casefile.matlab import functions, tokens
from opfcert.errors import InputError
from opfcert.grid.digest import digest
from opfcert.grid.network import OperatingPoint

HANG_SECONDS = 20  # of processor time, for one file
RUNAWAY_MEGABYTES = 2000

SAMPLES = [path.read_text() for path in sorted((Path(__file__).parents[1] / "cases").glob("*.m"))]
SMALL_NUMBERS = ["0", "1", "1", "2", "2", "3", "4", "-1", "0.5", "13"]
ODD_NUMBERS = re.split(" ", "-0 360 -360 180 1e4 1e6 1e18 1e308 -1e308 1e-320 1e999 1d2 .5 5. Inf -Inf NaN")
OPERATORS = re.split(" ", r"+ - * / \ ^ .* ./ .^ < <= == ~= & | && || :")
TABLES = [f"mpc.{table}" for table in ("bus", "gen", "branch", "gencost", "dcline")]
VARIABLES = [*TABLES, "x", "x", "y", "s.a", "mpc.baseMVA", "mpc.version", "mpc.dclinecost", "mpc"]
FRAGMENTS = [
    *"[](){}'\";,.=~@%# \t\n\r\0\x1b\xa0\ufeff\u2212",
    *("...", "...\n", "\n%{\n", "\n%}\n", "end", "if ", "else", "function ", "return", "for ", "idx_bus"),
    *("\n%column_names% a\n", "[]", *OPERATORS, *ODD_NUMBERS, *VARIABLES),
]
LEXEME = re.compile(r"[\w.]+|\s+|.")
CELL = re.compile(r"(?<= )-?\d[\d.]*(?=[ ;])")


def expression(rng, depth):
    def inner():
        return expression(rng, depth - 1)

    if depth <= 0:
        return rng.choice(rng.choice([SMALL_NUMBERS] * 4 + [ODD_NUMBERS, VARIABLES, ["[]", "'a'", "{1}"]]))
    forms = (
        lambda: f"({inner()} {rng.choice(OPERATORS)} {inner()})",
        lambda: f"{rng.choice('-+~')}{inner()}",
        lambda: f"({inner()})'",
        lambda: f"[{rng.choice([' ', ', ', '; ']).join(inner() for _ in range(rng.randrange(4)))}]",
        lambda: (
            f"{rng.choice(sorted(functions.NAMES))}({', '.join(inner() for _ in range(rng.randint(1, 2)))})"
        ),
        lambda: part(rng, depth),
        lambda: expression(rng, 0),
    )
    return rng.choice(forms)()


def part(rng, depth):
    count = rng.choice([1, 2, 2, 2])
    subscripts = (rng.choice([":", "end", "end+1", *[expression(rng, depth - 1)] * 4]) for _ in range(count))
    return f"{rng.choice(VARIABLES[:8])}({', '.join(subscripts)})"


def statement(rng):
    target = part(rng, rng.randint(1, 2)) if rng.random() < 0.6 else rng.choice(VARIABLES[4:])
    assignment = f"{target} = {expression(rng, rng.randrange(4))};"
    return assignment if rng.random() < 0.9 else f"if {expression(rng, 2)}, {assignment} end"


def with_statements(rng, text):
    statements = [statement(rng) for _ in range(rng.randint(1, 3))]
    return "\n".join([text, "x = [1 2 3]; y = [1 0; 2 4]; s.a = true;", *statements])


def with_odd_cells(rng, text):
    rate = rng.choice([0.005, 0.02])
    numbers = SMALL_NUMBERS + ODD_NUMBERS
    return CELL.sub(lambda cell: rng.choice(numbers) if rng.random() < rate else cell[0], text)


def with_damaged_syntax(rng, text):
    lexemes = LEXEME.findall(text)
    for _ in range(rng.randint(1, 3)):
        at, length = rng.randrange(len(lexemes) + 1), rng.choice([0, 0, 1, 1, 2, 30])
        new = rng.choice([rng.choice(FRAGMENTS)] * 3 + ["", "".join(lexemes[at : at + length + 1])])
        lexemes[at : at + length] = [new * rng.choice([1] * 18 + [40, 1500])]
    return "".join(lexemes)


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at] = rng.choice([0, 1, 2, 14, 127, 255, rng.randrange(256)])
    return bytes(data[: rng.choice([len(data)] * 5 + [at])])


@functools.cache
def mat_file(text):
    fields = read_content(CaseFile("sample", "sample", "sample", text.encode()))
    plain = {name: value for name, value in fields.items() if isinstance(value, np.ndarray | str)}
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"mpc": plain | {"order": {"names": np.array(["a", "bc"], dtype=object)}}})
    return b"MATLAB 5.0".ljust(116) + stream.getvalue()[116:]  # without the date, so that a seed repeats


def damaged_mat_file(rng, text):
    data = mat_file(text)
    header, body = data[:128], damaged(rng, data[128:])
    if rng.random() < 0.5:
        packed = zlib.compress(body)
        body = np.array([15, len(packed)], dtype=np.uint32).tobytes() + packed
    return header + body


def random_file(rng):
    text = rng.choice(SAMPLES)
    if rng.random() < 0.1:
        return damaged_mat_file(rng, text)
    if rng.random() < 0.05:
        data = text.encode(rng.choice(["utf-8", "utf-16", "utf-16-be", "utf-32"]))
        return damaged(rng, gzip.compress(data, mtime=0) if rng.random() < 0.5 else data)
    for change in rng.choices(
        [with_statements, with_odd_cells, with_damaged_syntax], k=rng.choice([1, 1, 2])
    ):
        text = change(rng, text)
    return text.encode()


def _file(data):
    return CaseFile("fuzz", "fuzz", "fuzz.m", data)


def check(data):
    """Whether the file was "read" or "refused". Any exception is a fault of the reader."""
    with warnings.catch_warnings(action="error"):
        try:
            case = read_case(_file(data))
        except InputError as error:
            message = str(error)
            assert message.startswith("fuzz.m: ") and message.isprintable() and len(message) < 500, message
            return "refused"
        if len(case.network.buses) + len(case.network.branches) + len(case.network.generators) < 1000:
            _check_readings_agree(data, case)
    return "read"


def _check_readings_agree(data, case):
    network = case.network
    with mock.patch.object(tokens, "read_plain_rows", lambda text, start: (None, start)):
        assert digest(read_case(_file(data)).network) == digest(network), "the fast path reads another case"
    point = OperatingPoint(np.ones(len(network.buses), complex), np.zeros(2 * len(network.generators)))
    with np.errstate(all="ignore"):  # the flows of an absurd case may overflow
        saved = _file(solution_text(case, point).encode())
    assert digest(read_case(saved).network) == digest(network), "the saved case is another case"
    assert not read_solution(saved, case).point.output.any(), "the saved point is another point"


def _hang(*_):
    raise TimeoutError(f"still reading after {HANG_SECONDS} s")


def _peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0, help="of the first file")
    arguments = parser.parse_args()
    signal.signal(signal.SIGPROF, _hang)
    outcomes, slowest, deadline = Counter(), 0.0, time.monotonic() + arguments.seconds
    for seed in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count(arguments.seed)):
        data, start, peak = random_file(random.Random(seed)), time.process_time(), _peak_megabytes()
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            outcome = check(data)
            assert _peak_megabytes() <= max(peak, RUNAWAY_MEGABYTES), "runaway memory"
        except Exception as error:
            outcome = "fault"
            print(f"- seed {seed}: {repr(error)[:200]}", flush=True)
        signal.setitimer(signal.ITIMER_PROF, 0)
        outcomes[outcome] += 1
        slowest = max(slowest, time.process_time() - start)
    print("\n| Files | Read | Refused | Faults | Slowest (s) | Peak memory (MB) |\n" + "| ---: " * 6 + "|")
    counts = " | ".join(f"{outcomes[outcome]:,}" for outcome in ("read", "refused", "fault"))
    print(f"| {outcomes.total():,} | {counts} | {slowest:.2f} | {_peak_megabytes():.0f} |")
    return 1 if outcomes["fault"] else 0


if __name__ == "__main__":
    sys.exit(main())
