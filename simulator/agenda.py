"""The simulated clock, what is due to happen, and the events that come of it."""

import heapq
import itertools
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

Document = dict[str, Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def seconds_of(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def time_of(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def make_event(event_id: str, source: str, kind: str, time_us: int, warehouse: str, data: Document) -> Document:
    return {
        "specversion": "1.0",
        "id": event_id,
        "source": source,
        "type": kind,
        "time": (_EPOCH + timedelta(microseconds=time_us)).isoformat().replace("+00:00", "Z"),
        "warehouse": warehouse,
        "data": data,
    }


class Agenda:
    def __init__(self, source: str) -> None:
        self.now_us = 0
        self._source = source
        self._actions: list[tuple[int, int, Callable[[], None]]] = []
        self._serials = itertools.count(1)
        self._events: list[Document] = []

    @property
    def now_s(self) -> float:
        return self.now_us / 1e6

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        # On whole seconds, so that things that happen together reach the worker together.
        heapq.heappush(self._actions, (self.now_us + round(seconds) * 1_000_000, next(self._serials), action))

    def send(self, warehouse: str, kind: str, data: Document, *, twice: bool = False, ahead_s: float = 0) -> None:
        time_us = max(0, self.now_us + round(ahead_s * 1_000_000))
        event = make_event(f"f{next(self._serials)}", self._source, kind, time_us, warehouse, data)
        self._events += [event] * (1 + twice)

    def next_us(self) -> int | None:
        return self._actions[0][0] if self._actions else None

    def advance(self, until_us: int) -> list[Document]:
        while self._actions and self._actions[0][0] <= until_us:
            self.now_us, _, action = heapq.heappop(self._actions)
            action()
        self.now_us = max(self.now_us, until_us)
        events, self._events = self._events, []
        return events
