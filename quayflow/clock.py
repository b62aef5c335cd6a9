"""Wall time that stands still while code is being loaded or compiled."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses:
    """Pauses may nest, and may come from several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._began = 0.0
        self._total = 0.0

    def begin(self) -> None:
        with self._lock:
            if self._depth == 0:
                self._began = time.perf_counter()
            self._depth += 1

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._began

    def now(self) -> float:
        with self._lock:
            return (self._began if self._depth else time.perf_counter()) - self._total

    def total_s(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._began if self._depth else 0.0)


pauses = _Pauses()
now = pauses.now


@contextmanager
def loading() -> Iterator[None]:
    """Keeps what a process does only once, such as an import, out of every time limit."""
    pauses.begin()
    try:
        yield
    finally:
        pauses.end()


def loading_s() -> float:
    """For how long the clock has stood still in this process."""
    return pauses.total_s()
