"""Turning SIGTERM and Ctrl-C into a request to stop after the step in hand."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stop:
    def __init__(self) -> None:
        self.requested = False

    def __call__(self) -> bool:
        return self.requested

    def sleep(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while not self.requested and (left_s := end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.05))


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    """A second Ctrl-C interrupts at once, which is safe too: an unfinished step changes nothing."""
    stop = Stop()

    def request(number: int, frame: object) -> None:
        if stop.requested and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.requested = True

    previous = {number: signal.signal(number, request) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
