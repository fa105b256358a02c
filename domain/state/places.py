"""The storage places, where the pods are, and so which places are free."""

from collections.abc import Collection
from heapq import merge, nsmallest

from sortedcontainers import SortedDict, SortedList

from podwave.domain.state.indexes import Spellings, file_under
from podwave.domain.state.records import Place, Point, Position

_STRIP_MM = 3_000


def distance_mm(start: Point, end: Point) -> int:
    """Robots drive along the axes."""
    return abs(start[0] - end[0]) + abs(start[1] - end[1])


class FreePlaces:
    """The floor is cut into strips by x, and each strip is sorted by y."""

    def __init__(self) -> None:
        self._points: dict[str, Point] = {}
        self._strips = SortedDict()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FreePlaces) and self._strips == other._strips

    def __len__(self) -> int:
        return len(self._points)

    def file(self, place: str, point: Point | None) -> None:
        """With None, the place is not free."""
        if old := self._points.pop(place, None):
            strip = self._strips[old[0] // _STRIP_MM]
            strip.remove((old[1], old[0], place))
            if not strip:
                del self._strips[old[0] // _STRIP_MM]
        if point:
            self._points[place] = point
            self._strips.setdefault(point[0] // _STRIP_MM, SortedList()).add((point[1], point[0], place))

    def near(self, point: Point, count: int) -> list[tuple[str, Point]]:
        """The nearest ones, to within a strip's width, nearest first."""
        own = point[0] // _STRIP_MM
        left, right = self._strips.irange(maximum=own - 1, reverse=True), self._strips.irange(minimum=own)
        found: list[tuple[int, str]] = []
        for number in merge(left, right, key=lambda number: abs(number - own)):
            if len(found) == count and (abs(number - own) - 1) * _STRIP_MM > found[-1][0]:
                break
            strip = self._strips[number]
            middle = strip.bisect_left((point[1],))
            around = strip[max(0, middle - count) : middle + count]
            found = nsmallest(count, found + [(distance_mm(point, (x, y)), place) for y, x, place in around])
        return [(place, self._points[place]) for _, place in found]


class FloorMap:
    def __init__(self) -> None:
        self._places: dict[str, Place] = {}
        self._places_at: dict[Point, dict[str, Place]] = {}
        self._positions: dict[str, Position] = {}
        self._takers: dict[str | Point, dict[str, Position]] = {}  # by place, or by point if reported so; then by pod
        self.place_names, self.pod_names = Spellings(), Spellings()
        self.open_places = 0
        self.bound_pods = 0
        self.free = FreePlaces()  # open, with no pod on them or bound for them

    def __bool__(self) -> bool:
        return bool(self._positions)

    def place(self, name: str) -> Place:
        """A closed one, if it has not been heard of."""
        return self._places.get(name) or Place(name)

    def position(self, pod: str) -> Position:
        return self._positions.get(pod) or Position(pod)

    def point_of(self, pod: str) -> Point | None:
        if position := self._positions.get(pod):
            return (self.place(position.place).point if position.place else None) or position.point
        return None

    def place_of(self, pod: str) -> str | None:
        """Also for a pod that was reported by a place's coordinates."""
        position = self.position(pod)
        if position.point and not (position.place or position.is_lifted):
            return min(self._places_at.get(position.point, ()), default=None)
        return position.place

    def takers_of(self, place: str) -> Collection[Position]:
        """The pods that stand there or are bound for it."""
        point = self.place(place).point
        return [*self._takers.get(place, {}).values(), *(self._takers.get(point, {}).values() if point else ())]

    def file_place(self, place: Place) -> None:
        old = self.place(place.place)
        if place.place not in self._places:
            self.place_names.add(place.place)
        self._places[place.place] = place
        self.open_places += place.is_open - old.is_open
        if old.point:
            file_under(self._places_at, old.point, place.place, None)
        if place.point:
            file_under(self._places_at, place.point, place.place, place)
        self._refile(place.place)

    def file_position(self, position: Position) -> None:
        old = self.position(position.pod)
        if position.pod not in self._positions:
            self.pod_names.add(position.pod)
        self._positions[position.pod] = position
        self.bound_pods += position.is_bound - old.is_bound
        for record, entry in ((old, None), (position, position)):
            if spot := None if record.is_lifted else record.place or record.point:
                file_under(self._takers, spot, position.pod, entry)
                names = [spot] if isinstance(spot, str) else self._places_at.get(spot, ())
                for name in names:
                    self._refile(name)

    def _refile(self, name: str) -> None:
        place = self.place(name)
        self.free.file(name, place.point if place.is_open and not self.takers_of(name) else None)
