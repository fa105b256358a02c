"""Keeping track of places and of where pods stand, when the fleet's reports arrive in any order."""

from podwave.domain.contract.events import PlaceClosed, PlaceOpened, PodPlaced
from podwave.domain.state.records import Position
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
