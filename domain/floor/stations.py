"""Stations opening, taking breaks, closing and being evacuated."""

from podwave.domain.contract.events import (
    StationClosed,
    StationOpened,
    StationPaused,
    StationResumed,
)
from podwave.domain.floor import moves, orders, places, totes
from podwave.domain.state.records import as_tags
from podwave.domain.state.warehouse import Warehouse


def on_station_opened(warehouse: Warehouse, event: StationOpened, time_us: int) -> None:
    on_resumed(warehouse, event, time_us)
    station = warehouse.walls.station(event.station)
    if time_us < station.changed_us:
        return
    had_totes = station.has_totes
    station = station._replace(has_totes=bool(event.totes), sizes=tuple(event.sizes or ()))
    if event.slots and not (station.is_open and station.slots):
        warehouse.head.station_opened_us = warehouse.now_us
    if event.x is not None:
        station = station._replace(x_mm=places.to_mm(event.x), y_mm=places.to_mm(event.y))
    station = station._replace(offers=as_tags(event.offers), is_dedicated=bool(event.dedicated))
    warehouse.save(
        station._replace(is_open=True, slots=event.slots, pods=event.pods, refill=event.refill, changed_us=time_us)
    )
    note_opening_hours(warehouse)
    if event.totes and not had_totes:
        totes.take_stock_of_the_wall(warehouse, station)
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


def on_paused(warehouse: Warehouse, event: StationPaused, time_us: int) -> None:
    station = warehouse.walls.station(event.station)
    if time_us >= station.pause_changed_us:
        warehouse.save(station._replace(is_paused=True, paused_until_us=event.until, pause_changed_us=time_us))
        for move in warehouse.moves.at(event.station):
            moves.return_pod(warehouse, move)


def on_resumed(warehouse: Warehouse, event: StationResumed | StationOpened, time_us: int) -> None:
    station = warehouse.walls.station(event.station)
    if time_us >= station.pause_changed_us:
        warehouse.save(station._replace(is_paused=False, paused_until_us=None, pause_changed_us=time_us))


def note_opening_hours(warehouse: Warehouse) -> None:
    """Orders age only while a station with slots is open."""
    head = warehouse.head
    is_open = any(station.is_open and station.slots for station in warehouse.walls.stations())
    if is_open and head.shut_since_us is not None:
        head.shut_for_us += head.now_us - head.shut_since_us
        head.shut_since_us = None
    elif not is_open and head.shut_since_us is None:
        head.shut_since_us = head.now_us
