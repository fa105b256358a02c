"""Stations opening, closing and being evacuated."""

from podwave.domain.contract.events import (
    StationClosed,
    StationOpened,
)
from podwave.domain.floor import moves, orders
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse


def on_station_opened(warehouse: Warehouse, event: StationOpened, time_us: int) -> None:
    if time_us < warehouse.walls.station(event.station).changed_us:
        return
    warehouse.save(Station(event.station, True, event.slots, event.pods, event.refill, time_us))
    for move in warehouse.moves.at(event.station)[event.pods :]:
        moves.return_pod(warehouse, move)
    warehouse.unsettled.stations.add(event.station)


def on_station_closed(warehouse: Warehouse, event: StationClosed, time_us: int) -> None:
    station = warehouse.walls.station(event.station)
    if time_us < station.changed_us:
        return
    warehouse.save(station._replace(is_open=False, changed_us=time_us))
    if event.evacuate:
        for move in warehouse.moves.at(event.station):
            moves.return_pod(warehouse, move)
        for order in warehouse.walls.orders_at(event.station):
            orders.take_off_the_wall(warehouse, order)
