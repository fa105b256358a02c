"""Stations opening, closing and being evacuated."""

from podwave.domain.contract.events import (
    StationClosed,
    StationOpened,
)
from podwave.domain.floor import moves, orders, places
from podwave.domain.state.records import as_tags
from podwave.domain.state.warehouse import Warehouse


def on_station_opened(warehouse: Warehouse, event: StationOpened, time_us: int) -> None:
    station = warehouse.walls.station(event.station)
    if time_us < station.changed_us:
        return
    if event.slots and not (station.is_open and station.slots):
        warehouse.head.station_opened_us = warehouse.now_us
    if event.x is not None:
        station = station._replace(x_mm=places.to_mm(event.x), y_mm=places.to_mm(event.y))
    station = station._replace(offers=as_tags(event.offers), is_dedicated=bool(event.dedicated))
    warehouse.save(
        station._replace(is_open=True, slots=event.slots, pods=event.pods, refill=event.refill, changed_us=time_us)
    )
    note_opening_hours(warehouse)
    for move in warehouse.moves.at(event.station)[event.pods :]:
        moves.return_pod(warehouse, move)


def on_station_closed(warehouse: Warehouse, event: StationClosed, time_us: int) -> None:
    station = warehouse.walls.station(event.station)
    if time_us < station.changed_us:
        return
    warehouse.save(station._replace(is_open=False, changed_us=time_us))
    note_opening_hours(warehouse)
    if event.evacuate:
        for move in warehouse.moves.at(event.station):
            moves.return_pod(warehouse, move)
        for order in warehouse.walls.orders_at(event.station):
            orders.take_off_the_wall(warehouse, order)


def note_opening_hours(warehouse: Warehouse) -> None:
    """Orders age only while a station with slots is open."""
    head = warehouse.head
    is_open = any(station.is_open and station.slots for station in warehouse.walls.stations())
    if is_open and head.shut_since_us is not None:
        head.shut_for_us += head.now_us - head.shut_since_us
        head.shut_since_us = None
    elif not is_open and head.shut_since_us is None:
        head.shut_since_us = head.now_us
