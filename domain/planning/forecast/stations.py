"""When a station can next work."""

from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse


def station_wait(warehouse: Warehouse, station: Station) -> Wait | None:
    """Why it could not call a pod for another order and pick from it. One lost robot says nothing about the picker."""
    if station.rests_until_us is not None:
        return waits.station_is_unreachable(station)
    if warehouse.head.robots == 0:
        return waits.no_robot_is_free(0)
    moves = warehouse.moves.at(station.station) if warehouse.moves.held_up() else []
    held_up = [move for move in moves if move.is_stalled or move.visit]
    if not held_up:
        return None
    picking = [move for move in held_up if not move.visit]
    has_no_picker = bool(picking) and picking[0].arrived_us is not None
    is_full = len(held_up) >= station.pods
    if has_no_picker or (picking and len(picking) == len(moves) and not warehouse.walls.room_at(station)):
        return waits.station_is_stuck(picking[0])
    if not is_full:
        return None
    if stall_times_us := [move.stalls_us for move in held_up if move.stalls_us is not None]:
        return waits.station_has_visits(station, min(stall_times_us))
    return waits.station_is_stuck(held_up[0])


def free_us(warehouse: Warehouse, station: Station) -> float:
    wait = station_wait(warehouse, station)
    return warehouse.now_us if wait is None else wait.until_us


def working_stations(warehouse: Warehouse) -> list[Station]:
    """The open stations with slots that can be counted on."""
    stations = (station for station in warehouse.walls.stations() if station.is_open and station.slots)
    return sorted(station for station in stations if free_us(warehouse, station) != waits.UNKNOWN_US)


def lines_on_wall(warehouse: Warehouse, station: Station, due_by_us: float = waits.UNKNOWN_US) -> int:
    wall = warehouse.walls.slots_at(station.station).values()
    return sum(warehouse.walls.lines_left(each.order_id) for each in wall if due_of(each) <= due_by_us)


def due_of(order: Order) -> float:
    return waits.UNKNOWN_US if order.due_us is None else order.due_us
