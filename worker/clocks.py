"""The three kinds of time that the loop can go by. All are in microseconds since 1970."""

import math
import time
from collections.abc import Callable


def wall_clock_us() -> int:
    return time.time_ns() // 1_000


class Clock:
    """A log's clock, which is the latest event time so far. The other kinds know better than their events."""

    work_budget_s = math.inf  # how long one step may go on with the worker's own work

    def __init__(self) -> None:
        self.now_us = 0

    def resume(self, stored_us: int) -> None:
        """Go on from where a stored warehouse stands."""
        self.now_us = max(self.now_us, stored_us)

    def horizon_us(self) -> float:
        """The furthest that the next step could take the clock."""
        return math.inf

    def begin_step(self) -> int | None:
        """Returns the true time, if there is one: no event is later than that, and the step ends there."""
        return None


class WallClock(Clock):
    """What fell due in the meantime happens now, since the past is gone."""

    work_budget_s = 0.02  # events wait meanwhile

    def __init__(self, read_us: Callable[[], int] = wall_clock_us) -> None:
        super().__init__()
        self._read_us = read_us

    def horizon_us(self) -> float:
        return self._read_us()

    def begin_step(self) -> int:
        self.now_us = self._read_us()
        return self.now_us


class SimulatedClock(Clock):
    """A simulated floor says what time it is, and each thing happens at the very time that it is due."""

    def __init__(self, read_us: Callable[[], int]) -> None:
        super().__init__()
        self._read_us = read_us

    def begin_step(self) -> int:
        return self._read_us()
