"""Keeping track of where pods stand, and choosing the place for one that leaves a station.

Parking is the one choice among the floor's rules, because any of them can send a pod back.
"""

import math
from statistics import fmean

from podwave.domain.contract.events import PlaceClosed, PlaceOpened, PodPlaced
from podwave.domain.floor import places
from podwave.domain.state.places import distance_mm
from podwave.domain.state.records import Point, Position, Station
from podwave.domain.state.warehouse import Warehouse


def to_mm(metres: float | None) -> int | None:
    return None if metres is None else round(metres * 1_000)


def on_opened(warehouse: Warehouse, event: PlaceOpened, time_us: int) -> None:
    place = warehouse.map.place(event.place)
    if time_us >= place.changed_us or place.point is None:
        place = place._replace(x_mm=to_mm(event.x), y_mm=to_mm(event.y))
        warehouse.save(place._replace(is_open=True, changed_us=time_us) if time_us >= place.changed_us else place)


def on_closed(warehouse: Warehouse, event: PlaceClosed, time_us: int) -> None:
    place = warehouse.map.place(event.place)
    if time_us >= place.changed_us:
        warehouse.save(place._replace(is_open=False, changed_us=time_us))


def on_placed(warehouse: Warehouse, event: PodPlaced, time_us: int) -> None:
    if time_us < warehouse.map.position(event.pod).changed_us:
        return
    warehouse.save(Position(event.pod, time_us, event.place, x_mm=to_mm(event.x), y_mm=to_mm(event.y)))
    if place := warehouse.map.place_of(event.pod):
        # One that stood there before must have left. One that is on its way there is the fleet's to report.
        for other in sorted(warehouse.map.takers_of(place)):
            if other.pod != event.pod and not other.is_bound and other.changed_us <= time_us:
                lift(warehouse, other.pod, other.changed_us)


def lift(warehouse: Warehouse, pod: str, time_us: int) -> None:
    """The pod has left its place, which is free from now."""
    position = warehouse.map.position(pod)
    if warehouse.map:
        x_mm, y_mm = warehouse.map.point_of(pod) or (None, None)
        warehouse.save(Position(pod, max(time_us, position.changed_us), is_lifted=True, x_mm=x_mm, y_mm=y_mm))


def promise(warehouse: Warehouse, pod: str, place: str) -> None:
    warehouse.save(Position(pod, warehouse.map.position(pod).changed_us, place, is_bound=True))


_PLACES_WEIGHED = 24
_MOST_STATIONS, _MOST_SKUS = 8, 200  # bound the work of one choice


def park(warehouse: Warehouse, pod: str, station: str, next_pod: str | None = None) -> str | None:
    """Promises the pod a place and returns it, if one is free. Its robot may be known to fetch `next_pod` then."""
    floor_map = warehouse.map
    if not floor_map.open_places:
        return None
    own = floor_map.place_of(pod)
    if own and floor_map.place(own).is_open and len(floor_map.takers_of(own)) == 1:
        return own  # it may never have been lifted
    if not floor_map.free:
        return None
    place = _best_place(warehouse, pod, warehouse.walls.station(station), next_pod)
    places.promise(warehouse, pod, place)
    return place


def _best_place(warehouse: Warehouse, pod: str, leaving: Station, next_pod: str | None) -> str:
    """The fewest metres for the way there, the robot's way on to its next pod, and this pod's next move."""
    start = leaving.point or warehouse.map.point_of(pod) or (0, 0)
    points = [
        station.point for station in warehouse.walls.stations() if station.is_open and station.slots and station.point
    ]
    stations = sorted(points, key=lambda point: (distance_mm(start, point), point))[:_MOST_STATIONS] or [start]
    target = _planned_station(warehouse, pod)
    chance = 1.0 if target else _chance_of_a_call(warehouse, pod)
    pods, tuning = [next_pod] if next_pod else _pods_to_fetch(warehouse), warehouse.tuning
    next_pods = list(filter(None, map(warehouse.map.point_of, pods)))

    def cost_mm(candidate: tuple[str, Point]) -> tuple[float, str]:
        place, point = candidate
        depth_mm = min(distance_mm(point, station) for station in stations)
        move_mm = chance * (distance_mm(point, target) if target else depth_mm) - tuning.usual_demand * depth_mm
        next_trip_mm = fmean([distance_mm(point, other) for other in next_pods] or [0])
        return distance_mm(start, point) + tuning.next_move_weight * move_mm + next_trip_mm, place

    around = {start, target or start}
    return min(cost_mm(each) for point in around for each in warehouse.map.free.near(point, _PLACES_WEIGHED))[1]


def _planned_station(warehouse: Warehouse, pod: str) -> Point | None:
    """Where the plan, or an order on a wall, wants the pod next."""
    walls, orders = warehouse.walls, warehouse.orders
    names = set(warehouse.plan.stations_calling(pod))
    for sku in warehouse.stock.shelf(pod).keys() & walls.promised_skus():
        promised = (order for order in walls.promised_to(sku) if orders.lines_by_sku(order)[sku].planned_pod == pod)
        names.update(orders[order].station or "" for order in promised)
    return walls.station(min(names)).point if names else None


def _chance_of_a_call(warehouse: Warehouse, pod: str) -> float:
    """Each pending line is shared among the pods that could serve it."""
    skus = sorted(warehouse.stock.skus_in(pod))[:_MOST_SKUS]
    lines = sum(warehouse.backlog.count_wanting(sku) / len(warehouse.stock.pods_with(sku)) for sku in skus)
    return 1 - math.exp(-lines)


def _pods_to_fetch(warehouse: Warehouse) -> list[str]:
    """Where this robot will probably go next.

    A fleet takes its calls by priority, and each robot that is not at a station has one, or will get one sooner.
    """
    head, moves = warehouse.head, warehouse.moves.all()
    called = sorted((move for move in moves if move.arrived_us is None), key=lambda move: (-move.priority, move.serial))
    turn = max(0, (head.robots or head.robots_seen) - (len(moves) - len(called)))
    return [move.pod for move in called[turn : turn + warehouse.tuning.next_trips]]
