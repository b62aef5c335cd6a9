"""Runs on this machine, one process to a core."""

import _thread
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from quayflow.experiments.studies.task import Finished, Task, failure, perform

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_GRACE_S = 1


def run_locally(tasks: Sequence[Task], workers: int) -> Generator[Finished, None, None]:
    """Each task's result, as it ends. A run whose process dies is tried once more, and then has failed."""
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    waiting, retried = deque(tasks), set()
    # A death breaks a whole executor, so each has one process: other runs go on, and we know who died.
    idle: list[ProcessPoolExecutor] = []
    busy: dict[Future[Finished], tuple[Task, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                executor = idle.pop() if idle else ProcessPoolExecutor(1, context, _start_worker, (lifeline,))
                with suppress(BrokenProcessPool), _one_thread_each():
                    busy[executor.submit(perform, waiting[0])] = waiting[0], executor
                    waiting.popleft()
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                task, executor = busy.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(executor)
                    yield future.result()
                elif task.key in retried:
                    yield failure(task, "the worker's process died twice on this run; it may lack memory")
                else:
                    retried.add(task.key)
                    waiting.appendleft(task)
    finally:
        our_end.close()
        for executor in [*idle, *(executor for _, executor in busy.values())]:
            executor.shutdown()
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    """The worker ends when the study closes its end of the pipe, as it also does by being killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a user's code prints must not end up in a JSON result.

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        _thread.interrupt_main()  # A solver stops at this, and the process can then end in good order.
        time.sleep(_GRACE_S)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Numerical libraries read these as they load, so a new process must inherit them."""
    added = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
