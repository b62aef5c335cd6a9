"""Wall time that stands still while code is being compiled."""

import threading
import time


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


pauses = _Pauses()
now = pauses.now
