"""When a station can next work, and how long it takes for so many lines."""

from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.records import Order, Station
from podwave.domain.state.warehouse import Warehouse

_LINES_PER_SLOT = 1.5  # of a usual order


def wait_of(warehouse: Warehouse, station: Station) -> Wait | None:
    """Why it could not call a pod for another order and pick from it. One lost robot says nothing about the picker."""
    if station.rests_until_us is not None:
        return waits.station_is_unreachable(station)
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
    wait = wait_of(warehouse, station)
    return warehouse.now_us if wait is None else wait.until_us


def working(warehouse: Warehouse) -> list[Station]:
    """The open stations with slots that can be counted on."""
    stations = (station for station in warehouse.walls.stations() if station.is_open and station.slots)
    return sorted(station for station in stations if free_us(warehouse, station) != waits.UNKNOWN_US)


def takers(warehouse: Warehouse, needs: str) -> list[Station]:
    """The working stations that can take an order with these needs; or, if there is none, all that could."""
    able = sorted(station for station in warehouse.walls.stations() if station.slots and station.can_take(needs))
    return [each for each in able if each.is_open and free_us(warehouse, each) != waits.UNKNOWN_US] or able


def line_us(warehouse: Warehouse, station: Station) -> float:
    """The time for one line at a station that has plenty of work. Its picker or its supply of pods sets the pace."""
    head = warehouse.head
    picks_a_move = max(1.0, head.picks / max(1, head.moves))
    supply_us = (head.travel_us / picks_a_move + station.pick_us) / max(1, station.pods)
    changeover_us = head.travel_us / (max(1, station.slots) * _LINES_PER_SLOT) if station.takes_whole_walls else 0
    return max(station.pick_us, supply_us) + changeover_us


def safe_finish_us(warehouse: Warehouse, station: Station, lines: int) -> float:
    """By when it will have picked these lines, even if that goes slowly and a pod has to be waited for."""
    work_us = 2 * warehouse.head.travel_us + lines * line_us(warehouse, station)
    return free_us(warehouse, station) + warehouse.tuning.caution * work_us


def safe_put_us(warehouse: Warehouse, station: Station, puts: int) -> float:
    """How long these may take, with a pod for each, and only half of the station if it also picks."""
    travel_us = warehouse.head.travel_us
    put_us = max(station.pick_us, (travel_us + station.pick_us) / max(1, station.pods)) * (2 if station.slots else 1)
    return warehouse.tuning.caution * (2 * travel_us + (puts + station.pods) * put_us)


def lines_on_wall(warehouse: Warehouse, station: Station, due_by_us: float = waits.UNKNOWN_US) -> int:
    wall = warehouse.walls.slots_at(station.station).values()
    return sum(warehouse.walls.lines_left(each.order_id) for each in wall if due_of(each) <= due_by_us)


def due_of(order: Order) -> float:
    return waits.UNKNOWN_US if order.due_us is None else order.due_us
