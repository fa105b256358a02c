"""A search's link to the clock, the progress bar and Ctrl-C."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from podwave.domain.solvers import planners


@contextmanager
def stopwatch(
    progress: Callable[[float, float], None] | None, stop: Callable[[], bool] | None
) -> Iterator[planners.Watch]:
    watch = _Stopwatch(progress, stop)
    with event.install_listener("numba:compile", watch):
        yield watch


class _Stopwatch(planners.Watch, event.Listener):  # type: ignore[misc]
    """Stands still while numba compiles, or a first run would spend its time limit on that."""

    def __init__(self, progress: Callable[[float, float], None] | None, stop: Callable[[], bool] | None) -> None:
        self._progress, self._stop = progress, stop
        self._started_s = time.monotonic()
        self._paused_s, self._compilations = 0.0, 0

    def elapsed_s(self) -> float:
        return (self._paused_s if self._compilations else time.monotonic()) - self._started_s

    def interrupted(self) -> bool:
        return bool(self._stop and self._stop())

    def progress(self, fraction: float, cost: float) -> None:
        if self._progress:
            self._progress(fraction, cost)

    def on_start(self, compilation: Any) -> None:
        if not self._compilations:
            self._paused_s = time.monotonic()
        self._compilations += 1

    def on_end(self, compilation: Any) -> None:
        if self._compilations == 1:
            self._started_s += time.monotonic() - self._paused_s
        self._compilations -= 1
