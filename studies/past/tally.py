"""A day's figures, from the WMS's events and podwave's messages alone, so that real and simulated days count alike."""

import json
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from podwave.adapters.wire.encoding import Outgoing
from podwave.domain.contract.rules import Costs
from podwave.domain.contract.times import SECOND_US, read_time_us
from podwave.simulator.agenda import Document
from podwave.simulator.history import History
from podwave.studies.past.recorded import Heard
from podwave.studies.scenario import Scenario


class Tally(NamedTuple):
    cost: float
    pod_moves: float
    metres: float | None  # with a pod, to the station and back; None without a map
    late_orders: float
    open_orders: float
    mean_wait_s: float
    longest_wait_s: float
    finished_after_s: float
    totes: float
    late: list[str]  # their ids
    closings_s: list[float]  # since the start


class _Books:
    """Of one warehouse."""

    def __init__(self) -> None:
        self.history, self.metres = History(), 0.0
        self.picks: dict[str, tuple[str, str, int]] = {}  # those not called off: the move, the SKU and the units
        self._points: dict[tuple[str, str], tuple[float, float]] = {}
        self._places: dict[str, str] = {}  # by pod

    def hear(self, kind: str, data: Document, now_s: float) -> None:
        self.history.note(kind, data, now_s)
        if "x" in data:
            for what in ("place", "station", "pod"):
                if what in data:
                    self._points[what, data[what]] = data["x"], data["y"]
        if kind in ("pod.placed", "pod.return") and "place" in data:
            self._places[data["pod"]] = data["place"]
        if kind == "pod.move":
            home = self._points.get(("place", self._places.get(data["pod"], ""))) or self._points.get(
                ("pod", data["pod"])
            )
            if home and (dock := self._points.get(("station", data["station"]))):
                self.metres += 2 * (abs(home[0] - dock[0]) + abs(home[1] - dock[1]))
        if kind in ("pod.move", "picks.add"):
            self.picks |= {pick["pick"]: (data["move"], pick["sku"], pick["quantity"]) for pick in data["picks"]}
        if kind == "picks.cancel":
            for pick in data["picks"]:
                self.picks.pop(pick, None)


def tally(heard: Iterable[Heard], costs: Costs) -> Tally:
    books: dict[str, _Books] = {}
    for clock_us, document in heard:
        books.setdefault(document["warehouse"], _Books()).hear(document["type"], document["data"], clock_us / SECOND_US)
    orders = [
        (name, own.history.ready_s(times), times)
        for own in books.values()
        for name, times in own.history.orders.items()
    ]
    start_s = min((ready_s for _, ready_s, _ in orders), default=0)
    closings_s = sorted(max(0, times.closed_s - start_s) for _, _, times in orders if times.closed_s is not None)
    waits_s = [times.released_s - ready_s for _, ready_s, times in orders if times.released_s is not None] or [0]
    end_s = start_s + max(closings_s, default=0)
    due = ((name, times.closed_s or end_s, times.due_s) for name, _, times in orders if times.outcome != "cancelled")
    late = [name for name, closed_s, due_s in due if due_s is not None and closed_s > due_s]
    moves = sum(own.history.pod_moves for own in books.values())
    lines = sum(len({pick[:2] for pick in own.picks.values()}) for own in books.values())
    units = sum(units for own in books.values() for _, _, units in own.picks.values())
    metres, still_open = sum(own.metres for own in books.values()) or None, len(orders) - len(closings_s)
    waits = fmean(waits_s), max(waits_s)
    return Tally(
        costs.total(moves, lines, units),
        moves,
        metres,
        len(late),
        still_open,
        *waits,
        end_s - start_s,
        sum(own.history.totes for own in books.values()),
        late,
        closings_s,
    )


class _Listener:
    def __init__(self) -> None:
        self.heard: list[Heard] = []

    def send(self, messages: Sequence[Outgoing]) -> None:
        self.heard += (
            (read_time_us(each["time"]), each) for each in (json.loads(message.body) for message in messages)
        )


def play(scenario: Scenario, costs: Costs) -> Tally:
    scenario.play(echo=(listener := _Listener()))
    told = [(entry.time_us, entry.document) for entry in scenario.entries if entry.document]
    return tally(sorted(told + listener.heard, key=lambda each: each[0]), costs)
