"""What happened on one warehouse's floor, as plain facts for summaries and reports."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from podwave.simulator.agenda import Document, seconds_of
from podwave.simulator.layout import Point


@dataclass
class OrderTimes:
    created_s: float
    due_s: float | None = None
    not_before_s: float | None = None
    released_s: float | None = None
    closed_s: float | None = None
    outcome: str | None = None
    size: float = 1
    lines: Counter[str] = field(default_factory=Counter)
    picked: Counter[str] = field(default_factory=Counter)
    missing: list[str] = field(default_factory=list)  # the SKUs for which it was said to wait

    @property
    def is_at_rest(self) -> bool:
        return self.closed_s is not None or (bool(self.missing) and self.released_s is None)


class Snapshot(NamedTuple):
    time_s: float
    homes: dict[str, Point]  # by pod
    moves: list[tuple[str, str]]  # the open ones: pod, station


@dataclass
class History:
    orders: dict[str, OrderTimes] = field(default_factory=dict)
    moves_by_pod: Counter[str] = field(default_factory=Counter)
    pod_moves: int = 0
    requested_moves: int = 0
    turns: int = 0
    picks: int = 0
    pick_lines: int = 0
    units: int = 0
    rejected: int = 0
    totes: int = 0
    picking_s: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # by station: from, to
    opened_s: float | None = None  # when the first station did
    snapshot: Snapshot | None = None
    _in_totes: dict[tuple[str, int], list[OrderTimes]] = field(default_factory=dict)  # the closed orders, by slot
    _with_totes: set[str] = field(default_factory=set)

    def note(self, kind: str, data: Document, now_s: float) -> None:
        if kind in ("order.created", "order.updated"):
            times = self.orders.setdefault(data["order"], OrderTimes(now_s))
            times.due_s = seconds_of(data["due"]) if "due" in data else None
            times.not_before_s = seconds_of(data["not_before"]) if "not_before" in data else None
            times.size = data.get("size", 1)
            times.lines = sum((Counter({line["sku"]: line["quantity"]}) for line in data["lines"]), Counter())
        elif kind == "order.amended" and (amended := self.orders.get(data["order"])):
            if "due" in data:
                amended.due_s = None if data["due"] == "never" else seconds_of(data["due"])
            if "not_before" in data:
                amended.not_before_s = seconds_of(data["not_before"])
        elif kind == "batch.release":
            for slotted in data["orders"]:
                self.orders.setdefault(slotted["order"], OrderTimes(now_s)).released_s = now_s
        elif kind == "order.closed":
            times = self.orders.setdefault(data["order"], OrderTimes(now_s))
            times.closed_s, times.outcome = now_s, data["outcome"]
            if data.get("station") in self._with_totes and data["picked"]:
                self._in_totes.setdefault((data["station"], data["slot"]), []).append(times)
        elif kind in ("slot.finished", "tote.sent"):  # an order in a shared tote is done only when the tote is
            self.totes += kind == "tote.sent"
            for times in self._in_totes.pop((data["station"], data["slot"]), ()):
                times.closed_s = now_s
        elif kind == "order.recalled":
            self.orders.setdefault(data["order"], OrderTimes(now_s)).released_s = None
        elif kind == "order.waiting":
            self.orders.setdefault(data["order"], OrderTimes(now_s)).missing += [
                line["sku"] for line in data["missing"]
            ]
        elif kind == "station.opened" and data["slots"]:
            self.picking_s.setdefault(data["station"], [])
            (self._with_totes.add if data.get("totes") else self._with_totes.discard)(data["station"])
            self.opened_s = now_s if self.opened_s is None else self.opened_s
        elif kind == "pod.move" and "visit" in data:
            self.requested_moves += 1
        elif kind == "pod.move":
            self.moves_by_pod[data["pod"]] += 1
            self.pod_moves += 1
        elif kind == "event.rejected":
            self.rejected += 1

    def wanted(self) -> Counter[str]:
        wanted: Counter[str] = Counter()
        for times in self.orders.values():
            if times.closed_s is None:
                wanted.update(times.lines - times.picked)
        return wanted

    def note_delivery(self, usable: Counter[str]) -> None:
        for times in self.orders.values():
            if times.missing and all(usable[sku] >= units for sku, units in times.lines.items()):
                times.missing = []

    def ready_s(self, times: OrderTimes) -> float:
        """When the order could first be picked. A night's wait is not the planner's doing."""
        return max(times.created_s, times.not_before_s or 0, self.opened_s or 0)

    def note_picking(self, station: str, start_s: float, end_s: float) -> None:
        spells = self.picking_s.setdefault(station, [])
        if spells and spells[-1][1] >= start_s:
            start_s = spells.pop()[0]
        spells.append((start_s, end_s))
