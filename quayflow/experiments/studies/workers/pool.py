"""Runs on this machine, one process to a core."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from types import ModuleType

from quayflow.experiments.studies.workers.task import Finished, Task, failure, perform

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
                with suppress(BrokenProcessPool), _fit_to_inherit():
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
def _fit_to_inherit() -> Iterator[None]:
    """The state that a new process should begin in, before any code of ours has run in it."""
    # Numerical libraries read their thread counts as they load.
    added = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    # Otherwise the process would run the caller's script again, and it needs nothing from there.
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    # Ctrl-C at a terminal goes to every process, and only the study should answer it.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if os.name == "posix" else None
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name in added:
            del os.environ[name]
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
