"""The searches of a live worker, which are compiled and run in other threads, so that events are answered meanwhile."""

import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from numba.core import event

from podwave.domain import apply
from podwave.domain.contract import events
from podwave.domain.contract.own_events import Configured
from podwave.domain.contract.rules import IN_TURN, Rules
from podwave.domain.solvers.kernels.cover import cover_batches
from podwave.domain.solvers.problem import encode
from podwave.domain.state.plan import Proposal, Search
from podwave.domain.state.warehouse import Warehouse

LOOK_EVERY_US = 5_000  # a poll for events cannot be woken when a search ends


def search_thread() -> Executor:
    """On a busy machine it gives way to the loop, since a plan can wait and a picker cannot."""

    def give_way() -> None:
        if sys.platform == "linux":  # elsewhere only a whole process has a priority
            with suppress(OSError):
                os.nice(5)

    return ThreadPoolExecutor(1, "search", give_way)


class _Running(NamedTuple):
    search: Search
    future: Future[Proposal]
    set_up_s: float | None


class Searches:
    """At most one for each warehouse. Losing one harms nothing: the round then plans that station again."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._running: dict[str, _Running] = {}

    def any(self) -> bool:
        return bool(self._running)

    def start(self, warehouse: Warehouse, search: Search | None, set_up_s: float | None) -> None:
        """Unless it runs already. Any other of the warehouse's is forgotten."""
        old = self._running.get(warehouse.name)
        if old and old.search is search:
            return
        if old:
            self._running.pop(warehouse.name).future.cancel()
        if search:
            future = self._executor.submit(search.work)
            warehouse.search = search._replace(work=future.result)
            self._running[warehouse.name] = _Running(warehouse.search, future, set_up_s)

    def ended(self) -> set[str]:
        """The names of the warehouses."""
        return {name for name, running in self._running.items() if running.future.done()}

    def is_ready(self, warehouse: Warehouse) -> bool:
        running = self._running.get(warehouse.name)
        return running is not None and running.search is warehouse.search and running.future.done()

    def set_up_s(self, name: str) -> float | None:
        """When the tick began that set its search up."""
        return self._running[name].set_up_s if name in self._running else None


_THREAD = "warm-up"


def warm_up(rules: Rules) -> None:
    """Plans one round of a tiny warehouse in each of the ways that there are."""
    plan_a_round(rules.planner, "batch")
    plan_a_round(rules.planner, "rolling")
    plan_a_round(rules.planner, "rolling", spare_pods="")
    if not rules.looks_ahead:  # only some rounds need this
        problem, _ = encode({"order": {"sku": 1}}, {"sku": {"pod": 1}}, 1, rules.costs)
        cover_batches(problem, problem.line_order, 0)


def plan_a_round(planner: str, refill: str, spare_pods: str = "de") -> None:
    """With no spare pods, a rolling station plans the whole wave."""
    day: list[events.Event] = [Configured(rules=Rules(planner=planner, effort=10, runs=1))]
    day.append(events.StationOpened(station="station", slots=2, refill=refill))
    for name in "abc":
        day.append(events.StockCounted(pod=name, sku=name, quantity=1))
        day.append(events.OrderCreated(order=name, lines=[events.OrderLine(sku=name, quantity=1)]))
    day += [events.StockCounted(pod=pod, sku=sku, quantity=1) for pod in spare_pods for sku in "abc"]
    warehouse = Warehouse("warm-up")
    for each in [*day, events.PlanningRequested()]:
        apply.apply(warehouse, each, "", 0, 0)


class _Abandoned(Exception):
    pass


class WarmingUp(event.Listener):  # type: ignore[misc]
    """In a thread. Loading from the cache is quick, and is waited for. Compiling is not."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._meanwhile = rules, replace(rules, planner=IN_TURN)
        self._may_go_on, self._is_abandoned = threading.Event(), False

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_listener("numba:compile", self), ThreadPoolExecutor(1, _THREAD) as thread:
            self._done = thread.submit(warm_up, self._rules)
            self._done.add_done_callback(lambda _: self._may_go_on.set())
            try:
                self._may_go_on.wait()
                yield
            finally:
                self._is_abandoned = True

    def rules(self) -> Rules:
        """Those that can be followed now."""
        if not self._done.done():
            return self._meanwhile
        self._done.result()
        return self._rules

    def on_start(self, compilation: Any) -> None:
        """numba calls this for each small function, which is the only chance to stop it."""
        self._may_go_on.set()
        if self._is_abandoned and threading.current_thread().name.startswith(_THREAD):
            raise _Abandoned

    def on_end(self, compilation: Any) -> None:
        pass
