"""Playing a day through the worker's loop, with a simulated floor answering the commands."""

import gc
import json
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Any

from podwave.adapters.memory_store import MemoryStore
from podwave.adapters.ports import Delivery, Poll, Sink, Store
from podwave.adapters.wire.encoding import Outgoing, to_line
from podwave.adapters.wire.reading import EventReader
from podwave.domain.contract.rules import Rules
from podwave.simulator.layout import SiteMap
from podwave.simulator.pace import Pace
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation
from podwave.studies.timetable import Entry, with_map
from podwave.worker.clocks import SimulatedClock
from podwave.worker.loop import Worker
from podwave.worker.outcome import Outcome

BASELINES = {"fcfs": "first-come-first-served", "greedy": "the paper's greedy"}


class SimulatedFloor:
    """The loop's source and its sink at once. Time jumps to whatever is due next, on either side."""

    def __init__(self, entries: Sequence[Entry], simulation: Simulation, echo: Sink | None) -> None:
        self._entries = deque(entries)
        self._simulation = simulation
        self._echo = echo
        self.clock = SimulatedClock(lambda: simulation.agenda.now_us)
        self._line = max((entry.delivery.offset for entry in entries), default=0)

    def poll(self, due_us: int | None) -> Poll | None:
        agenda = self._simulation.agenda
        times_us = [due_us, agenda.next_us(), self._entries[0].time_us if self._entries else None]
        now_us = min((time_us for time_us in times_us if time_us is not None), default=None)
        if now_us is None:
            return None
        deliveries = []
        for event in agenda.advance(now_us):
            self._line += 1
            deliveries.append(Delivery(to_line(event), self._line))
        log_was_open = bool(self._entries)
        while self._entries and self._entries[0].time_us <= now_us:
            entry = self._entries.popleft()
            deliveries.append(entry.delivery._replace(timestamp_us=entry.time_us))
            if entry.document:
                self._simulation.hear(entry.document)
        return Poll(deliveries, ends_log=log_was_open and not self._entries and not self._simulation.paces)

    def send(self, messages: Sequence[Outgoing]) -> None:
        if self._echo:
            self._echo.send(messages)
        for message in messages:
            self._simulation.hear(json.loads(message.body))


@dataclass(frozen=True)
class Scenario:
    entries: list[Entry]
    rules: Rules
    floor: FloorSettings
    zone: tzinfo = UTC
    warehouses: tuple[str, ...] = ()
    site_map: SiteMap | None = None
    paces: dict[str, Pace] | None = None  # of a past day, which also ends with no last round
    strict_fields: bool = False

    def play(
        self,
        store: Store | None = None,
        echo: Sink | None = None,
        observe: Callable[[Outcome], None] = lambda outcome: None,
        stopped: Callable[[], bool] = bool,
        simulation: Simulation | None = None,
    ) -> Simulation:
        """A caller who wants to watch the day gives its own new `simulation`."""
        simulation = simulation or Simulation(self.floor, self.rules.seed)
        simulation.paces = self.paces or {}
        floor = SimulatedFloor(with_map(self.entries, self.site_map, self.floor, self.rules.seed), simulation, echo)
        reader = EventReader(self.zone, self.warehouses, strict_fields=self.strict_fields)
        Worker(store or MemoryStore(), floor, self.rules, floor.clock, reader, observe).run(floor, stopped)
        return simulation

    def with_rules(self, **changes: Any) -> "Scenario":
        return replace(self, rules=replace(self.rules, **changes))


def _serve_the_parent(allocations_per_collection: int) -> None:
    def end_with_it() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(allocations_per_collection)
    threading.Thread(target=end_with_it, daemon=True).start()


@contextmanager
def processes(jobs: int) -> Iterator[ProcessPoolExecutor]:
    """Ctrl-C is for this process, which then ends the others. They also end if it is killed."""
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _serve_the_parent, (gc.get_threshold()[0],))
    try:
        yield pool
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    pool.shutdown(cancel_futures=True)
