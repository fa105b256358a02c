"""A bridge as a long-running process: it connects, takes turns, waits outages out, and says how it is."""

import time
from contextlib import ExitStack, closing
from dataclasses import dataclass

from prometheus_client import Counter, Gauge

from podwave.adapters.errors import Unavailable
from podwave.adapters.fleets import Fleet
from podwave.adapters.kafka import clients
from podwave.adapters.kafka.cluster import Cluster
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.kafka.sink import CONTENT_TYPE, send_all
from podwave.adapters.sql.bridge_store import BridgeStore
from podwave.adapters.sql.database import Database
from podwave.adapters.terminal import Stop
from podwave.adapters.wire.reading import EventReader
from podwave.domain.bridge.state import BridgeState
from podwave.domain.contract.events import Event, MoveFailed
from podwave.domain.contract.times import to_us
from podwave.worker.bridge.inbox import Inbox
from podwave.worker.bridge.turn import take_turn
from podwave.worker.clocks import wall_clock_us
from podwave.worker.health import Health
from podwave.worker.logs import log


@dataclass(frozen=True)
class BridgeSettings:
    warehouse: str
    poll_s: float
    plant_interval_s: float
    stuck_after_s: float
    create_topics: bool


class Bridge:
    def __init__(
        self, fleet: Fleet, kafka: KafkaSettings, database: Database, settings: BridgeSettings, events: EventReader
    ) -> None:
        self._fleet, self._kafka, self._database, self._settings, self._events = (
            fleet,
            kafka,
            database,
            settings,
            events,
        )
        self._has_started = False
        self._told_stuck: set[tuple[str, str | None]] = set()  # pods, with their reasons
        self.health = Health("bridge", "podwave_bridge")
        registry = self.health.registry
        self._said = Counter("podwave_bridge_events", "Events sent to podwave.", ["type"], registry=registry)
        self._jobs = Gauge("podwave_bridge_jobs", "Pods that have or await a robot.", registry=registry)
        self._stuck = Gauge("podwave_bridge_stuck_jobs", "Jobs that cannot go on.", registry=registry)
        self._lost = Gauge("podwave_bridge_lost_pods", "Pods that someone must find.", registry=registry)

    def run(self, stop: Stop) -> None:
        """A server that is away at the start is probably a wrong setting, and ends the process."""
        while not stop():
            self.health.turned_s = time.monotonic()
            try:
                self._connect_and_work(stop)
            except Unavailable as error:
                if not self._has_started:
                    raise
                self.health.outages.note_failure(str(error))
                stop.sleep(self.health.outages.next_pause_s())
        log.info("bridge.stopped")

    def _connect_and_work(self, stop: Stop) -> None:
        settings, plant = self._settings, self._fleet.plant()
        self._database.require_schema()
        with ExitStack() as stack:
            cluster = stack.enter_context(closing(Cluster(self._kafka)))
            cluster.ensure_topics(create=settings.create_topics and not self._has_started)
            store = BridgeStore(self._database, settings.warehouse)
            inbox = stack.enter_context(closing(Inbox(cluster, settings.warehouse, store.offsets, self._events)))
            producer = stack.enter_context(clients.producer(self._kafka))
            store.state.now_us, plant_read_s = wall_clock_us(), time.monotonic()
            store.state.set_plant(plant)
            self._has_started = True
            lost = sorted(pod for pod, load in store.state.loads.items() if load.is_lost)
            log.info("bridge.ready", places=len(plant.places), stations=sorted(plant.stations), lost_pods=lost)
            while not stop():
                if time.monotonic() - plant_read_s >= settings.plant_interval_s:
                    if inbox.find_partitions() != inbox.partitions:
                        return
                    store.state.set_plant(self._fleet.plant())
                    plant_read_s = time.monotonic()
                legs = self._legs(store.state)
                said = take_turn(store, inbox, self._fleet, settings.warehouse, to_us(settings.stuck_after_s))
                if store.unsent:
                    topic, key = self._kafka.topics[-1], settings.warehouse.encode()
                    send_all(producer, self._kafka, ((topic, key, body, [CONTENT_TYPE], None) for body in store.unsent))
                    store.mark_sent()
                self._report(store.state, said)
                if legs == self._legs(store.state):
                    stop.sleep(settings.poll_s)

    @staticmethod
    def _legs(state: BridgeState) -> set[object]:
        return {state.loads[pod].leg for pod in state.active}

    def _report(self, state: BridgeState, said: list[Event]) -> None:
        for event in said:
            self._said.labels(event.type).inc()
            write = log.warning if isinstance(event, MoveFailed) else log.debug if "x" in vars(event) else log.info
            write(event.type, **event.model_dump(exclude_none=True))
        self._jobs.set(len(state.active))
        self._report_stuck(state)
        self._lost.set(sum(load.is_lost for load in state.loads.values()))
        self.health.turned_s = self.health.worked_s = time.monotonic()
        self.health.outages.note_working()

    def _report_stuck(self, state: BridgeState) -> None:
        """A leg that is being taken from a sound robot is about to end, and needs nobody."""
        loads = (load for pod in state.active if (load := state.loads[pod]).is_broken or not load.is_withdrawn)
        patience_us = to_us(self._settings.stuck_after_s)
        stuck = {
            (load.pod, load.stuck_reason): load.robot for load in loads if load.is_stuck(state.now_us, patience_us)
        }
        for pod, reason in sorted(stuck.keys() - self._told_stuck):
            log.error("bridge.job_stuck", pod=pod, robot=stuck[pod, reason], reason=reason)
        self._told_stuck = set(stuck)
        self._stuck.set(len(stuck))
