"""The program that a worker process runs: jobs in on standard input, progress and rows out."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO, NoReturn

from opfcert.batch.imports import lean_imports

_PR_SET_PDEATHSIG = 1


def serve() -> NoReturn:
    """Perform jobs until the supervisor goes away or interrupts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
    if sys.platform == "linux":
        # The listener cannot act while compiled code holds the interpreter's lock; the kernel can.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    incoming, outgoing = _private_pipes()
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, jobs), daemon=True).start()
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            outgoing.write(pickle.dumps(message))
            outgoing.flush()

    with lean_imports():  # slow, so it comes after the guards against being orphaned
        from opfcert.batch.perform import perform

    while True:
        # An interruption asks for the bounds, so it must not cost them once they are there.
        send(perform(pickle.loads(jobs.get()), send, lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)))
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take over standard input and output, so that what a solver prints cannot mix with the messages."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _listen(incoming: BinaryIO, jobs: queue.SimpleQueue[bytes]) -> None:
    """Pass jobs on still pickled, since unpickling here would import beside the main thread."""
    try:
        while True:
            jobs.put(pickle.load(incoming))
    finally:
        os._exit(0)


if __name__ == "__main__":
    try:
        serve()
    except KeyboardInterrupt:
        os._exit(1)  # the listener holds a lock that an orderly exit would wait for
