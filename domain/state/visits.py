"""The requested visits that are not finished, and those finished ones that the step in hand has named."""

from collections.abc import Collection, Iterable

from sortedcontainers import SortedList

from podwave.domain.state.history import History, Lookup
from podwave.domain.state.indexes import Spellings, file_under
from podwave.domain.state.records import Visit


class VisitBook:
    def __init__(self, history: History) -> None:
        self._history = history
        self._open: dict[str, Visit] = {}
        self._finished: dict[str, Visit] = {}
        self._by_pod: dict[str, dict[str, Visit]] = {}
        self._by_station: dict[str, SortedList] = {}
        self.names = Spellings()  # of the open ones

    def holds(self, name: str) -> bool:
        return name in self._open or name in self._finished

    def get(self, name: str) -> Visit | None:
        if not self.holds(name):
            self._history.ask(Lookup.VISIT, name)
        return self._open.get(name) or self._finished.get(name)

    def of_pod(self, pod: str) -> Collection[Visit]:
        return self._by_pod.get(pod, {}).values()

    def at(self, station: str) -> Iterable[Visit]:
        """By priority, and then oldest first."""
        return (self._open[name] for _, _, name in self._by_station.get(station, ()))

    def file(self, visit: Visit) -> None:
        if old := self._open.pop(visit.visit, None):
            self.names.remove(old.visit)
            file_under(self._by_pod, old.pod, old.visit, None)
            self._by_station[old.station].remove((-old.priority, old.serial, old.visit))
            if not self._by_station[old.station]:
                del self._by_station[old.station]
        if visit.closed_us is not None:
            self._finished[visit.visit] = visit
            return
        self._open[visit.visit] = visit
        self.names.add(visit.visit)
        file_under(self._by_pod, visit.pod, visit.visit, visit)
        self._by_station.setdefault(visit.station, SortedList()).add((-visit.priority, visit.serial, visit.visit))

    def forget_history(self) -> None:
        self._finished.clear()
