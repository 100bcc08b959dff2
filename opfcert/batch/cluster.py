"""Run jobs on a Dask cluster. Cases travel as bytes and files come back as bytes."""

import contextlib
import logging
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from dataclasses import replace

from distributed import Client, KilledWorker, get_worker

from opfcert.batch.job import Ending, Finished, Job, without_result
from opfcert.batch.pool import within
from opfcert.batch.worker import Worker
from opfcert.errors import InputError

CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado", "tornado.application")

# On a Dask worker: a process per thread, and per batch its `stop` and `abort` events.
_workers: dict[int, Worker] = {}
_signals: dict[str, tuple[threading.Event, threading.Event]] = {}


class Cluster:
    """A connection to a scheduler. Dask gives the jobs of a lost worker to another."""

    def __init__(self, address: str, notice: Callable[[str], None]) -> None:
        for name in _LOGGERS:  # they print tracebacks of failures that also come as exceptions
            logging.getLogger(name).handlers = [logging.NullHandler()]
        warnings.filterwarnings("ignore", "Sending large graph")  # a case can reach its worker no other way
        self._address, self._notice = address, notice
        self._batch = uuid.uuid4().hex
        self._threads, self._counted = -1, -_RECOUNT_SECONDS
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """Enough jobs to keep every thread busy, and few enough to keep memory flat."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost() from error
            if not threads and self._threads:
                self._notice(f"waiting for a worker to join {self._address}")
            self._threads, self._counted = threads, time.monotonic()
        return 2 * self._threads

    def submit(self, job: Job) -> Future[Finished | None]:
        try:
            return self._executor.submit(certify_remotely, pickle.dumps(job), self._batch)
        except Exception as error:
            raise self._lost() from error

    def collect(self, job: Job, future: Future[Finished | None]) -> Finished | None:
        try:
            return future.result()
        except KilledWorker:
            return without_result(job, Ending.FAILED, "every Dask worker that took this case died")
        except CancelledError as error:
            raise self._lost() from error
        except Exception as error:
            raise InputError(
                f"the cluster at {self._address} cannot run a case ({type(error).__name__}: {error}); "
                "its scheduler and workers need the same release of opfcert as this machine"
            ) from error

    def interrupt(self) -> None:
        self._signal(abort=False)

    def close(self) -> None:
        self._signal(abort=True)
        self._client.close()

    def _signal(self, abort: bool) -> None:
        if self._client.status == "running":
            with contextlib.suppress(Exception):  # a cluster out of reach has nothing to stop
                self._client.run(_stop_batch, self._batch, abort, on_error="ignore", callback_timeout=5)

    def _lost(self) -> InputError:
        return InputError(
            f"lost the Dask scheduler at {self._address}; --resume goes on from the rows written"
        )


def certify_remotely(pickled: bytes, batch: str) -> Finished | None:
    """Run a job in a child of this Dask worker, with one thread's share of the worker."""
    stop, abort = _events(batch)
    if stop.is_set():
        return None
    job: Job = pickle.loads(pickled)
    host = get_worker()
    memory = host.memory_manager.memory_limit
    options = within(job.options, 1, memory / 1e9 / host.state.nthreads if memory else None)
    worker = _workers.setdefault(threading.get_ident(), Worker())
    return worker.run(replace(job, options=options), lambda progress: None, stop, abort)


def _events(batch: str) -> tuple[threading.Event, threading.Event]:
    return _signals.setdefault(batch, (threading.Event(), threading.Event()))


def _stop_batch(batch: str, abort: bool) -> None:
    for event in _events(batch)[: 1 + abort]:
        event.set()
