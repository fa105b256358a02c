"""Where things are on a simulated floor: as the day's events say, or else on a grid."""

import math
from dataclasses import dataclass, field
from random import Random

from podwave.simulator.agenda import Document
from podwave.simulator.settings import FloorSettings

Point = tuple[float, float]  # in metres

_FRONT_AISLE_M = 5.0
_PLACES_PER_POD = 1.15


def metres(start: Point, end: Point) -> float:
    return abs(start[0] - end[0]) + abs(start[1] - end[1])


@dataclass
class SiteMap:
    places: dict[str, Point] = field(default_factory=dict)
    stations: dict[str, Point] = field(default_factory=dict)
    homes: dict[str, str] = field(default_factory=dict)  # by pod: its place

    def fitted(self, pods: list[str], stations: list[str], seed: int) -> "SiteMap":
        """Pods and stations that the map does not name take those of its places and stations that are left."""
        homeless = [pod for pod in pods if pod not in self.homes]
        free = sorted(self.places.keys() - self.homes.values())
        unnamed = [name for name in stations if name not in self.stations]
        spare = [point for name, point in self.stations.items() if name not in stations]
        if len(homeless) > len(free):
            raise ValueError(f"{len(homeless):,} pods need a place, but the map has only {len(free):,} left")
        if len(unnamed) > len(spare):
            raise ValueError(f"the day has {len(stations):,} stations, but the map only {len(self.stations):,}")
        homes = dict(zip(homeless, Random(seed).sample(free, len(homeless)), strict=True))
        return SiteMap(self.places, self.stations | dict(zip(unnamed, spare, strict=False)), self.homes | homes)


class Grid:
    """Rows of places, with the stations spread along the front edge."""

    def __init__(self, settings: FloorSettings, places: int) -> None:
        self._spacing_m = settings.pod_spacing_m
        self._columns = settings.columns or math.isqrt(places) + 1

    def place(self, number: int) -> Point:
        row, column = divmod(number, self._columns)
        return column * self._spacing_m, _FRONT_AISLE_M + row * self._spacing_m

    def dock(self, number: int, stations: int) -> Point:
        return (number + 0.5) / stations * self._columns * self._spacing_m, 0.0


def grid_map(settings: FloorSettings, pods: int, stations: int) -> SiteMap:
    count = math.ceil(_PLACES_PER_POD * pods)
    grid = Grid(settings, count)
    places = {f"L{number + 1}": grid.place(number) for number in range(count)}
    return SiteMap(places, {f"dock {number}": grid.dock(number, stations) for number in range(stations)})


class Layout:
    """What no event has placed stands on a grid, in the order in which it was first heard of."""

    def __init__(self, settings: FloorSettings) -> None:
        self._settings = settings
        self.places: dict[str, Point] = {}
        self.placed: dict[str, str | Point] = {}  # by pod
        self.pods: dict[str, int] = {}
        self.stations: dict[str, int] = {}
        self.diversions = 0
        self._docks: dict[str, Point] = {}
        self._taken: set[str | Point] = set()

    def hear(self, kind: str, data: Document) -> None:
        if kind in ("stock.counted", "stock.adjusted", "pod.counted", "pod.placed"):
            self.pods.setdefault(data["pod"], len(self.pods))
        elif kind == "stock.moved":
            self.pods.setdefault(data["to"]["pod"], len(self.pods))
        if kind == "place.opened":
            self.places[data["place"]] = data["x"], data["y"]
        elif kind == "pod.placed":
            self.lift(data["pod"])
            self.set_down(data["pod"], data.get("place") or (data["x"], data["y"]))
        elif kind == "station.opened":
            self.stations.setdefault(data["station"], len(self.stations))
            if "x" in data:
                self._docks[data["station"]] = data["x"], data["y"]

    def lift(self, pod: str) -> None:
        self._taken.discard(self.placed.get(pod, ""))

    def set_down(self, pod: str, spot: str | Point | None) -> None:
        """By default where it stood. If that place is taken, as it can be after a failed move, on the nearest one."""
        spot = spot or self.placed.get(pod)
        if isinstance(spot, str) and spot in self._taken and (free := sorted(self.places.keys() - self._taken)):
            point = self.places.get(spot, (0, 0))
            spot = min(free, key=lambda place: metres(point, self.places[place]))
            self.diversions += 1
        if spot:
            self.placed[pod] = spot
            self._taken.add(spot)

    def home(self, pod: str) -> Point:
        spot = self.placed.get(pod)
        if point := self.places.get(spot) if isinstance(spot, str) else spot:
            return point
        number = self.pods.setdefault(pod, len(self.pods))
        return Grid(self._settings, len(self.pods)).place(number)

    def dock(self, station: str) -> Point:
        number = self.stations.setdefault(station, len(self.stations))
        return self._docks.get(station) or Grid(self._settings, len(self.pods)).dock(number, len(self.stations))
