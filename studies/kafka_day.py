"""Playing a day into Kafka, and the floor for a running worker, on a clock that may run fast."""

import json
import time
import uuid
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing

from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.reader import Reader
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import CONTENT_TYPE, Record, send_all
from podwave.adapters.ports import Delivery
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import to_line
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.events import MoveFailed, PodArrived
from podwave.domain.contract.times import NEVER, format_time, read_time_us
from podwave.simulator.agenda import Document, make_event
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation
from podwave.studies.live_guard import SIMULATED_HEADER, Handshake
from podwave.studies.timetable import Entry
from podwave.worker.logs import log

_LONGEST_POLL_MS = 100
_HEADERS = (CONTENT_TYPE, SIMULATED_HEADER)
_TIMES = ("due", "not_before", "expires", "until")


class KafkaDay:
    """The log's times are moved to the present and squeezed by `speed`, due times too."""

    def __init__(
        self,
        kafka: KafkaSettings,
        entries: Sequence[Entry],
        floor: FloorSettings,
        seed: int,
        speed: float,
        *,
        has_fleet: bool = True,
    ) -> None:
        self._kafka = kafka
        self._entries = deque(entries)
        self._speed = speed
        self._source = f"simulator/{uuid.uuid4().hex[:8]}"  # a second run's answers are no repeats
        self.simulation = Simulation(floor, seed, self._source, has_fleet=has_fleet)
        self._has_fleet = has_fleet
        self.warehouses = {entry.document["warehouse"] for entry in entries if entry.document}
        self._has_said_whose_fleet = False
        self._handshake = Handshake(entries)
        self._day_start_us = entries[0].time_us if entries else 0
        self._wall_start_us = 0
        self._unanswered_pings: set[str] = set()

    def run(self, stopped: Callable[[], bool] = bool, earlier_pings: Mapping[str, int] | None = None) -> None:
        """Until the log is played, the worker has read it, and every order is closed or waits for stock."""
        self._handshake.earlier_pings = earlier_pings or {}
        with ExitStack() as stack:
            cluster = stack.enter_context(closing(Cluster(self._kafka)))
            topics = cluster.ensure_topics(create=True)
            names = self._kafka.out_topics.values() if self._has_fleet else self._kafka.all_topics
            partitions = [key for name in names for key in topics[name].partitions]
            reader = stack.enter_context(closing(Reader(self._kafka, cluster.end_offsets(partitions))))
            producer = stack.enter_context(clients.producer(self._kafka))
            send_all(
                producer,
                self._kafka,
                [self._ping_record(self._kafka.topics[0], ping) for ping in self._handshake.pings()],
            )
            while self._handshake.is_awaited() and not stopped():
                self._listen(reader, _LONGEST_POLL_MS)
            self._wall_start_us = time.time_ns() // 1_000
            pinged = False
            while not stopped():
                records = self._due_records()
                if not records and self._is_idle():
                    if pinged:
                        return
                    records, pinged = self._pings(), True
                elif records:
                    pinged = False
                if records:
                    send_all(producer, self._kafka, records)
                self._listen(reader, self._wait_ms())

    def _listen(self, reader: Reader, wait_ms: float) -> None:
        for delivery in reader.read(wait_ms):
            if delivery.partition and delivery.partition.topic in self._kafka.topics:
                self._hear_the_fleet(delivery)
            elif (message := json.loads(delivery.value or b""))["type"] == "worker.pong":
                self._handshake.hear(message)
                self._unanswered_pings.discard(message["data"]["ping"])
            elif message["warehouse"] in self.warehouses:  # the worker may serve a real one too
                self.simulation.hear(message)
                if message["type"] == "event.rejected":
                    log.warning("event.rejected", **message["data"])
                elif message["type"] == "pod.move" and not self._has_fleet and not self._has_said_whose_fleet:
                    self._has_said_whose_fleet = True
                    note = "pods come only if a bridge or a fleet manager serves this --warehouse"
                    log.info("simulation.waiting_for_the_fleet", warehouse=message["warehouse"], note=note)

    def _hear_the_fleet(self, delivery: Delivery) -> None:
        for event in EventReader().read(delivery):
            if not isinstance(event, Incoming) or event.warehouse not in self.warehouses:
                continue
            if isinstance(event.data, PodArrived | MoveFailed):
                data = event.data.model_dump()
                self.simulation.hear(make_event(event.id, event.source, event.data.type, 0, event.warehouse, data))

    def _is_idle(self) -> bool:
        if self._entries or self._unanswered_pings or self.simulation.agenda.next_us() is not None:
            return False
        floors = self.simulation.floors.values()
        if any(floor.is_busy for floor in floors):
            return False
        return all(times.is_at_rest for floor in floors for times in floor.history.orders.values())

    def _day_now_us(self) -> int:
        return self._day_start_us + round((time.time_ns() // 1_000 - self._wall_start_us) * self._speed)

    def _wait_ms(self) -> float:
        times_us = [self.simulation.agenda.next_us(), self._entries[0].time_us if self._entries else None]
        waits_ms = [(due - self._day_now_us()) / self._speed / 1_000 for due in times_us if due is not None]
        return max(1, min([_LONGEST_POLL_MS, *waits_ms]))

    def _due_records(self) -> list[Record]:
        now_us, agenda = self._day_now_us(), self.simulation.agenda
        records = []
        while self._entries and self._entries[0].time_us <= now_us:
            entry = self._entries.popleft()
            records += [self._record(event) for event in agenda.advance(entry.time_us)]
            if entry.document:
                self.simulation.hear(entry.document)
                records.append(self._record(entry.document))
            else:
                records.append((self._kafka.topics[0], None, entry.delivery.value, _HEADERS, None))
        return records + [self._record(event) for event in agenda.advance(now_us)]

    def _pings(self) -> list[Record]:
        """One behind the events of each warehouse on each topic."""
        records: list[Record] = []
        for name in self.simulation.floors:
            for topic in self._kafka.topics:
                ping = make_event(uuid.uuid4().hex, self._source, "worker.ping", time.time_ns() // 1_000, name, {})
                self._unanswered_pings.add(ping["id"])
                records.append(self._ping_record(topic, ping))
        return records

    def _ping_record(self, topic: str, ping: Document) -> Record:
        return topic, ping["warehouse"].encode(), to_line(ping), _HEADERS, None

    def _record(self, event: Document) -> Record:
        body = to_line(event | {"time": self._on_the_wall(event["time"]), "data": self._moved(event["data"])})
        role = {"order": 0, "stock": 1, "lot": 1}.get(event["type"].partition(".")[0], 2)
        topic = self._kafka.topics[min(role, len(self._kafka.topics) - 1)]
        return topic, event["warehouse"].encode(), body, _HEADERS, None

    def _moved(self, data: Document) -> Document:
        times = {key: self._on_the_wall(data[key]) for key in _TIMES if data.get(key, NEVER) != NEVER}
        return data | times | ({"stock": list(map(self._moved, data["stock"]))} if "stock" in data else {})

    def _on_the_wall(self, day_time: str) -> str:
        return format_time(
            max(0, self._wall_start_us + round((read_time_us(day_time) - self._day_start_us) / self._speed))
        )
