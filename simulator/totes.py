"""The totes on a simulated floor, and the packing area that takes them away."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable

from podwave.simulator.agenda import Agenda, Document
from podwave.simulator.history import History

Slot = tuple[str, int]  # with its station
Contents = Counter[tuple[str, str]]  # by order and SKU


class Totes:
    def __init__(self, clear_s: float, agenda: Agenda, history: History, send: Callable[..., None]) -> None:
        self._clear_s, self._agenda, self._history, self._send = clear_s, agenda, history, send
        self._stations: dict[str, Document] = {}
        self._contents: defaultdict[Slot, Contents] = defaultdict(Counter)
        self._loads: defaultdict[Slot, float] = defaultdict(float)
        self._labels = (f"T{number}" for number in itertools.count(1))
        self.sent: dict[str, Contents] = {}  # by label

    def hear(self, kind: str, data: Document) -> None:
        if kind == "station.opened":
            self._stations[data["station"]] = data
        elif kind == "slot.finished":
            self._agenda.after(self._clear_s, lambda: self._clear((data["station"], data["slot"])))

    def add(self, station: str, pick: Document, units: int) -> None:
        """An order's size is spread evenly over its units. A tote that they would overfill is swapped first."""
        settings, slot = self._stations.get(station, {}), (station, pick["slot"])
        if not (units and settings.get("totes")):
            return
        order, sizes = self._history.orders.get(pick["order"]), settings.get("sizes", ())
        load = units * order.size / max(1, order.lines.total()) if order else 0
        is_full = pick["slot"] <= len(sizes) and round(self._loads[slot] + load, 6) > sizes[pick["slot"] - 1]
        if is_full and self._contents[slot]:
            self._clear(slot)
        self._contents[slot][pick["order"], pick["sku"]] += units
        self._loads[slot] += load

    def _clear(self, slot: Slot) -> None:
        label = next(self._labels)
        self.sent[label] = self._contents.pop(slot, Counter())
        self._loads.pop(slot, None)
        self._send("slot.cleared", station=slot[0], slot=slot[1], tote=label)
