"""Run the `opfcert` command from tests, on cases whose optimum is known."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import psutil
from click.testing import CliRunner

from opfcert.batch.perform import perform
from opfcert.batch.worker import Worker
from opfcert.cli import main

ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])}
PRICE = 20
CAPACITY = 500
# Arguments under which a case keeps a worker busy for seconds, so that a signal finds it at work.
SLOW = ("case300_ieee", "--order", "1.5", "--gap", "0.001")


def write_case(path, load=50):
    """One generator feeds one load over a lossless line: the optimum is PRICE·load, up to CAPACITY."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"""function mpc = line
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 {load} 10 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1 100 1 {CAPACITY} 0];
mpc.branch = [1 2 0 0.05 0 900 900 900 0 0 1 -60 60];
mpc.gencost = [2 0 0 2 {PRICE} 0];
""")
    return path


def invoke(*arguments, input=None):
    """Run a command in this process, and its cases too, which spares the workers' start-up."""
    with mock.patch.object(
        Worker, "run", lambda self, job, progress, *_: perform(job, progress, mock.Mock())
    ):
        return CliRunner().invoke(main, [str(word) for word in arguments], input, catch_exceptions=False)


def start(*arguments, **keywords):
    """Start the command as a shell would."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT}
    words = [sys.executable, "-m", "opfcert", *map(str, arguments)]
    return subprocess.Popen(words, text=True, **pipes | keywords)


def json_rows(text):
    return [json.loads(line) for line in text.splitlines()]


def wait_for(condition, seconds=240):
    """The condition's first true value. The wait is long enough for a first compilation."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
