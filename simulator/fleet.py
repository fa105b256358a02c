"""Robots on a grid. Stations stand along its front edge, and every pod goes back to its own place."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from podwave.simulator.agenda import Agenda, Document
from podwave.simulator.settings import FloorSettings

Point = tuple[float, float]

_FRONT_AISLE_M = 5.0


@dataclass
class Trip:
    """One move, as the floor sees it."""

    move: str
    pod: str
    station: str
    priority: int
    picks: dict[str, Document] = field(default_factory=dict)
    skus_picked: set[str] = field(default_factory=set)
    started_s: float | None = None
    arrived: bool = False
    ended: bool = False


class Fleet:
    def __init__(self, settings: FloorSettings, agenda: Agenda, on_arrival: Callable[[Trip], None]) -> None:
        self._settings = settings
        self._agenda = agenda
        self._on_arrival = on_arrival
        self.pods: dict[str, int] = {}  # numbered as they are first heard of
        self.stations: dict[str, int] = {}
        self._idle: list[Point] = [(0.0, 0.0)] * settings.robots
        self._waiting: list[Trip] = []
        self._away: set[str] = set()
        self.robots_used = settings.robots
        self.busy_s = 0.0

    def call(self, trip: Trip) -> None:
        self._waiting.append(trip)
        self._start_trips()

    def end(self, trip: Trip) -> None:
        """A robot that is still on its way drives on to the station before it turns back."""
        trip.ended = True
        if trip.started_s is None:
            self._waiting.remove(trip)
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
        home = self._home(trip.pod)
        robot = min(self._idle, key=lambda point: self._drive_s(point, home))
        self._idle.remove(robot)
        self._waiting.remove(trip)
        self._away.add(trip.pod)
        trip.started_s = self._agenda.now_s
        self._agenda.after(self._drive_s(robot, home) + self._carry_s(trip), lambda: self._arrive(trip))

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
            self._idle.append(self._home(trip.pod))
            self._start_trips()

        self._agenda.after(self._carry_s(trip), set_down)

    def _carry_s(self, trip: Trip) -> float:
        return self._settings.lift_s + self._drive_s(self._home(trip.pod), self._dock(trip.station))

    def _drive_s(self, start: Point, end: Point) -> float:
        return (abs(start[0] - end[0]) + abs(start[1] - end[1])) / self._settings.robot_speed_mps

    def _columns(self) -> int:
        return self._settings.columns or math.isqrt(len(self.pods)) + 1

    def _home(self, pod: str) -> Point:
        row, column = divmod(self.pods.setdefault(pod, len(self.pods)), self._columns())
        return column * self._settings.pod_spacing_m, _FRONT_AISLE_M + row * self._settings.pod_spacing_m

    def _dock(self, station: str) -> Point:
        number = self.stations.setdefault(station, len(self.stations))
        return (number + 0.5) / len(self.stations) * self._columns() * self._settings.pod_spacing_m, 0.0
