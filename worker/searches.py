"""Running a live worker's searches in a thread, so that events are answered meanwhile."""

from concurrent.futures import Executor, Future
from typing import NamedTuple

from podwave.domain.state.plan import Proposal, Search
from podwave.domain.state.warehouse import Warehouse

LOOK_EVERY_US = 5_000  # a poll for events cannot be woken when a search ends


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
