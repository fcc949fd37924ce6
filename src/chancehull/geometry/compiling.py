"""How long this process has spent compiling kernels. Time limits leave that out. This file loads no numba."""

import threading
import time


class _Stopwatch:
    """Runs while any thread is between `start` and `stop`, which may nest."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._started, self._total = 0, 0.0, 0.0

    def start(self) -> None:
        with self._lock:
            if self._depth == 0:
                self._started = time.perf_counter()
            self._depth += 1

    def stop(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._started

    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._started if self._depth else 0.0)


STOPWATCH = _Stopwatch()


def compile_seconds() -> float:
    """The wall time so far, with the compilation now under way. Loading a kernel from the cache counts too."""
    return STOPWATCH.seconds()
