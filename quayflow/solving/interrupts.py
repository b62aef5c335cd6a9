"""Ctrl-C during a solve."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from quayflow.plans.plan import Plan


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. `plan` is the best one so far."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.plan = plan


@contextmanager
def noting_interrupts(interrupted: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks the solver to stop, and the second stops it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def note(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    previous = signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
