"""Robots that fetch pods, wait under them at the station, and set them down where podwave says."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from podwave.simulator.agenda import Agenda, Document
from podwave.simulator.layout import Layout, Point, metres
from podwave.simulator.settings import FloorSettings


@dataclass
class Trip:
    """One move, as the floor sees it."""

    move: str
    pod: str
    station: str
    priority: int
    picks: dict[str, Document] = field(default_factory=dict)
    skus_picked: set[str] = field(default_factory=set)
    short_picks: dict[str, Document] = field(default_factory=dict)  # those that found their bins empty
    started_s: float | None = None
    arrived: bool = False
    ended: bool = False
    puts: dict[str, Document] = field(default_factory=dict)
    visit: str | None = None
    face: str | None = None  # the one that is shown
    place: str | None = None  # where the pod is to be set down


class Fleet:
    def __init__(
        self,
        settings: FloorSettings,
        agenda: Agenda,
        layout: Layout,
        on_arrival: Callable[[Trip], None],
        on_set_down: Callable[[str], None],
        travel_s: Callable[[Trip], float] | None = None,
    ) -> None:
        """`travel_s` overrules the time from a call to its arrival. It includes waiting for a pod's way home."""
        self._travel_s = travel_s
        self._settings = settings
        self._agenda = agenda
        self._layout = layout
        self._on_arrival = on_arrival
        self._on_set_down = on_set_down
        self._idle: list[Point] = [(0.0, 0.0)] * settings.robots
        self._waiting: list[Trip] = []
        self._away: set[str] = set()
        self._held: dict[str, Trip] = {}  # by pod: the visit from which it goes onward
        self.robots_used = settings.robots
        self.busy_s = 0.0
        self.metres = 0.0

    def call(self, trip: Trip) -> None:
        if before := self._held.pop(trip.pod, None):
            trip.started_s = before.started_s
            seconds = self._drive_s(self._layout.dock(before.station), self._layout.dock(trip.station))
            self._bring(trip, seconds)
        else:
            self._waiting.append(trip)
            self._start_trips()

    def end(self, trip: Trip, place: str | None = None, *, onward: bool = False) -> None:
        """A robot that is still on its way drives on to the station before it turns back."""
        trip.place = place
        if trip.started_s is None:
            self._waiting.remove(trip)
            if trip.pod not in self._away:
                self._on_set_down(trip.pod)
        elif trip.arrived and onward:
            self._held[trip.pod] = trip
        elif trip.arrived:
            self._drive_home(trip)

    def _start_trips(self) -> None:
        for trip in sorted(self._waiting, key=lambda trip: -trip.priority):
            if trip.pod in self._away:
                continue
            if not self._idle and not self._settings.robots:
                self._idle.append((0.0, 0.0))
                self.robots_used += 1
            if not self._idle:
                return
            self._start(trip)

    def _start(self, trip: Trip) -> None:
        home = self._layout.home(trip.pod)
        robot = min(self._idle, key=lambda point: metres(point, home))
        self._idle.remove(robot)
        self._waiting.remove(trip)
        self._away.add(trip.pod)
        self._layout.lift(trip.pod)
        trip.started_s = self._agenda.now_s
        seconds = self._settings.lift_s + self._drive_s(robot, home, self._layout.dock(trip.station))
        self._bring(trip, seconds)

    def _bring(self, trip: Trip, seconds: float) -> None:
        self._agenda.after(self._travel_s(trip) if self._travel_s else seconds, lambda: self._arrive(trip))

    def _arrive(self, trip: Trip) -> None:
        trip.arrived = True
        if trip.ended:
            self._drive_home(trip)
        else:
            self._on_arrival(trip)

    def _drive_home(self, trip: Trip) -> None:
        def set_down() -> None:
            self.busy_s += self._agenda.now_s - (trip.started_s or 0)
            self._away.remove(trip.pod)
            self._idle.append(self._layout.home(trip.pod))
            self._on_set_down(trip.pod)
            self._start_trips()

        self._layout.set_down(trip.pod, trip.place)
        seconds = self._drive_s(self._layout.dock(trip.station), self._layout.home(trip.pod))
        self._agenda.after(0 if self._travel_s else self._settings.lift_s + seconds, set_down)

    def _drive_s(self, *way: Point) -> float:
        length_m = sum(metres(start, end) for start, end in pairwise(way))
        self.metres += length_m
        return length_m / self._settings.robot_speed_mps
