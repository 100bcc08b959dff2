"""A local solve in a process of its own, so that it runs beside the relaxation.

The child is a plain subprocess: `multiprocessing` refuses daemonic parents, and re-runs a `__main__` that has
no guard. Its standard input stays open for as long as the parent wants the answer.
"""

import gc
import math
import os
import pickle
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress

from opfcert.errors import InternalError
from opfcert.grid.network import Network, OperatingPoint
from opfcert.local.search import solve

_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Background:
    """`solve(network, start, deadline)`, started at once. Dropping the object cancels it."""

    def __init__(
        self, network: Network, start: OperatingPoint | None = None, deadline: float = math.inf
    ) -> None:
        self._deadline = deadline
        self._exchange = _Exchange(pickle.dumps((network, start, deadline)))
        self._stop = weakref.finalize(self, self._exchange.stop)

    def done(self) -> bool:
        """Whether `result` would return without waiting."""
        return self._exchange.finished.is_set() or time.monotonic() >= self._deadline

    def result(self) -> OperatingPoint | None:
        """Waits, no longer than the deadline. None also after `cancel`, or if the system killed the child.

        Raises `InternalError` if the solve raised an exception.
        """
        while not self.done():
            # A wait without a limit cannot be interrupted on Windows.
            self._exchange.finished.wait(min(self._deadline - time.monotonic(), 0.2))
        self.cancel()
        if isinstance(self._exchange.answer, str):
            raise InternalError(f"the local solve failed: {self._exchange.answer}")
        return self._exchange.answer

    @property
    def seconds(self) -> float:
        """Wall time from the start to the end of the solve, or until now."""
        return min(time.monotonic(), self._exchange.ended) - self._exchange.began

    def cancel(self) -> None:
        """Ends the child. An answer that has already arrived is kept."""
        self._stop()


class _Exchange:
    """The child, and the thread that talks to it so that the caller never blocks on a pipe."""

    def __init__(self, request: bytes) -> None:
        self.began, self.ended = time.monotonic(), math.inf
        self.answer: OperatingPoint | str | None = None
        self.finished = threading.Event()
        self._owner, self._stopped = os.getpid(), False
        self.child = subprocess.Popen(
            [sys.executable, "-c", _CHILD, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | dict.fromkeys(_ONE_THREAD, "1"),
            # Outside the terminal's process group, the child does not receive its Ctrl-C.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._talk, args=(request,), daemon=True).start()

    def _talk(self, request: bytes) -> None:
        assert self.child.stdin and self.child.stdout
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError), self.child:
                self.child.stdin.write(request)
                self.child.stdin.flush()
                self.answer = pickle.load(self.child.stdout)
            if self.answer is None and self.child.wait() > 0 and not self._stopped:
                self.answer = f"its process ended with code {self.child.returncode}"
        finally:
            self.ended = time.monotonic()
            self.finished.set()

    def stop(self) -> None:
        if os.getpid() == self._owner:  # a forked copy of the parent has no claim on the child
            self._stopped = True
            self.child.kill()
            self.finished.wait(5)


def serve() -> None:
    """The child's side: one request on standard input, one answer on standard output."""
    gc.disable()  # the process is short and makes little garbage, but many objects
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not corrupt the answer
    request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    answer: OperatingPoint | str | None
    try:
        answer = solve(*request)
    except MemoryError:
        answer = None
    except Exception as error:
        answer = f"{type(error).__name__}: {error}"
    pickle.dump(answer, answers)
    answers.close()
    os._exit(0)  # freeing a large model object by object would keep the parent waiting


def _exit_with_parent() -> None:
    """However the parent ends, the system closes its end of the pipe."""
    os.read(0, 1)
    os._exit(0)
