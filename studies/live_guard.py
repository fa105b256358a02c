"""What is checked before a day is played into Kafka: that no real site is there, and that a worker listens.

At a real site the day's picks would count, and robots would carry its moves out.
"""

import hashlib
import time
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import closing

from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.reader import read_between
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.ports import Delivery
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.events import WorkerPing
from podwave.simulator.agenda import Document, make_event
from podwave.studies.timetable import Entry
from podwave.worker.logs import log

SIMULATED_HEADER = ("podwave-simulated", b"true")
WHAT_TO_DO = (
    "Use a Kafka of its own, such as that of `make stack`. If the fleet and the WMS heed only their own warehouse,"
    " name a new one with --warehouse. If nothing here is real, give --not-live"
)

_RECORDS_A_PARTITION = 5_000
_FLEET_TYPES = ("place.opened", "place.closed", "pod.placed", "pod.arrived", "move.failed", "fleet.counted")


def refuse_a_live_site(
    kafka: KafkaSettings, warehouses: Set[str], *, has_fleet: bool, may_share: bool
) -> dict[str, int]:
    """Raises if another sender is at work in these warehouses or, unless they `may_share` the topics, in any.

    For each of them that has not been simulated before, returns the number of pings that it has had.
    """
    pings, simulated, reader = Counter[str](), set(), EventReader()
    for record in _latest_records(kafka):
        for event in reader.read(record):
            if not isinstance(event, Incoming) or (may_share and event.warehouse not in warehouses):
                continue
            if isinstance(event.data, WorkerPing):
                pings[event.warehouse] += 1
            elif SIMULATED_HEADER in record.headers:
                simulated.add(event.warehouse)
            elif has_fleet or event.data.type not in _FLEET_TYPES:
                raise PodwaveError(
                    f"Kafka at {kafka.servers} may serve a live site: warehouse {event.warehouse!r} has events that"
                    f" are not simulated, such as {event.data.type} at {record.position}. {WHAT_TO_DO}"
                )
    return {name: pings[name] for name in warehouses - simulated}


def _latest_records(kafka: KafkaSettings) -> Iterator[Delivery]:
    with closing(Cluster(kafka)) as cluster:
        topics = cluster.topics()
        partitions = [partition for name in kafka.topics if name in topics for partition in topics[name].partitions]
        firsts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions)
    starts = {partition: max(first, ends[partition] - _RECORDS_A_PARTITION) for partition, first in firsts.items()}
    return read_between(kafka, starts, ends)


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
