"""The free places, filed so that those near a point are found without looking at the others."""

from heapq import merge, nsmallest

from sortedcontainers import SortedDict, SortedList

from podwave.domain.state.records import Point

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
