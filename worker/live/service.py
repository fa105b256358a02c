"""The live worker: the loop between Kafka and the database, and what it does when one of them fails."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from functools import partial
from typing import NamedTuple

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError, Unavailable
from podwave.adapters.http.server import serving
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import SAFE_REPLICAS, Cluster, leaderless_note
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import KafkaSink
from podwave.adapters.kafka.source import KafkaSource
from podwave.adapters.ports import Poll
from podwave.adapters.sql import positions
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import checkpoints
from podwave.adapters.sql.store.pruning import Pruner
from podwave.adapters.sql.store.stores import SqlStore
from podwave.adapters.terminal import Stop
from podwave.adapters.wire import journal
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.rules import Rules
from podwave.worker.clocks import WallClock, wall_clock_us
from podwave.worker.live import admission, continuity
from podwave.worker.live.monitor import DATABASE_PATIENCE_S, Monitor
from podwave.worker.logs import log, log_outcome, noting_compilation
from podwave.worker.loop import Worker
from podwave.worker.outcome import Outcome
from podwave.worker.searches import Searches, WarmingUp, search_thread

_THREAD_TURN_S = 0.001  # after each wait for a server, a step may wait this long for a thread that plans or compiles
_CHORES_S = 1.0
_LAG_LOG_S = 30.0
_LONGEST_POLL_MS = 200
_NEXT_QUESTION_MS = 5  # a page asks about one warehouse after the other
_TOPIC_GONE_AFTER_S = 20.0
_OTHERS_GRACE_US = 2_000_000


class Settings(NamedTuple):
    kafka: KafkaSettings
    database_url: str
    create_topics: bool
    lease_s: float
    keep_s: float | None
    checkpoint_s: float
    http: tuple[str, int] | None


def serve(settings: Settings, rules: Rules, reader: EventReader, stop: Stop) -> None:
    """The loop, the HTTP server and the checkpoints each have their own connections to the database."""
    url, keep_s = settings.database_url, settings.keep_s
    with (
        Database(url, lease_s=settings.lease_s) as database,
        Database(url, patience_s=DATABASE_PATIENCE_S) as for_pages,
        Database(url, lease_s=settings.lease_s) as for_checkpoints,
        ExitStack() as stack,
    ):
        monitor = Monitor(for_pages, wall_clock_us, reader.zone)
        service = Service(
            settings.kafka, database, monitor, rules, reader, stop, create_topics=settings.create_topics, keep_s=keep_s
        )
        if doubt := admission.doubt_about_keep(keep_s):
            log.warning("worker.short_keep", note=doubt)
        if settings.http:
            port = stack.enter_context(serving(*settings.http, monitor.routes(), monitor.searches()))
            log.info("http.listening", host=settings.http[0], port=port)
        every_s = min(settings.checkpoint_s, keep_s or settings.checkpoint_s)
        with noting_compilation(), checkpointing(for_checkpoints, every_s):
            service.run()


class Service:
    def __init__(
        self,
        kafka: KafkaSettings,
        database: Database,
        monitor: Monitor,
        rules: Rules,
        reader: EventReader,
        stop: Stop,
        *,
        create_topics: bool,
        keep_s: float | None,
    ) -> None:
        self.kafka, self.database, self.stop = kafka, database, stop
        self.planners = WarmingUp(rules)
        self.store = SqlStore(database)
        self.monitor = monitor
        self.pruner = Pruner(database, keep_s)
        self._reader, self._rules, self._keep_s = reader, rules, keep_s
        self._create_topics = create_topics
        self._started = False
        self._topic_missing_since_s: float | None = None

    def run(self) -> None:
        sys.setswitchinterval(_THREAD_TURN_S)
        with self.planners.running():
            self._work_until_stopped()
        log.info("worker.stopped")

    def _work_until_stopped(self) -> None:
        """After any failure all connections are dropped, and work resumes from what the database holds."""
        while not self.stop():
            self.monitor.turned_s = time.monotonic()
            try:
                self._connect_and_work()
            except Unavailable as error:
                if isinstance(error, continuity.TopicMissing):
                    self._give_up_if_it_lasts(error)
                elif not self._started:
                    raise
                else:
                    self._topic_missing_since_s = None
                self.monitor.outages.note_failure(str(error))
                self.stop.sleep(self.monitor.outages.next_pause_s())

    def _give_up_if_it_lasts(self, missing: continuity.TopicMissing) -> None:
        if self._topic_missing_since_s is None:
            self._topic_missing_since_s = time.monotonic()
        elif time.monotonic() - self._topic_missing_since_s > _TOPIC_GONE_AFTER_S:
            continuity.refuse([missing.if_it_lasts])

    def _connect_and_work(self) -> None:
        self.database.require_schema()
        self.database.end_frozen_writers()
        if self._reader.registry:
            self._reader.registry.require_an_answer()
        if not self._started:
            admission.register(self.database, self.kafka, wall_clock_us())
        with ExitStack() as stack:
            cluster = stack.enter_context(closing(Cluster(self.kafka)))
            if not self._started:
                admission.join(self.database, cluster)
            continuity.require_no_break(cluster, self.database)
            self._topic_missing_since_s = None
            for name, topic in cluster.ensure_topics(create=self._create_topics).items():
                if topic.replicas < SAFE_REPLICAS and not self._started:
                    log.warning("topic.few_replicas", topic=name, replicas=topic.replicas)
            sink = KafkaSink(stack.enter_context(clients.producer(self.kafka)), self.kafka)
            if not self._started:
                log.info("worker.started", version=journal.version(), rules=asdict(self._rules), keep_s=self._keep_s)
            self._started = True
            searches = Searches(stack.enter_context(search_thread()))
            worker = Worker(self.store, sink, self.planners.rules(), WallClock(), self._reader, self._observe, searches)
            starting_offsets = partial(continuity.starting_offsets, cluster, self.database)
            source = stack.enter_context(closing(KafkaSource(self.kafka, starting_offsets)))
            try:
                worker.run(_Polling(self, worker, cluster, source, sink), self.stop)
            finally:  # closing the clients may take a while
                self.monitor.worked_s = None

    def _observe(self, outcome: Outcome) -> None:
        log_outcome(outcome)
        self.monitor.count(outcome)


class _Polling:
    """The loop's source. Between two steps it also does the chores."""

    def __init__(
        self, service: Service, worker: Worker, cluster: Cluster, source: KafkaSource, sink: KafkaSink
    ) -> None:
        self._service, self._worker, self._cluster, self._source, self._sink = (service, worker, cluster, source, sink)
        self._chores_s = self._lag_logged_s = 0.0
        self._assigned: list[str] | None = None
        self._stored = positions.read(service.database)

    def poll(self, due_us: int | None) -> Poll:
        self._service.monitor.turned_s = time.monotonic()
        if (rules := self._service.planners.rules()) is not self._worker.rules:
            log.info("planner.compiled")
            self._worker.rules = rules
        if self._source.is_reading and time.monotonic() - self._chores_s >= _CHORES_S:
            self._do_chores()
            self._chores_s = time.monotonic()
        self._service.pruner.prune_some(wall_clock_us())
        wait_ms = _LONGEST_POLL_MS if due_us is None else (due_us - wall_clock_us()) / 1_000
        if self._service.monitor.questions.answer_one(self._service.store.cache):
            wait_ms = min(wait_ms, _NEXT_QUESTION_MS)
        deliveries = self._source.read(min(max(wait_ms, 0), _LONGEST_POLL_MS))
        if not self._source.is_reading and not deliveries:
            # An outage looks like a slow join, and so may a deleted topic. The chores wait for the join, so ask here.
            continuity.require_the_same_topics(self._cluster, self._service.database, self._stored.topic_ids)
        for delivery in deliveries:
            if delivery.headers and any("\N{REPLACEMENT CHARACTER}" in key for key, _ in delivery.headers):
                log.warning("record.odd_header", position=delivery.position, reason="a header's key is not UTF-8")
        return Poll(deliveries)

    def _do_chores(self) -> None:
        service, source = self._service, self._source
        stored = positions.read(service.database)
        continuity.refuse_going_back(self._stored, stored)
        self._stored = stored
        # To the consumer an outage looks like an idle topic, and a recreated topic like the old one.
        topics = continuity.require_the_same_topics(self._cluster, service.database, stored.topic_ids)
        if passed := {key: n for key, n in source.positions.items() if n > stored.offsets.get(key, n)}:
            positions.advance(service.database, passed)
        source.share_positions()
        if frozen := service.database.end_frozen_writers():
            log.warning("worker.frozen_peer_disconnected", connections=frozen)
        service.store.publish(self._sink)  # what another worker committed and did not live to send
        self._worker.due_us = service.store.due_times_us(_OTHERS_GRACE_US)
        service.monitor.worked_s = time.monotonic()
        if note := leaderless_note(topics):  # the other partitions are still read, so that the floor can go on
            service.monitor.outages.note_failure(note)
        else:
            service.monitor.outages.note_working()
        lag = sum(source.lag().values())
        service.monitor.lag_records = lag

        assigned = sorted(map(str, source.positions))
        if assigned != self._assigned:
            log.info("worker.ready", partitions=assigned)
            self._assigned = assigned
        if time.monotonic() - self._lag_logged_s >= _LAG_LOG_S:
            log.info("worker.lag", lag=lag)
            self._lag_logged_s = time.monotonic()


_LONGEST_PAUSE_S = 5


@contextmanager
def checkpointing(database: Database, every_s: float) -> Iterator[None]:
    def work() -> None:
        is_failing = False
        while not done.wait(min(_LONGEST_PAUSE_S, every_s / 4)):
            try:
                with suppress(sa.exc.IntegrityError):  # another worker has just taken the same one
                    database.require_schema()
                    for name in checkpoints.take_due(database, every_s):
                        log.info("checkpoint.taken", warehouse=name)
                is_failing = False
            except Unavailable as error:  # at a connection limit, the loop has its connection and notices nothing
                if not is_failing:
                    log.warning("checkpoint.failed", error=str(error))
                is_failing = True
            except PodwaveError as error:
                log.error("checkpoint.failed", error=str(error))
                done.wait(60)

    done, thread = threading.Event(), threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1)
