"""One warehouse's floor, which obeys podwave's commands and answers with events."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field
from random import Random

from podwave.simulator.agenda import Agenda, Document, time_of
from podwave.simulator.fleet import Fleet, Trip
from podwave.simulator.history import History, Snapshot
from podwave.simulator.layout import Layout
from podwave.simulator.pace import Pace
from podwave.simulator.settings import FloorSettings
from podwave.simulator.stores import Replenisher, Stores, bin_of
from podwave.simulator.totes import Totes

FLOOR_EVENTS = ("pod.arrived", "move.failed", "pick.confirmed", "put.confirmed", "visit.finished", "slot.cleared")

_BLOCKED_S = 120
_STATION_REPAIR_S = 1_200


@dataclass
class _Picker:
    pace: float
    queue: deque[Trip] = field(default_factory=deque)
    busy: bool = False
    dead: bool = False
    evacuated: bool = False


class Floor:
    def __init__(
        self,
        name: str,
        settings: FloorSettings,
        agenda: Agenda,
        seed: int,
        *,
        has_fleet: bool,
        pace: Pace | None,
        by_hand: Collection[str] = (),
    ) -> None:
        """Unless it `has_fleet`, a real one moves the pods, and the floor hears of their arrivals.

        A real person picks at each of the stations `by_hand`.
        """
        self._has_fleet, self._by_hand = has_fleet, by_hand
        self.history = History()
        self.layout = Layout(settings)
        self._pace, self._random = pace, Random(f"{seed} {name}")
        travel_s = (lambda trip: self._random.choice(pace.travels_s(trip.station))) if pace and pace.travel_s else None
        self.fleet = Fleet(settings, agenda, self.layout, self._arrive, self._report_place, travel_s)
        self.stores = Stores(agenda)
        self._replenisher = Replenisher(settings.replenish_below, self.stores, self.history, agenda, self._send_as_wms)
        self.totes = Totes(settings.clear_s, agenda, self.history, self._send)
        self._breaks, self._is_a_break_due = 0, False
        self._name = name
        self._settings = settings
        self._agenda = agenda
        self._seed = seed
        self._stations: dict[str, Document] = {}  # as they were opened
        self._trips: dict[str, Trip] = {}
        self._pickers: dict[str, _Picker] = {}
        self._count_the_fleet()

    @property
    def is_busy(self) -> bool:
        return bool(self._trips)

    def hear(self, kind: str, data: Document) -> None:
        self.history.note(kind, data, self._agenda.now_s)
        self.layout.hear(kind, data)
        self.stores.hear(kind, data)
        if data.get("station") not in self._by_hand:
            self.totes.hear(kind, data)
        if kind.startswith(("order.", "stock.", "lot.", "pod.counted")):
            self._replenisher.wake()
        if kind == "station.opened":
            self._open(data)
        elif kind == "fleet.counted":  # of the log's fleet, which is not this one
            self._count_the_fleet()
        elif kind == "move.stalled" and self._picker(data["station"]).dead:
            self._evacuate(data["station"])
        elif kind == "pod.move":
            trip = self._trips[data["move"]] = Trip(data["move"], data["pod"], data["station"], data["priority"])
            trip.picks.update((pick["pick"], pick) for pick in data["picks"])
            trip.puts.update((put["put"], put) for put in data.get("puts", ()))
            trip.visit, trip.face = data.get("visit"), data.get("faces", [None])[0]
            if self._has_fleet:
                self.fleet.call(trip)
            self._take_a_snapshot()
            self._plan_a_break()
        elif data.get("move") in self._trips:
            self._amend(self._trips[data["move"]], kind, data)

    def _count_the_fleet(self) -> None:
        if self._has_fleet and self._settings.robots:
            self._send("fleet.counted", robots=self._settings.robots)

    def _open(self, data: Document) -> None:
        if self._settings.station_dies_s and not self._stations:
            self._agenda.after(self._settings.station_dies_s, lambda: self._die(data["station"]))
        self._stations[data["station"]] = data

    def _plan_a_break(self) -> None:
        """Only while there is work, or the day would never end."""
        if self._settings.break_every_s and not self._is_a_break_due:
            self._is_a_break_due = True
            self._agenda.after(self._settings.break_every_s, self._take_a_break)

    def _take_a_break(self) -> None:
        stations, break_s = list(self._stations), self._settings.break_s
        station = stations[self._breaks % len(stations)]
        self._breaks, self._is_a_break_due = self._breaks + 1, False
        self._send("station.paused", station=station, until=time_of(self._agenda.now_s + break_s))
        self._agenda.after(break_s, lambda: self._send("station.resumed", station=station))

    def _die(self, station: str) -> None:
        """Nobody notices until podwave reports a stalled move."""
        self._picker(station).dead = True

    def _evacuate(self, station: str) -> None:
        picker = self._picker(station)

        def reopen() -> None:
            picker.dead = picker.evacuated = False
            self._send("station.opened", **self._stations[station])

        if not picker.evacuated:
            picker.evacuated = True
            self._send("station.closed", station=station, evacuate=True)
            self._agenda.after(_STATION_REPAIR_S, reopen)

    def _amend(self, trip: Trip, kind: str, data: Document) -> None:
        if kind == "picks.add":
            trip.picks.update((pick["pick"], pick) for pick in data["picks"])
        elif kind == "picks.cancel":
            for pick in data["picks"]:
                trip.picks.pop(pick, None)
                if pick in trip.short_picks:
                    self._count_the_bin(trip.pod, trip.short_picks[pick])
        elif kind == "puts.add":
            trip.puts.update((put["put"], put) for put in data["puts"])
        elif kind == "puts.cancel":
            for put in data["puts"]:
                trip.puts.pop(put, None)
        elif kind == "pod.arrived":
            self._picker(trip.station).queue.append(trip)
        elif kind in ("pod.return", "move.failed"):
            self._end(trip, data.get("place"), onward=data.get("onward", False))
        self._work(trip.station)

    def _count_the_bin(self, pod: str, pick: Document) -> None:
        """Its short pick has crossed a cancellation, so podwave books what was taken and still believes in the rest."""
        place = {"pod": pod} | {name: pick[name] for name in ("bin", "sku", "lot") if name in pick}
        self._send_as_wms("stock.counted", **place, quantity=self.stores.units[bin_of(place)])

    def _end(self, trip: Trip, place: str | None = None, *, onward: bool = False) -> None:
        del self._trips[trip.move]
        trip.picks.clear()
        trip.puts.clear()
        trip.ended = True
        if self._has_fleet:
            self.fleet.end(trip, place, onward=onward)

    def _report_place(self, pod: str) -> None:
        if spot := self.layout.placed.get(pod):
            self._send(
                "pod.placed", pod=pod, **{"place": spot} if isinstance(spot, str) else {"x": spot[0], "y": spot[1]}
            )

    def _take_a_snapshot(self) -> None:
        """Ever more seldom, so that the last one is from the day's second half and costs little."""
        history = self.history
        if history.pod_moves.bit_count() == 1:
            homes = {pod: self.layout.home(pod) for pod in self.layout.pods}
            history.snapshot = Snapshot(self._agenda.now_s, homes, [(t.pod, t.station) for t in self._trips.values()])

    def _arrive(self, trip: Trip) -> None:
        if self._is_broken(trip.pod) or self._happens(self._settings.failed_moves):
            self._end(trip)
            self._send("move.failed", move=trip.move, reason="simulated robot fault")
        elif self._happens(self._settings.blocked_pods):
            self._send("pod.blocked", pod=trip.pod)
            self._agenda.after(_BLOCKED_S, lambda: self._unblock(trip))
        else:
            self._send("pod.arrived", move=trip.move)
            self._picker(trip.station).queue.append(trip)
            self._work(trip.station)

    def _unblock(self, trip: Trip) -> None:
        self._send("pod.unblocked", pod=trip.pod)
        if not trip.ended:  # podwave may hear of the end of the blocking first, and then keeps the move
            self._arrive(trip)

    def _work(self, station: str) -> None:
        """The picker stays with the first pod in the queue until podwave sends it away."""
        picker, settings = self._picker(station), self._settings
        while picker.queue and picker.queue[0].ended:
            picker.queue.popleft()
        if picker.busy or picker.dead or not picker.queue or station in self._by_hand:
            return
        trip, started_s = picker.queue[0], self._agenda.now_s
        if trip.visit:
            self._serve_visit(picker, trip, trip.visit)
        elif trip.puts and not trip.picks:
            self._put(picker, trip, next(iter(trip.puts.values())))
        if not trip.picks:
            return
        pick = next(iter(trip.picks.values()))
        seconds = settings.line_time_s(pick["quantity"]) + settings.pod_s * (not trip.skus_picked)
        if pick.get("face", trip.face) != trip.face:
            trip.face = pick["face"]
            self.history.turns += 1
            seconds += settings.turn_s
        seconds -= settings.line_s * (pick["sku"] in trip.skus_picked)  # it is found already

        def finish() -> None:
            picker.busy = False
            self.history.note_picking(station, started_s, self._agenda.now_s)
            if trip.picks.pop(pick["pick"], None):
                self._confirm(trip, pick)
            self._work(station)

        picker.busy = True
        self._agenda.after(seconds * picker.pace, finish)

    def _serve_visit(self, picker: _Picker, trip: Trip, visit: str) -> None:
        def finish() -> None:
            picker.busy, trip.visit = False, None
            if not trip.ended:
                self._replenisher.put_away(visit)
                self._send("visit.finished", visit=visit)
            self._work(trip.station)

        picker.busy = True
        self._agenda.after(self._settings.visit_s * picker.pace, finish)

    def _put(self, picker: _Picker, trip: Trip, put: Document) -> None:
        started_s = self._agenda.now_s

        def finish() -> None:
            picker.busy = False
            if trip.station in self.history.picking_s:
                self.history.note_picking(trip.station, started_s, self._agenda.now_s)
            if trip.puts.pop(put["put"], None):
                stored = self.stores.put(trip.pod, put, is_full=self._happens(self._settings.full_bins))
                self.history.note_delivery(self.stores.usable())
                self._send("put.confirmed", put=put["put"], quantity=stored)
            self._work(trip.station)

        picker.busy = True
        self._agenda.after(self._settings.put_s * picker.pace, finish)

    def _confirm(self, trip: Trip, pick: Document) -> None:
        place, stock = bin_of(pick | {"pod": trip.pod}), self.stores.units
        if self._happens(self._settings.short_picks):
            stock[place] = min(stock[place], pick["quantity"] - 1)
        taken = max(0, min(pick["quantity"], stock[place]))
        if taken < pick["quantity"]:
            trip.short_picks[pick["pick"]] = pick
        is_split = taken == pick["quantity"] and self._happens(self._settings.split_picks)
        stock[place] = stock[place] - taken + is_split if taken == pick["quantity"] else 0
        taken -= is_split
        self.totes.add(trip.station, pick, taken)
        if times := self.history.orders.get(pick["order"]):
            times.picked[pick["sku"]] += taken
        self.history.picks += 1
        self.history.units += taken
        self.history.pick_lines += pick["sku"] not in trip.skus_picked
        trip.skus_picked.add(pick["sku"])
        self._send("pick.confirmed", pick=pick["pick"], quantity=taken, **{"more_in_bin": True} if is_split else {})

    def _picker(self, station: str) -> _Picker:
        if station not in self._pickers:
            spread = self._settings.picker_spread
            slowness = self._pace.slowness(station) if self._pace else 1
            self._pickers[station] = _Picker(pace=slowness * self._random.uniform(1 - spread, 1 + spread))
        return self._pickers[station]

    def _is_broken(self, pod: str) -> bool:
        share = self._settings.broken_pods
        return share > 0 and Random(f"{self._seed} {pod}").random() < share

    def _happens(self, share: float) -> bool:
        return share > 0 and self._random.random() < share

    def _send_as_wms(self, kind: str, **data: object) -> None:
        self._agenda.send(self._name, kind, data)
        if kind != "stock.adjusted":  # which the replenisher has booked
            self.hear(kind, data)

    def _send(self, kind: str, **data: object) -> None:
        settings = self._settings
        subject = kind.partition(".")[0]
        ahead_s = settings.terminal_clock_s if subject in ("pick", "put", "slot") else settings.fleet_clock_s
        ahead_s = 0 if subject == "station" else ahead_s
        self._agenda.send(self._name, kind, data, twice=self._happens(settings.repeats), ahead_s=ahead_s)
