"""Real worker processes, and real signals sent to them."""

import contextlib
import os
import signal
import subprocess
import threading

import psutil
import pytest
from commands import PRICE, SLOW, has_ended, invoke, json_rows, start, wait_for, write_case

from opfcert.batch import pool, worker
from opfcert.batch.job import Ending, Finished, Job
from opfcert.casefile import fetch
from opfcert.strategy.options import Options
from opfcert.strategy.result import Result

STUCK_BUILDING = """
import time, opfcert.local.ipopt, opfcert.sdp, opfcert.strategy.search
opfcert.sdp.compile_kernels()
opfcert.strategy.search.build = lambda *_: time.sleep(600)
"""


@pytest.fixture(scope="module", autouse=True)
def compiled_once():
    """Fill the kernels' cache, or each worker would compile them."""
    invoke("run", "case5_pjm", "--order", "1")


def read_until(stream, text):
    assert any(text in line for line in stream), f"the log ended without {text!r}"


def test_a_crash_and_a_kill_cost_one_row_each(tmp_path):
    small = write_case(tmp_path / "line.m")
    with start("run", SLOW[0], *SLOW, small, small, "--format", "json", "-v") as run:
        for fatal in (signal.SIGSEGV, signal.SIGKILL):
            read_until(run.stderr, "reading the case")
            psutil.Process(run.pid).children()[0].send_signal(fatal)
        rows = json_rows(run.communicate()[0])
    assert run.returncode == 4
    assert "crashed (Segmentation fault" in rows[0]["message"]
    assert "memory" in rows[1]["message"]
    assert [row["upper_bound"] for row in rows] == [None, None, *[pytest.approx(PRICE * 50)] * 2]


def test_a_hung_worker_is_replaced_and_a_sound_one_kept(tmp_path, monkeypatch):
    def run(progress, **options):
        job = Job(0, fetch(str(write_case(tmp_path / "line.m"))), Options(order="1", **options))
        return supervisor.run(job, progress, threading.Event(), threading.Event())

    supervisor, others = worker.Worker(), set(psutil.Process().children())
    try:
        assert run(lambda _: None).result.status == "certified"
        (process,) = set(psutil.Process().children()) - others
        assert run(lambda _: None).result.status == "certified"
        assert set(psutil.Process().children()) - others == {process}
        process.suspend()
        monkeypatch.setattr(worker, "GRACE_SECONDS", 0.2)
        hung = run(lambda _: None, time_limit=0.1)
        assert (hung.ending, hung.result.status, has_ended(process)) == (Ending.FAILED, "error", True)
        assert "time limit" in hung.result.message
        assert run(lambda _: None).result.status == "certified"
    finally:
        supervisor.close()


def test_a_stage_that_ignores_the_time_limit_is_interrupted_and_keeps_its_bounds(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(STUCK_BUILDING)
    monkeypatch.syspath_prepend(tmp_path)  # a worker is given its supervisor's path
    monkeypatch.setattr(worker, "LATE_SECONDS", 0.1)
    job = Job(0, fetch(str(write_case(tmp_path / "line.m"))), Options(order="1", time_limit=3))
    with contextlib.closing(worker.Worker()) as supervisor:
        late = supervisor.run(job, lambda _: None, threading.Event(), threading.Event())
    assert (late.ending, late.result.status) == (Ending.COMPLETE, "open")
    assert late.result.upper_bound == pytest.approx(PRICE * 50)
    assert late.result.message == "the time limit was reached"


def test_ctrl_c_reports_the_bounds_so_far_and_starts_nothing_more(tmp_path):
    output = tmp_path / "rows.json"
    with start("run", *SLOW, "case5_pjm", "--output", output, "-v", process_group=0) as run:
        read_until(run.stderr, ", bound ")
        os.killpg(run.pid, signal.SIGINT)
        log = run.communicate()[1]
    (row,) = json_rows(output.read_text())
    assert run.returncode == 130
    assert row["status"] in ("open", "no_solution")
    assert "1 case not started" in log
    assert "Traceback" not in log
    assert not output.with_suffix(".json.resume").read_text().strip()  # so it is done again


def test_sigkill_leaves_no_worker_and_resuming_loses_no_row(tmp_path):
    for load in range(1, 21):
        write_case(tmp_path / "cases" / f"{load}.m", load)
    output = tmp_path / "rows.json"
    words = ("run", tmp_path / "cases", "--order", "1", "--output", output, "--resume")
    with start(*words, "--jobs", 2) as run:
        wait_for(lambda: output.exists() and output.read_text())
        workers = psutil.Process(run.pid).children()
        run.kill()
    assert len(workers) == 2
    wait_for(lambda: all(map(has_ended, workers)), seconds=10)
    first = output.read_text().splitlines()[0]
    assert invoke(*words).exit_code == 0
    rows = json_rows(output.read_text())
    assert output.read_text().startswith(first)
    assert sorted((int(row["case"]), round(row["upper_bound"] / PRICE)) for row in rows) == [
        (load, load) for load in range(1, 21)
    ]


def test_a_closed_pipe_ends_the_run_quietly(tmp_path):
    with start("run", "absent.m", *SLOW, "--format", "csv", "--quiet", stdin=subprocess.DEVNULL) as run:
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == ("", 141)


def test_jobs_share_out_cores_and_memory(monkeypatch):
    seen = []

    def run(self, job, *_):
        seen.append((job.options.threads, job.options.memory_limit))
        return Finished(Result("", ""))

    monkeypatch.setattr(worker.Worker, "run", run)
    monkeypatch.setattr(pool, "cores", lambda: 9)
    monkeypatch.setattr(pool, "default_memory_gb", lambda: 12.0)
    shared = pool.Pool(4, print)
    for options in (Options(), Options(threads=3, memory_limit=5)):
        shared.submit(Job(0, fetch("case5_pjm"), options)).result()
    shared.close()
    assert seen == [(2, 3.0), (3, 5)]
