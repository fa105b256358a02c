"""Finding out, before a day is played into Kafka, whether a worker listens and whether it has had this day before."""

import hashlib
import time
import uuid
from collections.abc import Mapping, Sequence

from podwave.adapters.errors import PodwaveError
from podwave.simulator.agenda import Document, make_event
from podwave.worker.logs import log
from podwave.worker.studies.real_traffic import WHAT_TO_DO
from podwave.worker.studies.timetable import Entry

_PATIENCE_S = 5
_NO_WORKER = (
    "no worker answers, and nothing is picked until one does."
    " Is `podwave run` up, with the same topics, and with this warehouse among its --warehouses?"
)


class Handshake:
    """Two pings. The first has an id that comes from the day's events, so a worker answers it only once ever."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        events = [entry.document for entry in entries if entry.document]
        identities = repr([(each["warehouse"], each["source"], each["type"], each["id"]) for each in events])
        self._warehouse = events[0]["warehouse"] if events else "default"
        self._ids = ["day-" + hashlib.blake2b(identities.encode(), digest_size=10).hexdigest(), uuid.uuid4().hex]
        self._is_a_new_day = not events
        self.earlier_pings: Mapping[str, int] = {}  # of the warehouses that should have had nothing else
        self._ends_s: float | None = time.monotonic() + _PATIENCE_S

    def pings(self) -> list[Document]:
        now_us = time.time_ns() // 1_000
        return [make_event(each, "simulator", "worker.ping", now_us, self._warehouse, {}) for each in self._ids]

    def hear(self, pong: Document) -> None:
        ping = pong["data"]["ping"]
        if ping in self._ids:
            self._refuse_a_hidden_past(int(pong["id"].rpartition("-")[2]))
        self._is_a_new_day |= ping == self._ids[0]
        if ping == self._ids[1]:
            self._ends_s = None
            if not self._is_a_new_day:
                raise PodwaveError(
                    f"this day has been played in warehouse {self._warehouse!r} before, so the worker would ignore its"
                    " events as repeats: play it in another with --warehouse NAME, which a bridge then needs too"
                )

    def _refuse_a_hidden_past(self, messages: int) -> None:
        """Retention may have taken a real warehouse's events. But a pong's id still counts all its messages."""
        if self._warehouse in self.earlier_pings and messages > self.earlier_pings[self._warehouse] + len(self._ids):
            raise PodwaveError(
                f"warehouse {self._warehouse!r} may be live: the worker has served it before. {WHAT_TO_DO}"
            )

    def is_awaited(self) -> bool:
        if self._ends_s is not None and time.monotonic() > self._ends_s:
            self._ends_s = None
            log.warning("simulation.no_worker", note=_NO_WORKER)
        return self._ends_s is not None
