"""From the body of a request to records in Kafka: all of its events, or none if one is wrong."""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from datetime import UTC
from queue import Empty, SimpleQueue
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError, Unavailable
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import Cluster, leaderless_note
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import CONTENT_TYPE, send_all
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.views import terminals
from podwave.adapters.wire import decoding, encoding, envelopes, journal
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.envelopes import Headers, Unreadable
from podwave.adapters.wording import counted
from podwave.domain.contract import events
from podwave.worker.gateway.problems import Fault, Problem
from podwave.worker.gateway.tokens import Grant
from podwave.worker.health import Health

MOST_BODY_BYTES = 1_000_000  # so that any event fits a record of a default broker
_IDLE_S = 1.0
# What a terminal may send, each with the field that tells its station.
_OF_A_TERMINAL: dict[type, str] = {
    events.PickConfirmed: "pick",
    events.PutConfirmed: "put",
    events.VisitFinished: "visit",
    events.SlotCleared: "station",
    events.StationPaused: "station",
    events.StationResumed: "station",
}


class Checked(NamedTuple):
    event: Incoming
    body: bytes  # as it came, so that the worker reads and doubts it as if it had been sent to Kafka


_Request = tuple[Sequence[Checked], Future[None]]


def check(body: bytes, headers: Headers, warehouses: Sequence[str], *, strict_fields: bool) -> list[Checked]:
    try:
        items = envelopes.unwrap(body, headers)
    except Unreadable as error:
        raise Problem(400, f"nothing was sent: {error}", errors=[_fault(None, error)]) from None
    checked, faults = [], []
    for index, fields in enumerate(items):
        try:
            if journal.CLOCK_FIELD in fields:
                raise Unreadable(
                    f"{journal.CLOCK_FIELD}: this is from an export, which is for `podwave replay`", fields
                )
            event = decoding.validate(fields, UTC, is_strict=strict_fields)
            decoding.require_among(event, warehouses)
            if len(record := encoding.as_it_came(fields)) > MOST_BODY_BYTES:
                raise Unreadable(f"the event has over {MOST_BODY_BYTES:,} bytes in UTF-8", fields)
            checked.append(Checked(event, record))
        except Unreadable as error:
            faults.append(_fault(index, error))
    if faults:
        first = f"event {(faults[0].index or 0) + 1} of the list: " * (len(items) > 1) + faults[0].detail
        more = f"; `errors` lists {counted(len(faults) - 1, 'more fault')}" * (len(faults) > 1)
        raise Problem(400, f"nothing was sent: {first}{more}", errors=faults)
    return checked


def _fault(index: int | None, error: Unreadable) -> Fault:
    return Fault(index=index, id=error.id, detail=str(error).encode(errors="backslashreplace").decode())


def require_own(database: Database, grant: Grant, checked: Sequence[Checked]) -> None:
    """A terminal's token may only answer its own station's commands."""
    with database.reading() as connection:
        for event, _ in checked:
            field, station = _OF_A_TERMINAL.get(type(event.data)), None
            if field == "station":
                station = vars(event.data)[field]
            elif field:
                name = vars(event.data)[field]
                station = terminals.stations_of(connection, event.warehouse, field, [name]).get(name)
            grant.require(event.warehouse, station)


class Sender:
    """One thread holds the producer. Requests that come while it waits for Kafka go together in the next batch."""

    def __init__(self, kafka: KafkaSettings, health: Health, *, create_topics: bool) -> None:
        self._kafka, self._health, self._create_topics = kafka, health, create_topics
        self._outages = health.outages
        self._waiting: SimpleQueue[_Request] = SimpleQueue()
        self._stopped = threading.Event()
        self.thread = threading.Thread(target=self._work, name="sender", daemon=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        self.thread.start()
        try:
            yield
        finally:
            self._stopped.set()
            self.thread.join(2 * _IDLE_S)

    def send(self, checked: Sequence[Checked]) -> Future[None]:
        if cause := self._outages.cause:
            raise Unavailable(cause)
        sent: Future[None] = Future()
        self._waiting.put((checked, sent))
        return sent

    def _work(self) -> None:
        while not self._stopped.is_set():
            try:
                self._connect_and_send()
            except PodwaveError as error:
                self._outages.note_failure(str(error))
                for _, sent in self._take(0):
                    sent.set_exception(error)
                self._stopped.wait(min(_IDLE_S, self._outages.next_pause_s()))

    def _connect_and_send(self) -> None:
        topic = self._kafka.topics[0]  # one topic and one key keep a warehouse's events in order
        with closing(Cluster(self._kafka)) as cluster, clients.producer(self._kafka) as producer:
            cluster.ensure_topics(create=self._create_topics and self._health.worked_s is None)
            requests: list[_Request] = []
            while not self._stopped.is_set():
                if not requests:  # to the producer, an outage looks like an idle hour
                    if note := leaderless_note({topic: cluster.ensure_topics(create=False)[topic]}):
                        raise Unavailable(note)
                    self._outages.note_working()
                self._health.worked_s = time.monotonic()
                requests = self._take(_IDLE_S)
                every = (each for checked, _ in requests for each in checked)
                records = [(topic, event.warehouse.encode(), body, [CONTENT_TYPE], None) for event, body in every]
                try:
                    send_all(producer, self._kafka, records)
                except PodwaveError as error:
                    for _, sent in requests:
                        sent.set_exception(error)
                    raise
                for _, sent in requests:
                    sent.set_result(None)

    def _take(self, wait_s: float) -> list[_Request]:
        """All that wait, without those that have been given up."""
        requests = []
        with suppress(Empty):
            requests.append(self._waiting.get(timeout=wait_s))
            while True:
                requests.append(self._waiting.get_nowait())
        return [(checked, sent) for checked, sent in requests if sent.set_running_or_notify_cancel()]
