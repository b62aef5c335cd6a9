"""Runs on a Dask distributed cluster. Each task carries its instance, so no disk is shared."""

import logging
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager

from quayflow.errors import InputError
from quayflow.experiments.studies.workers.task import Finished, Task, failure, perform

CONNECT_WITHIN_S = 10


def run_on_cluster(tasks: Sequence[Task], address: str) -> Generator[Finished, None, None]:
    """Each task's result, as it ends. The scheduler gives a lost worker's tasks to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'quayflow[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_WITHIN_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with _without_dasks_tracebacks(), client:
        if not client.nthreads():
            logging.getLogger("quayflow").warning("The scheduler has no workers yet; waiting for some.")
        task_of = {client.submit(perform, task, pure=False): task for task in tasks}
        for future in as_completed(task_of, loop=client.loop):
            task = task_of.pop(future)
            try:
                finished = future.result()
            except CancelledError:
                raise InputError(
                    f"lost the scheduler at {address}; the same command goes on from the saved runs"
                ) from None
            except KilledWorker:
                finished = failure(task, "every worker that took this run died; they may lack memory")
            except Exception as error:
                finished = failure(task, f"the worker could not run it: {type(error).__name__}: {error}")
            yield finished
            future.release()


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """The client logs one when it loses the scheduler, which we say in a line."""

    def is_plain(entry: logging.LogRecord) -> bool:
        return not entry.exc_info

    log = logging.getLogger("distributed.client")
    log.addFilter(is_plain)
    try:
        yield
    finally:
        log.removeFilter(is_plain)
